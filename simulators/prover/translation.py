"""Checking the prover's terms against Python: on real values, the two must agree."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice, zip_longest
from operator import methodcaller
from random import Random
from typing import Any, NamedTuple

import numpy as np

from blindchi.engine import StepError
from blindchi.simulators.clear import trial_sizes
from blindchi.simulators.clear.concrete import ConcreteRun, SeededTape
from blindchi.simulators.clear.inputs import samples
from blindchi.simulators.clear.run import Run
from blindchi.simulators.clear.scope import Scope
from blindchi.simulators.clear.witness import brief
from blindchi.simulators.prover.proving import Model
from blindchi.simulators.prover.symbolic_run import FAILURES, Shuffled, SymbolicRun
from blindchi.simulators.rules.hazards import is_unlucky
from blindchi.simulators.rules.recipes import Claimed
from blindchi.simulators.symbolic.counts import RowVariable
from blindchi.simulators.symbolic.interpreter.values import Column, Foreign, Table
from blindchi.simulators.symbolic.terms import Term
from blindchi.simulators.symbolic.valuation import Unvalued, Valuation
from blindchi.simulators.symbolic.vectors import all_hold, flattened
from blindchi.simulators.symbolic.workspace import Untraceable, workspace
from blindchi.spec.ir import nodes
from blindchi.spec.ir.nodes import Node

Reading = Callable[[Run], Any]

_WORK = 400_000
_MOST_ENTRIES = 20_000
_WORK_PER_RUN = 2_000
_CASES = (0, 4, 12, 38)
"""Among the samples: the largest input, a mixed one, and two random ones."""


class _Translation(NamedTuple):
    name: str
    reading: Reading
    """How to get it from a run of either kind."""
    value: Any
    needs: list[Term]


class _InOrder(ConcreteRun):
    """A symbolic run keeps shuffled entries in their first order."""

    def shuffled(self, node: nodes.Shuffle) -> list[int]:
        return list(self.values[node.source])


def first_mismatch(models: Sequence[Model]) -> str | None:
    """In words."""
    for model in models:
        model.workspace.budget = _WORK // len(models)
        with model.workspace.entered():
            if mismatch := _mismatch_in(model.run):
                return mismatch
    return None


def _mismatch_in(symbolic: SymbolicRun) -> str | None:
    """It tries small sizes and then larger ones, until the budget ends."""
    with suppress(Untraceable, RecursionError):
        translations = list(_translations(symbolic))
        for real in _real_runs(symbolic.scope):
            workspace().spend(_WORK_PER_RUN)
            if name := _mismatch(symbolic, translations, real):
                sizes = "".join(f", {key} = {brief(n)}" for key, n in real.parameters.items())
                return (
                    f"the prover and Python disagree on {name}{sizes}. That step is impure, or "
                    "the prover has a fault"
                )
    return None


def _translations(run: SymbolicRun) -> Iterator[_Translation]:
    for name, reading in _readings(run):
        with suppress(*FAILURES):
            with run.collecting() as needs:
                value = reading(run)
            yield _Translation(name, reading, value, needs)


def _readings(run: SymbolicRun) -> Iterator[tuple[str, Reading]]:
    protocol = run.protocol
    for node in (node for node in protocol.graph if node in run.values):
        yield _name_of(node), methodcaller("value", node)
        if isinstance(node, nodes.Encodes | nodes.Follows | nodes.Reveals):
            holder = node.key.owner if node.key else node.holder
            yield node.function.__name__, partial(Claimed(node).on, holder=holder)
    for output in protocol.outputs:
        if all(argument in run.values for argument in output.arguments):
            yield output.function.__name__, methodcaller("ideal", output.value.holder)
            yield "the promise", lambda own: all_hold(own.promises())


def _real_runs(scope: Scope) -> Iterator[ConcreteRun]:
    lines = (
        trial_sizes.climb(scope, own.shapes, _MOST_ENTRIES) for own in trial_sizes.lines(scope)
    )
    for public in trial_sizes.small_runs(scope):
        yield from _on_inputs(public, _CASES)
    for rung, publics in enumerate(zip_longest(*lines)):
        for public in filter(None, publics):
            yield from _on_inputs(public, [_CASES[rung % 2]])


def _on_inputs(public: ConcreteRun, cases: Sequence[int]) -> Iterator[ConcreteRun]:
    if trial_sizes.entries_in(public) > _MOST_ENTRIES:
        return
    for number, inputs in enumerate(islice(samples(public, "translation"), max(cases) + 1)):
        if number in cases:
            tape = SeededTape(number)
            yield _InOrder(public.protocol, public.spaces, public.parameters, inputs, tape)


def _mismatch(
    symbolic: SymbolicRun, translations: list[_Translation], real: ConcreteRun
) -> str | None:
    try:
        worth = _valuation(symbolic, real)
    except StepError:
        return None  # A draw has no values, which refutes an obligation.
    for truth in (*symbolic.refusals, *symbolic.assumptions):
        with suppress(Unvalued):
            if not worth.holds(truth):
                return "which sizes the public steps refuse"
    if not real.keeps_its_promises() or is_unlucky(real):
        return None  # The claims that the run relies on need not hold here.
    for name, reading, value, needs in translations:
        try:
            if not all(map(worth.holds, needs)):
                return None  # Then no obligation that rests on it is proved.
            if not _is_same(worth, value, reading(real)):
                return name
        except Unvalued:
            continue
        except StepError:
            return name
    return None


def _valuation(symbolic: SymbolicRun, real: ConcreteRun) -> Valuation:
    """Gives each variable the value that it has in the real run."""
    given: dict[Any, Any] = {N.term.atom: real.modulus(key) for key, N in symbolic.moduli.items()}
    worth = Valuation(given)
    for node in (node for node in symbolic.protocol.graph if node in symbolic.variables):
        variables = symbolic.variables[node]
        value = real.value(node)
        is_packed = isinstance(node, nodes.Draw) and real.value(node.support.slots) != 1
        if isinstance(node, nodes.Draw) and is_packed:
            # Slots may overlap, so they are drawn first and then packed.
            slots = (real.value(node.support.slots), len(value))
            value = _digits(real.value(node.support.below), *slots)
        if isinstance(node, nodes.Draw) and node.support.least:
            value = [entry - real.value(node.support.least) for entry in value]
        if isinstance(value, np.ndarray):
            value = value.tolist()
        first = variables[0]
        if isinstance(first, RowVariable):
            entries = value if isinstance(value[0] if value else 0, list) else [value]
            if isinstance(node, nodes.Parameter):
                given[first.rows.atom] = len(value)
        else:
            entries = flattened(list(zip(*value, strict=True)) if is_packed else value)
        given |= dict(zip(variables, entries, strict=True))
        if is_packed:
            real.values[node] = worth(symbolic.values[node])
    return worth


def _digits(below: int, slots: int, count: int) -> list[list[int]]:
    generator = Random(count)  # noqa: S311 (the run is made up)
    return [[generator.randrange(below) for _ in range(count)] for _ in range(slots)]


def _is_same(worth: Valuation, symbolic: Any, real: Any) -> bool:
    match symbolic:
        case Foreign():
            return True
        case Shuffled(entries=inner) | Table(columns=inner) | Column(codes=inner):
            return _is_same(worth, inner, real)
    ours = worth(symbolic)
    if isinstance(ours, dict):
        theirs = real if isinstance(real, dict) else {key: getattr(real, key, None) for key in ours}
        ours, real = list(ours.values()), [theirs.get(key) for key in ours]
    if not isinstance(ours, list):
        return bool(ours == real)
    is_alike = isinstance(real, list | tuple | np.ndarray) and len(real) == len(ours)
    return is_alike and all(map(partial(_is_same, worth), ours, real))


def _name_of(node: Node) -> str:
    if isinstance(node, nodes.Compute):
        return node.function.__name__
    return node.name if isinstance(node, nodes.Attribute) else f"a step of the kind {node.tag}"
