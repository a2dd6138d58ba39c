"""Guessing a claim that the spec leaves out, from small runs. A guess must still be proved."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import islice, product

import attrs

from blindchi.backends import Offers
from blindchi.engine import StepError
from blindchi.simulators._errors import AuditError
from blindchi.simulators.clear.concrete import ConcreteRun, OutOfScope, SeededTape
from blindchi.simulators.clear.inputs import samples
from blindchi.simulators.clear.scope import Scope
from blindchi.simulators.clear.space import Space
from blindchi.simulators.rules.context import is_given
from blindchi.simulators.rules.obligation import Conditions
from blindchi.simulators.rules.recipes import ReadOff
from blindchi.simulators.symbolic.vectors import flattened
from blindchi.spec import Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import is_uniform, length_of, replaced, walk
from blindchi.spec.ir.nodes import Holder, Node

_RUNS = 48
_MOST_ENTRIES = 100_000
_MOST_STARTS = 8
_BITS = 2202
_SPACE = Space(
    Offers(plaintext_bits=_BITS, public_modulus=True, factor_bits=_BITS),
    (2 << _BITS) - 1,  # A Mersenne prime.
)
_BINARY_SPACE = Space(attrs.evolve(_SPACE.offers, factor_bits=1), 1 << _BITS)
FAILURES = (StepError, OutOfScope, AuditError, ArithmeticError, LookupError, TypeError, ValueError)


def seems_true(protocol: Protocol, conditions: Conditions) -> bool:
    try:
        runs = trial_runs(protocol)
        return bool(runs) and all(all(conditions(run)) for run in runs)
    except FAILURES:
        return False


def trial_runs(protocol: Protocol, *, is_binary: bool = False) -> list[ConcreteRun]:
    return _runs_in(protocol, _BINARY_SPACE if is_binary else _SPACE)


@lru_cache(maxsize=4)
def _runs_in(protocol: Protocol, space: Space) -> list[ConcreteRun]:
    scope = Scope(protocol, dict.fromkeys(protocol.keys, space), {})
    for sizes in [(3, 3, 2), (4, 4, 1), (2, 2, 1), (1, 1, 1)]:
        public = scope.run(scope.shape(*sizes))
        if scope.is_plannable(public):
            size = sum(public.length(node) for node in protocol.graph)
            cases = islice(samples(public, "trial"), min(_RUNS, 2 + _MOST_ENTRIES // size))
            runs = [public.on(inputs, SeededTape(seed)) for seed, inputs in enumerate(cases)]
            return [run for run in runs if run.keeps_its_promises()]
    return []


def baseline(
    protocol: Protocol, holder: Holder, known: Collection[Node], also: Iterable[Node] = ()
) -> Node | None:
    """The party's output, had each message and draw that it does not yet know been 0, and these."""
    output = protocol.readable_output_of(holder)
    if output is None:
        return None
    given = [node for node in walk([output.value], local=True) if is_given(node)]
    images = {node: node if node in known else zeroed(node) for node in given}
    return replaced(output.value, images | {node: zeroed(node) for node in also})


def readings(
    protocol: Protocol, target: Node, known: Collection[Node], moduli: Iterable[Node | None]
) -> Iterator[ReadOff]:
    """The ways in which a party might read a message, a draw or a count off its output."""
    output = protocol.readable_output_of(target.holder)
    without = baseline(protocol, target.holder, known, [target])
    if output is None or without is None or target not in walk([output.value], local=True):
        return
    for modulus, start, sign in product(moduli, _starts(protocol, target), (1, -1)):
        yield ReadOff(without, length_of(target), start, sign, modulus)


def likely_moduli(protocol: Protocol) -> list[Node]:
    """The public numbers that a step of this protocol might reduce by."""
    found = [node.right for node in protocol.find(nodes.Arithmetic) if node.symbol == "%"]
    found += [draw.support.below for draw in protocol.find(nodes.Draw) if is_uniform(draw)]
    found += [node.levels for node in protocol.find(nodes.Input) if node.length is not None]
    found += protocol.find(nodes.Modulus)
    return [node for node in dict.fromkeys(found) if node.holder is Holder.PUBLIC]


def zeroed(node: Node) -> Node:
    """A node of the same type, whose entries are all 0."""
    plain = nodes.Compute(zeros, (length_of(node),), holder=node.holder, length=node.length)
    if node.key is None:
        return plain
    return nodes.Encrypt(plain, holder=node.holder, length=node.length, key=node.key)


def zeros(count: int) -> Sequence[int]:
    return [0 for _ in range(count)]


def _starts(protocol: Protocol, target: Node) -> Sequence[int | None]:
    try:
        run = trial_runs(protocol)[0]
        spare = len(flattened(run.learned(target.holder))) - run.length(target)
    except FAILURES:
        return []
    return [None] if spare == 0 else range(min(spare + 1, _MOST_STARTS))
