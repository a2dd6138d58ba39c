"""Something that must be true for the proof to hold."""

from collections.abc import Callable, Iterable
from typing import Any

import attrs

from blindchi.simulators.clear.run import Run
from blindchi.simulators.rules.context import Arrival
from blindchi.simulators.symbolic.vectors import any_holds
from blindchi.spec.ir.nodes import Holder, Node

Conditions = Callable[[Run], Iterable[Any]]
"""Each must hold. On a concrete run they are booleans, and on a symbolic one, symbols."""

Failure = str | Callable[[Run], str]


@attrs.frozen(eq=False, kw_only=True)
class Obligation:
    rule: str
    statement: str
    failure: Failure
    """For a finding: what the party sees, what that tells, and the likely repair."""
    conditions: Conditions
    needs_inputs: bool = True
    """False if it is about sizes alone."""
    is_structural: bool = False
    """Whether the graph alone decides it."""
    arrival: Arrival | None = None
    party: Holder | None = None
    """Whose view rests on it."""
    subject: Node | None = None
    """The node whose line a finding points at."""
    find_subject: Callable[[Run], Node | None] | None = None
    """The same, where only the refuting run shows it."""
    culprit: Callable[[Run], Arrival | None] | None = None
    """For one that is about several fields, the one to blame."""

    def explained(self, run: Run) -> str:
        return self.failure if isinstance(self.failure, str) else self.failure(run)


def on_inputs(
    arrival: Arrival, rule: str, statement: str, failure: str, conditions: Conditions
) -> Obligation:
    return Obligation(
        rule=rule,
        statement=statement,
        failure=failure,
        conditions=conditions,
        arrival=arrival,
        party=arrival.receiver,
        subject=arrival.field,
    )


def on_sizes(
    arrival: Arrival, rule: str, statement: str, failure: str, condition: Callable[[Run], Any]
) -> Obligation:
    """An empty field shows nothing, so it need meet no condition."""

    def conditions(run: Run) -> list[Any]:
        met = condition(run)
        return [] if met is True else [any_holds([met, run.length(arrival.field) == 0])]

    obligation = on_inputs(arrival, rule, statement, failure, conditions)
    return attrs.evolve(obligation, needs_inputs=False)


def holds(arrival: Arrival, rule: str, statement: str) -> Obligation:
    """One that the graph is seen to meet."""
    obligation = on_inputs(arrival, rule, statement, "", lambda _: [])
    return attrs.evolve(obligation, needs_inputs=False, is_structural=True)


def broken(arrival: Arrival, rule: str, statement: str, failure: str) -> Obligation:
    """One that the graph is seen not to meet."""
    obligation = on_sizes(arrival, rule, statement, failure, lambda _: False)
    return attrs.evolve(obligation, is_structural=True)


def is_broken(obligation: Obligation) -> bool:
    return obligation.is_structural and bool(obligation.failure)
