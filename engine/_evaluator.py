"""One party's values, and what the nodes that need a key or randomness mean."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import accumulate, chain, islice
from typing import Any

import numpy as np

from blindchi.backends import PublicKey, Randomness, SecretKey, Term
from blindchi.engine._batches import FROM_TABLES, FULL_POWER, SHORT_POWER, Batches
from blindchi.engine._errors import StepError
from blindchi.engine._plain import entries, evaluate_plain
from blindchi.engine._plan import Plan
from blindchi.engine._view import Recorder
from blindchi.spec import _nodes as nodes
from blindchi.spec._nodes import Holder, KeyPair, Node, walk
from blindchi.spec._values import length_of

Report = Callable[[str, int, int], None]

_UNSPREAD = Batches()


class Evaluator:
    """Evaluates each node at most once, in an order that the protocol alone decides."""

    def __init__(
        self,
        values: dict[Node, Any],
        randomness: Randomness,
        report: Report = lambda *_: None,
        batches: Mapping[KeyPair, Batches] | None = None,
    ) -> None:
        self.values = values
        self.public_keys: dict[KeyPair, PublicKey[Any]] = {}
        self.secret_keys: dict[KeyPair, SecretKey[Any]] = {}
        self.key_tape: list[int] = []
        self.randomness = randomness
        self._report, self._batches = report, batches or {}

    def make_keys(self, plan: Plan, owner: Holder) -> None:
        for key, backend in plan._backends.items():
            if key.owner is owner and key not in self.secret_keys:
                self._report("making a key", 0, 1)
                self.secret_keys[key] = backend.generate(recorder := Recorder(self.randomness))
                self.key_tape += recorder.tape
                self.public_keys[key] = self.secret_keys[key].public
                self._report("making a key", 1, 1)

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
                decrypt = self.secret_keys[source.key].decrypt_many
                return list(
                    self._each("decrypting", source.key, decrypt, values[source], SHORT_POWER)
                )
            case nodes.CountZeros(source, run) if source.key:
                test = partial(map, self.secret_keys[source.key].is_zero)
                zeros = self._each(
                    "testing for zero", source.key, test, values[source], SHORT_POWER
                )
                return [*map(sum, _cut(list(zeros), values[run]))]
            case nodes.Products():
                return self._runs(node)
            case nodes.SumByGroup(source):
                return self.sums(node, values[source])
        if node.key is None or isinstance(node, nodes.Claim):
            return evaluate_plain(node, values)
        return list(self.ciphertexts(node, node.key))

    def ciphertexts(self, node: Node, pair: KeyPair) -> Iterator[Any]:
        """A node's entries as they are made. Its operands must have their values."""
        values, key, draw = self.values, self.public_keys[pair], self.randomness
        match node:
            case nodes.Encrypt(source) if secret := self.secret_keys.get(pair):
                secret.expect(len(values[source]))
                return self._each(
                    "encrypting", pair, secret.encrypt_many, values[source], FROM_TABLES, draw
                )
            case nodes.Encrypt(source):
                return self._each(
                    "encrypting", pair, key.encrypt_many, values[source], FULL_POWER, draw
                )
            case nodes.Refresh(source):
                return self._each(
                    "refreshing", pair, key.refresh_many, values[source], FULL_POWER, draw
                )
            case nodes.Add(source, addend):
                add = key.add if addend.key else key.add_plain
                return (add(a, b) for a, b in entries(node, values, source, addend))
            case nodes.Scale(source, scalar):
                pairs = list(entries(node, values, source, scalar))
                return self._each("scaling", pair, partial(_scaled, key), pairs, FULL_POWER)
            case nodes.Take(source, indices):
                vector = values[source]
                _require(all(0 <= i < len(vector) for i in values[indices]), "take: no such index")
                return (vector[index] for index in values[indices])
            case nodes.Shuffle(source, run):
                return chain.from_iterable(map(draw.shuffled, _cut(values[source], values[run])))
            case nodes.SumsBefore(source, run):
                runs = _cut(values[source], values[run])
                return (
                    s for some in runs for s in accumulate(some[:-1], key.add, initial=key._zero)
                )
            case nodes.Pack(source, slots, width):
                runs = _cut(values[source], values[slots])
                return self._each("packing", pair, key.pack, runs, FULL_POWER, values[width])
            case nodes.Combine(parts):
                runs = [values[part] for part in parts]
                _require(len(set(map(len, runs))) == 1, "combine: the terms differ in their runs")
                joined = [[t for run in same for t in run] for same in zip(*runs, strict=True)]
                return self._each("combining", pair, key.combine, joined, FULL_POWER)
        raise NotImplementedError(type(node).__name__)

    def sums(self, node: nodes.SumByGroup, vector: Iterable[Any]) -> list[Any]:
        """The node's value, from its source's entries as they come."""
        counts, parts, length = (
            self.values[n] for n in (node.counts, node.parts, length_of(node.source))
        )
        groups, size = np.asarray(self.values[node.groups]), length // max(parts, 1)
        if parts == 0 or node.key is None:
            return []
        _require(
            groups.shape == (len(counts), size) and size * parts == length,
            "sum_by_group: the groups do not have one code for each entry of a part",
        )
        _require(
            groups.dtype.kind in "biu"
            and groups.min(initial=0) >= 0
            and bool((groups.max(axis=1, initial=0) <= counts).all()),
            "sum_by_group: a code is outside its count",
        )
        return self._batches.get(node.key, _UNSPREAD).sums(
            self.public_keys[node.key],
            vector,
            groups,
            counts,
            parts,
            partial(self._report, "summing"),
        )

    def _runs(self, node: nodes.Products) -> list[list[Term[Any]]]:
        vector, scalars, per, bits = (
            self.values[n] for n in (node.source, node.scalars, node.per, node.bits)
        )
        _require(len(scalars) == len(vector) == sum(per), "combine: the lengths differ")
        _require(all(k.bit_length() <= bits for k in scalars), "combine: a scalar exceeds its bits")
        terms = (Term(k, entry, bits) for k, entry in zip(scalars, vector, strict=True))
        return [list(islice(terms, size)) for size in per]

    def _each(
        self,
        activity: str,
        pair: KeyPair,
        operation: Callable[..., Iterable[Any]],
        vector: Sequence[Any],
        size: int,
        *arguments: object,
    ) -> Iterator[Any]:
        done, batches = 0, self._batches.get(pair, _UNSPREAD)

        def report() -> None:
            self._report(activity, done, len(vector))

        report()
        for result in batches.each(operation, vector, size, *arguments, waiting=report):
            done += 1
            report()
            yield result


def _cut(vector: list[Any], size: int) -> list[list[Any]]:
    _require(size > 0, "a run must have one entry or more")
    return [vector[start : start + size] for start in range(0, len(vector), size)]


def _scaled(key: PublicKey[Any], pairs: Sequence[tuple[Any, int]]) -> Iterator[Any]:
    return (key.scale(ciphertext, scalar) for ciphertext, scalar in pairs)


def _require(condition: bool, fault: str) -> None:
    if not condition:
        raise StepError(fault)
