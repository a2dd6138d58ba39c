"""Turning a spec's hints into facts. One that cannot be proved is dropped."""

from collections.abc import Hashable, Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

import attrs

from blindchi.simulators.prover.symbolic_run import FAILURES, SymbolicRun
from blindchi.simulators.symbolic import paths
from blindchi.simulators.symbolic.counts import Aggregate, RowVariable, sources_of
from blindchi.simulators.symbolic.decide import holds_outright
from blindchi.simulators.symbolic.intervals import Interval
from blindchi.simulators.symbolic.numbers import Symbol, truth
from blindchi.simulators.symbolic.terms import Atom, Term, Variable, substitute
from blindchi.spec import Hint


class Theorem(NamedTuple):
    statement: Term
    variables: dict[int, Variable]
    """By their places among the arguments."""


@attrs.frozen(eq=False, slots=False)
class Fact:
    """A theorem at some arguments. Those are put in only if a goal is about them."""

    statement: Term
    arguments: dict[Atom, Term]

    @cached_property
    def sources(self) -> frozenset[Variable]:
        return frozenset().union(*map(sources_of, self.arguments.values()))

    @cached_property
    def truth(self) -> Term:
        return substitute(self.statement, self.arguments)


def facts(run: SymbolicRun) -> Iterator[Fact]:
    for hint in run.protocol.hints:
        theorems: dict[Hashable, Theorem | None] = {}
        with suppress(*FAILURES):
            with paths.tracing():
                instances = run.call(hint.instances, *map(run.value, hint.arguments))
            for arguments in instances:
                kind = tuple(map(_kind_of, arguments))
                if kind not in theorems:
                    theorems[kind] = _proved_in_general(run, hint, arguments)
                if theorem := theorems[kind]:
                    places = theorem.variables.items()
                    yield Fact(theorem.statement, {v: arguments[k].whole for k, v in places})


def _proved_in_general(run: SymbolicRun, hint: Hint, arguments: tuple[Any, ...]) -> Theorem | None:
    """With any integers in the place of the symbols, as long as they are no longer."""
    variables = {
        place: Variable("an argument", _widened(value))
        for place, value in enumerate(arguments)
        if isinstance(value, Symbol)
    }
    general = [Symbol(variables[k].term) if k in variables else v for k, v in enumerate(arguments)]
    with paths.tracing():
        statement = truth(run.call(hint.statement, *general))
    # Arguments are not put inside a sum over rows, so two instances would share its value.
    has_sums = any(isinstance(own, Aggregate | RowVariable) for own in statement.variables)
    if (has_sums and variables) or not holds_outright(statement):
        return None
    return Theorem(statement, {k: v for k, v in variables.items() if v in statement.variables})


def _kind_of(value: Any) -> Hashable:
    """Arguments of one kind share a proof."""
    if isinstance(value, Symbol):
        return _widened(value)
    return value if isinstance(value, int) else ("the object", id(value))


def _widened(value: Symbol) -> Interval:
    """Its bounds, rounded out to whole bytes."""
    bounds = value.whole.bounds
    if isinstance(bounds.reach, float):
        return bounds
    most = (1 << 8 * (int(bounds.reach).bit_length() // 8 + 1)) - 1
    return Interval(0 if bounds.low >= 0 else -most, most)
