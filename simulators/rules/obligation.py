"""Something that must be true for the proof to hold."""

from collections.abc import Callable, Iterable
from enum import StrEnum
from typing import Any

import attrs

from blindchi.simulators.clear.run import Run
from blindchi.simulators.rules.context import FieldInContext
from blindchi.simulators.symbolic.vectors import any_holds
from blindchi.spec.ir.nodes import Holder, Node

Conditions = Callable[[Run], Iterable[Any]]
"""Each must hold. On a concrete run they are booleans, and on a symbolic one, symbols."""

Failure = str | Callable[[Run], str]


class Rule(StrEnum):
    """What an obligation is about. Reports and their JSON give the value. See docs/audit.md."""

    REFRESHED = "refreshed"
    USED_ONCE = "used once"
    MASKED = "masked"
    ENCRYPTED = "encrypted"
    UNIFORM = "uniform"
    UNIT = "unit"
    SHUFFLED = "shuffled"
    WIDE_ENOUGH = "wide enough"
    COINS = "coins"
    BOUND = "bound"
    WRAP = "wrap"
    PURE = "pure"
    CORRECT = "correct"
    RARE = "rare"


@attrs.frozen(eq=False, kw_only=True)
class Obligation:
    rule: Rule
    statement: str
    failure: Failure
    """For a finding: what the party sees, what that tells, and the likely repair."""
    conditions: Conditions
    needs_inputs: bool = True
    """False if it is about sizes alone."""
    is_structural: bool = False
    """Whether the graph alone decides it."""
    context: FieldInContext | None = None
    party: Holder | None = None
    """Whose view rests on it."""
    subject: Node | None = None
    """The node whose line a finding points at."""
    find_subject: Callable[[Run], Node | None] | None = None
    """The same, where only the refuting run shows it."""
    culprit: Callable[[Run], FieldInContext | None] | None = None
    """For one that is about several fields, the one to blame."""

    def explained(self, run: Run) -> str:
        return self.failure if isinstance(self.failure, str) else self.failure(run)


def on_inputs(
    context: FieldInContext, rule: Rule, statement: str, failure: str, conditions: Conditions
) -> Obligation:
    return Obligation(
        rule=rule,
        statement=statement,
        failure=failure,
        conditions=conditions,
        context=context,
        party=context.receiver,
        subject=context.field,
    )


def on_sizes(
    context: FieldInContext,
    rule: Rule,
    statement: str,
    failure: str,
    condition: Callable[[Run], Any],
) -> Obligation:
    """An empty field shows nothing, so it need meet no condition."""

    def conditions(run: Run) -> list[Any]:
        met = condition(run)
        return [] if met is True else [any_holds([met, run.length(context.field) == 0])]

    obligation = on_inputs(context, rule, statement, failure, conditions)
    return attrs.evolve(obligation, needs_inputs=False)


def holds(context: FieldInContext, rule: Rule, statement: str) -> Obligation:
    """One that the graph is seen to meet."""
    obligation = on_inputs(context, rule, statement, "", lambda _: [])
    return attrs.evolve(obligation, needs_inputs=False, is_structural=True)


def broken(context: FieldInContext, rule: Rule, statement: str, failure: str) -> Obligation:
    """One that the graph is seen not to meet."""
    obligation = on_sizes(context, rule, statement, failure, lambda _: False)
    return attrs.evolve(obligation, is_structural=True)


def is_broken(obligation: Obligation) -> bool:
    return obligation.is_structural and bool(obligation.failure)
