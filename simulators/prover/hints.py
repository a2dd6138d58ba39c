"""Turning a spec's hints into facts. One that cannot be proved is dropped."""

from collections.abc import Hashable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from blindchi.simulators.prover.symbolic_run import FAILURES, SymbolicRun
from blindchi.simulators.symbolic import paths
from blindchi.simulators.symbolic.decide import holds_outright
from blindchi.simulators.symbolic.intervals import Interval
from blindchi.simulators.symbolic.numbers import Symbol, truth
from blindchi.simulators.symbolic.terms import Term, Variable, substitute
from blindchi.spec import Hint


class Theorem(NamedTuple):
    statement: Term
    variables: dict[int, Variable]
    """By their places among the arguments."""

    def at(self, arguments: tuple[Any, ...]) -> Term:
        places = self.variables.items()
        return substitute(self.statement, {v: arguments[place].whole for place, v in places})


def facts(run: SymbolicRun) -> Iterator[Term]:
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
                    yield theorem.at(arguments)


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
    return Theorem(statement, variables) if holds_outright(statement) else None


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
