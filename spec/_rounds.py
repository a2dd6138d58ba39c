"""A protocol's rounds, from its own messages and those of the protocols that it calls."""

from collections.abc import Iterable, Mapping
from typing import Any

import attrs

from blindchi.spec._messages import round_of
from blindchi.spec._mistakes import with_explanations, with_refusals
from blindchi.spec._outputs import Hint
from blindchi.spec._parties import Role
from blindchi.spec._values import Value
from blindchi.spec.ir.nodes import Holder, Needs, Node, Round
from blindchi.spec.ir.sites import SpecError


@with_explanations
@with_refusals
@attrs.frozen(eq=False, repr=False)
class Call:
    """One use of a protocol as a step of another, which lists it among its rounds."""

    name: str
    _outputs: Mapping[Holder, Value]

    def __repr__(self) -> str:
        return f"<call {self.name}>"

    def _instead(self, operation: str) -> str:
        return f"a call does not take {operation}. List it in rounds, and use its .output(ROLE)"

    def output(self, role: Role) -> Any:
        """What that party ends with."""
        if role.holder not in self._outputs:
            raise SpecError(
                f"the call {self.name!r} gives {role.holder} no output. "
                f"Ask for {role.holder.peer}'s"
            )
        return self._outputs[role.holder]


@attrs.frozen(eq=False, repr=False)
class Called(Call):
    """With all that it adds to its caller."""

    rounds: tuple[Round, ...]
    needs: tuple[Needs, ...]
    claims: tuple[Node, ...]
    hints: tuple[Hint, ...]
    leaks: str


def rounds_of(steps: Iterable[object]) -> tuple[Round, ...]:
    """Where a call would have one party send twice in a row, the two messages go as one."""
    rounds: list[Round] = []
    follows_a_call = False
    for step in steps:
        first, *rest = step.rounds if isinstance(step, Called) else [round_of(step)]
        may_join = follows_a_call or isinstance(step, Called)
        if may_join and rounds and rounds[-1].sender is first.sender:
            first = _joined(rounds.pop(), first)
        rounds += [first, *rest]
        follows_a_call = isinstance(step, Called)
    return tuple(rounds)


def _joined(first: Round, second: Round) -> Round:
    for name in {own.name for own in first.fields} & {own.name for own in second.fields}:
        raise SpecError(f"two messages that go as one both have a field {name!r}. Rename one")
    note = f"{first.note} {second.note}".strip()
    return Round(first.name, first.sender, first.fields + second.fields, note)
