"""One party's values, and what the nodes that need a key or randomness mean."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial, reduce, singledispatch
from itertools import chain, islice
from typing import Any, TypeVar

import numpy as np

from blindchi.backends import PublicKey, Randomness, SecretKey, SharedSums, Term
from blindchi.backends.zero_knowledge import Opening
from blindchi.engine._errors import StepError
from blindchi.engine.ciphertexts import Operation
from blindchi.engine.operations import answer_inputs, operands_in_its_own_way
from blindchi.engine.parallel.chunking import FROM_TABLES, FULL_POWER, SHORT_POWER, Batches
from blindchi.engine.parallel.tasks import Work, Workers
from blindchi.engine.plaintext import entries, evaluate_plain
from blindchi.engine.plan import Plan
from blindchi.engine.tapes import Recorder
from blindchi.spec import Table
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import key_of, walk_by
from blindchi.spec.ir.nodes import Holder, KeyPair, Node

T = TypeVar("T")
Report = Callable[[str, int, int], None]
"""Takes an activity, how much of it is done, and its total."""

_ADDED_AT_ONCE = 4096


class Evaluator:
    """Evaluates each node at most once, in an order that the protocol alone decides.

    `inputs` is None for a party whose inputs are not known, such as a simulated one's peer.
    """

    def __init__(
        self,
        plan: Plan,
        holder: Holder,
        inputs: Mapping[str, Any] | None,
        randomness: Randomness,
        report: Report = lambda *_: None,
        workers: Workers | None = None,
    ) -> None:
        self.plan = plan
        self.holder = holder
        self.values = plan.initial_values(holder, inputs)
        self.public_keys: dict[KeyPair, PublicKey[Any]] = {}
        self.secret_keys: dict[KeyPair, SecretKey[Any]] = {}
        self.key_tape: list[int] = []
        """The draws that made this party's keys."""
        self.openings: dict[Node, list[Opening]] = {}
        """Of each encryption that is still to be proved."""
        self.randomness = randomness
        self.before_step: Callable[[Node], None] = lambda _: None
        self._report = report
        self._workers = workers or Workers()
        self._batches: dict[KeyPair, Batches] = {}

    def make_keys(self) -> None:
        for key in self.plan.protocol.keys:
            if key.owner is self.holder and key not in self.secret_keys:
                self._report("making a key", 0, 1)
                recorder = Recorder(self.randomness)
                self.secret_keys[key] = self.plan.backend(key).generate(recorder)
                self.public_keys[key] = self.secret_keys[key].public
                self.key_tape += recorder.tape
                self._report("making a key", 1, 1)

    def evaluate(self, roots: Iterable[Node]) -> None:
        for node in walk_by(self.operands, roots, self.values):
            self.values[node] = self.step(node)

    def value(self, node: Node) -> Any:
        if node not in self.values:
            self.evaluate([node])
        return self.values[node]

    def step(self, node: Node) -> Any:
        """A node's value, which is not kept. Its operands must have theirs."""
        self.before_step(node)
        if operation := self.plan.own_ways.get(node):
            return list(self._by_the_backend(node, operation))
        value = _RULES[type(node)](node, self)
        lazy = node.key is not None and isinstance(value, Iterator)
        return list(value) if lazy else value

    def public_key(self, node: Node) -> PublicKey[Any]:
        return self.public_keys[key_of(node)]

    def sums(self, node: nodes.SumByGroup, vector: Iterable[Any]) -> list[Any]:
        """The node's value, from its source's entries as they come."""
        counts = self.values[node.counts]
        parts = self.values[node.parts]
        if parts == 0:
            return []
        size = self.plan.length(node.source)
        groups = checked_groups(self.values[node.groups], counts, size, parts)
        report = partial(self._report, "summing")
        batches = self._batches_under(key_of(node))
        return batches.sums(self.public_key(node), vector, groups, counts, parts, report)

    def in_chunks(
        self,
        activity: str,
        ciphertexts: Node,
        operation: Callable[..., Iterable[Any]],
        vector: Sequence[Any],
        size: int,
        *arguments: object,
    ) -> Iterator[Any]:
        """Spread operation(chunk, *arguments) over the workers for the key of `ciphertexts`."""
        batches = self._batches_under(key_of(ciphertexts))
        done = 0

        def report() -> None:
            self._report(activity, done, len(vector))

        report()
        for result in batches.each(operation, vector, size, *arguments, waiting=report):
            done += 1
            report()
            yield result

    def counted(
        self, activity: str, ciphertexts: Node, tasks: Iterable[Work[T]], total: int, *, draws: bool
    ) -> Iterator[list[T]]:
        """Each task's results. `draws` says whether they use this party's randomness."""
        batches = self._batches_under(key_of(ciphertexts))
        if draws:
            batches = batches.drawing_from(self.randomness)
        return batches.results(tasks, total, partial(self._report, activity))

    def operands(self, node: Node) -> Iterable[Node]:
        """What must be evaluated before a node."""
        return operands_in_its_own_way(node) if node in self.plan.own_ways else node.operands

    def _by_the_backend(self, node: Node, operation: Operation) -> Iterable[Any]:
        randomness = self.randomness
        match node:
            case nodes.Ask(source):
                secret = self.secret_keys[key_of(node)]
                spread = partial(self._spread, "encrypting", node)
                return operation.ask(secret, self.values[source], randomness, spread)
            case nodes.Answer():
                field, factor, added = answer_inputs(node)
                asked = self.values[field]
                operand = _checked_operand(operation, self.values[factor])
                addends = [addend for (addend,) in entries(node, self.values, added)]
                key = self.public_key(node)
                spread = partial(self._spread, "summing", node)
                return operation.answer(key, asked, operand, addends, randomness, spread)
            case nodes.Open(source):
                secret = self.secret_keys[key_of(source)]
                spread = partial(self._spread, "decrypting", source)
                return operation.open(secret, self.values[source], spread)
        raise TypeError(f"{node!r} is no step of an operation")

    def _spread(self, activity: str, ciphertexts: Node, tasks: Sequence[Work[T]]) -> Iterator[T]:
        batches = self._batches_under(key_of(ciphertexts))
        return batches.run(tasks, partial(self._report, activity))

    def _batches_under(self, key: KeyPair) -> Batches:
        if key not in self._batches:
            self._batches[key] = Batches.of(self.plan.backend(key), self._workers)
        return self._batches[key]


@singledispatch
def evaluate(node: Node, party: Evaluator) -> Any:
    """One rule for each class of node. Ciphertexts may come as an iterator, made as it is read."""
    return evaluate_plain(node, party.values)


Rule = Callable[[Node, Evaluator], Any]


class _Rules(dict[type[Node], Rule]):
    """Small runs would spend a tenth of their time in dispatching."""

    def __missing__(self, kind: type[Node]) -> Rule:
        plain = evaluate_plain.dispatch(kind)
        self[kind] = evaluate.dispatch(kind)
        if self[kind] is evaluate.dispatch(Node):
            self[kind] = lambda node, party: plain(node, party.values)
        return self[kind]


_RULES = _Rules()


@evaluate.register
def _modulus(node: nodes.Modulus, party: Evaluator) -> int | None:
    return party.public_keys[node.of].modulus


@evaluate.register
def _draw(node: nodes.Draw, party: Evaluator) -> list[int]:
    return node.sample(party.randomness, party.values, party.plan.length(node))


@evaluate.register
def _encrypt(node: nodes.Encrypt, party: Evaluator) -> Iterator[Any]:
    plaintexts = party.values[node.source]
    if secret := party.secret_keys.get(key_of(node)):
        secret.expect(len(plaintexts))
        encrypt, size = secret.encrypt_many, FROM_TABLES
    else:
        encrypt, size = party.public_key(node).encrypt_many, FULL_POWER
    return party.in_chunks("encrypting", node, encrypt, plaintexts, size, party.randomness)


@evaluate.register
def _proved(node: nodes.Proved, party: Evaluator) -> Iterator[Any]:
    secret = party.secret_keys.get(key_of(node))
    if secret is None:  # A distinguisher redoes the encryption alone.
        yield from _encrypt(node, party)
        return
    encrypt = party.plan.proofs_of(node).scheme.encrypt
    plaintexts = party.values[node.source]
    kept = party.openings[node] = []
    arguments = secret, party.randomness
    for opening in party.in_chunks(
        "encrypting", node, encrypt, plaintexts, SHORT_POWER, *arguments
    ):
        kept.append(opening)
        yield opening.ciphertext


@evaluate.register
def _decrypt(node: nodes.Decrypt, party: Evaluator) -> list[int]:
    source = node.source
    decrypt = party.secret_keys[key_of(source)].decrypt_many
    return list(party.in_chunks("decrypting", source, decrypt, party.values[source], SHORT_POWER))


@evaluate.register
def _count_zeros(node: nodes.CountZeros, party: Evaluator) -> list[int]:
    source = node.source
    test = party.secret_keys[key_of(source)].is_zero_many
    zeros = party.in_chunks("testing for zero", source, test, party.values[source], SHORT_POWER)
    return [sum(run) for run in _runs(list(zeros), party.values[node.run])]


@evaluate.register
def _refresh(node: nodes.Refresh, party: Evaluator) -> Iterator[Any]:
    refresh = party.public_key(node).refresh_many
    vector = party.values[node.source]
    return party.in_chunks("refreshing", node, refresh, vector, FULL_POWER, party.randomness)


@evaluate.register
def _add(node: nodes.Add, party: Evaluator) -> Iterator[Any]:
    key = party.public_key(node)
    add = key.add_many if node.addend.key else key.add_plain_many
    pairs: Iterator[Any] = entries(node, party.values, node.source, node.addend)
    while batch := list(islice(pairs, _ADDED_AT_ONCE)):
        yield from add(batch)


@evaluate.register
def _scale(node: nodes.Scale, party: Evaluator) -> Iterator[Any]:
    pairs = list(entries(node, party.values, node.source, node.scalar))
    return party.in_chunks("scaling", node, party.public_key(node).scale_many, pairs, FULL_POWER)


@evaluate.register
def _take(node: nodes.Take, party: Evaluator) -> list[Any]:
    vector = party.values[node.source]
    indices = party.values[node.indices]
    _require(all(0 <= index < len(vector) for index in indices), "take: no such index")
    return [vector[index] for index in indices]


@evaluate.register
def _shuffle(node: nodes.Shuffle, party: Evaluator) -> Iterator[Any]:
    runs = _runs(party.values[node.source], party.values[node.run])
    return chain.from_iterable(map(party.randomness.shuffled, runs))


@evaluate.register
def _sum(node: nodes.Sum, party: Evaluator) -> Iterable[Any]:
    key = party.public_key(node)
    vector = party.values[node.source]
    return [reduce(key.add, vector)] if vector else key.combine([[]])


@evaluate.register
def _sums_before(node: nodes.SumsBefore, party: Evaluator) -> Iterator[Any]:
    runs = _runs(party.values[node.source], party.values[node.run])
    return chain.from_iterable(map(party.public_key(node).sums_before, runs))


@evaluate.register
def _sum_by_group(node: nodes.SumByGroup, party: Evaluator) -> list[Any]:
    return party.sums(node, party.values[node.source])


@evaluate.register
def _pack(node: nodes.Pack, party: Evaluator) -> Iterator[Any]:
    runs = _runs(party.values[node.source], party.values[node.slots])
    pack = party.public_key(node).pack
    return party.in_chunks("packing", node, pack, runs, FULL_POWER, party.values[node.width])


@evaluate.register
def _products(node: nodes.Products, party: Evaluator) -> list[list[Term[Any]]]:
    vector = party.values[node.source]
    scalars = party.values[node.scalars]
    run_lengths = party.values[node.per]
    bits = party.values[node.bits]
    _require(len(vector) == sum(run_lengths), "combine: the lengths differ")
    _check_scalars(scalars, len(vector), bits)
    terms = (Term(scalar, entry, bits) for scalar, entry in zip(scalars, vector, strict=True))
    return [list(islice(terms, length)) for length in run_lengths]


@evaluate.register
def _combine(node: nodes.Combine, party: Evaluator) -> Iterator[Any]:
    parts = [party.values[part] for part in node.parts]
    _require(len(set(map(len, parts))) == 1, "combine: the terms differ in their runs")
    runs = [list(chain.from_iterable(same_run)) for same_run in zip(*parts, strict=True)]
    return party.in_chunks("combining", node, party.public_key(node).combine, runs, FULL_POWER)


def checked_groups(codes: Any, counts: Sequence[int], size: int, parts: int) -> Table:
    """The groups of `sum_by_group`, for a vector of this size."""
    groups = np.asarray(codes)
    part_size, rest = divmod(size, parts)
    _require(
        groups.shape == (len(counts), part_size) and rest == 0,
        "sum_by_group: the groups do not have one code for each entry of a part",
    )
    _require(
        groups.dtype.kind in "biu"
        and groups.min(initial=0) >= 0
        and bool((groups.max(axis=1, initial=0) <= counts).all()),
        "sum_by_group: a code is outside its count",
    )
    return groups


def _checked_operand(operation: Operation, operand: Any) -> Any:
    """An answer's groups or scalars, held to what the default steps would ask of them."""
    if isinstance(operation, SharedSums):
        return checked_groups(operand, operation.counts, operation.rows, 1)
    _check_scalars(operand, sum(operation.runs), operation.scalar_bits)
    return operand


def _check_scalars(scalars: Sequence[int], length: int, bits: int) -> None:
    _require(len(scalars) == length, "combine: the lengths differ")
    widest = max(map(int.bit_length, scalars), default=0)
    _require(widest <= bits, "combine: a scalar exceeds its bits")


def _runs(vector: list[Any], size: int) -> list[list[Any]]:
    _require(size > 0, "a run must have one entry or more")
    return [vector[start : start + size] for start in range(0, len(vector), size)]


def _require(condition: bool, fault: str) -> None:
    if not condition:
        raise StepError(fault)
