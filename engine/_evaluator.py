"""One party's values, and what the nodes that need a key or randomness mean."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from blindchi.backends import PublicKey, Randomness, SecretKey, Term
from blindchi.engine._errors import StepError
from blindchi.engine._plain import entries, evaluate_plain
from blindchi.engine._plan import Plan
from blindchi.engine._view import Recorder
from blindchi.spec import _nodes as nodes
from blindchi.spec._nodes import Holder, KeyPair, Node, walk

Report = Callable[[str, int, int], None]

_ACTIVITIES: dict[type[Node], str] = {
    nodes.Encrypt: "encrypting",
    nodes.Decrypt: "decrypting",
    nodes.Refresh: "refreshing",
    nodes.SumByGroup: "summing",
    nodes.Pack: "packing",
    nodes.Combine: "combining",
}


class Evaluator:
    """Evaluates each node at most once, in an order that the protocol alone decides."""

    def __init__(
        self, values: dict[Node, Any], randomness: Randomness, report: Report = lambda *_: None
    ) -> None:
        self.values = values
        self.public_keys: dict[KeyPair, PublicKey[Any]] = {}
        self.secret_keys: dict[KeyPair, SecretKey[Any]] = {}
        self.key_tape: list[int] = []
        self.randomness = randomness
        self._report = report

    def make_keys(self, plan: Plan, owner: Holder) -> None:
        for key, backend in plan._backends.items():
            if key.owner is owner and key not in self.secret_keys:
                self._report("making a key", 0, 1)
                self.secret_keys[key] = backend.generate(recorder := Recorder(self.randomness))
                self.key_tape += recorder.tape
                self.public_keys[key] = self.secret_keys[key].public

    def evaluate(self, roots: Iterable[Node]) -> None:
        for node in walk(roots, self.values):
            self.values[node] = self.step(node)

    def step(self, node: Node) -> Any:
        values, draw = self.values, self.randomness
        length = 0 if node.length is None else values[node.length]
        match node:
            case nodes.Modulus(key):
                return self.public_keys[key].modulus
            case nodes.Uniform(_, below, slots, width):
                shifts = [slot * values[width] for slot in range(values[slots])]
                return [sum(draw.below(values[below]) << s for s in shifts) for _ in range(length)]
            case nodes.Unit(_, modulus):
                return [draw.unit(values[modulus]) for _ in range(length)]
            case nodes.Decrypt(source) if source.key:
                results = map(self.secret_keys[source.key].decrypt, values[source])
                return self._collect(node, results, length)
            case nodes.Products():
                return self._runs(node)
        if node.key is None or isinstance(node, nodes.Claim):
            return evaluate_plain(node, values)
        return self._collect(node, self._ciphertexts(node, node.key), length)

    def _ciphertexts(self, node: Node, pair: KeyPair) -> Iterator[Any]:
        values, key = self.values, self.public_keys[pair]
        match node:
            case nodes.Encrypt(source):
                fastest = self.secret_keys.get(pair, key)
                return fastest.encrypt_many(values[source], self.randomness)
            case nodes.Refresh(source):
                return (key.refresh(entry, self.randomness) for entry in values[source])
            case nodes.Add(source, addend):
                add = key.add if addend.key else key.add_plain
                return (add(a, b) for a, b in entries(node, values, source, addend))
            case nodes.Scale(source, scalar):
                return (key.scale(a, k) for a, k in entries(node, values, source, scalar))
            case nodes.Take(source, indices):
                vector = values[source]
                _require(all(0 <= i < len(vector) for i in values[indices]), "take: no such index")
                return (vector[index] for index in values[indices])
            case nodes.SumByGroup():
                return self._sums(node, key)
            case nodes.Pack(source, slots, width):
                vector, run = values[source], values[slots]
                starts = range(0, len(vector), run)
                return (key.pack(vector[start : start + run], values[width]) for start in starts)
            case nodes.Combine(parts):
                runs = [values[part] for part in parts]
                _require(len(set(map(len, runs))) == 1, "combine: the terms differ in their runs")
                joined = ([t for run in same for t in run] for same in zip(*runs, strict=True))
                return map(key.combine, joined)
        raise NotImplementedError(type(node).__name__)

    def _sums(self, node: nodes.SumByGroup, key: PublicKey[Any]) -> Iterator[Any]:
        vector, counts, parts = (self.values[n] for n in (node.source, node.counts, node.parts))
        groups, size = np.asarray(self.values[node.groups]), len(vector) // max(parts, 1)
        if parts == 0:
            return
        _require(
            groups.shape == (len(counts), size) and size * parts == len(vector),
            "sum_by_group: the groups do not have one code for each entry of a part",
        )
        _require(
            groups.dtype.kind in "biu"
            and groups.min(initial=0) >= 0
            and bool((groups.max(axis=1, initial=0) <= counts).all()),
            "sum_by_group: a code is outside its count",
        )
        for part in range(parts):
            yield from key.sum_by_group(vector[part * size : (part + 1) * size], groups, counts)

    def _runs(self, node: nodes.Products) -> list[list[Term[Any]]]:
        vector, scalars, per, bits = (
            self.values[n] for n in (node.source, node.scalars, node.per, node.bits)
        )
        _require(len(scalars) == len(vector) == sum(per), "combine: the lengths differ")
        _require(all(k.bit_length() <= bits for k in scalars), "combine: a scalar exceeds its bits")
        terms = (Term(k, entry, bits) for k, entry in zip(scalars, vector, strict=True))
        return [list(islice(terms, size)) for size in per]

    def _collect(self, node: Node, results: Iterator[Any], length: int) -> list[Any]:
        activity, collected = _ACTIVITIES.get(type(node)), []
        if activity is None:
            return list(results)
        self._report(activity, 0, length)
        for result in results:
            collected.append(result)
            self._report(activity, len(collected), length)
        return collected


def _require(condition: bool, fault: str) -> None:
    if not condition:
        raise StepError(fault)
