"""What every reason gives: obligations, a distance, and a way to make the field up."""

import operator
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, Protocol

import attrs

from blindchi.backends import Randomness
from blindchi.simulators.clear.run import Run, residues
from blindchi.simulators.rules.context import FieldInContext
from blindchi.simulators.rules.obligation import Obligation
from blindchi.simulators.rules.recipes import Recipe
from blindchi.simulators.rules.sums import Summand
from blindchi.simulators.symbolic.vectors import any_holds, each, entries_of
from blindchi.spec.ir.nodes import Node


class SimulatorTools(Protocol):
    """What a simulator has to hand when it makes up one field. It has no input of the sender's."""

    @property
    def count(self) -> int:
        """The entries in the field."""

    @property
    def modulus(self) -> int:
        """Of a field of ciphertexts, or a lower bound on it."""

    @property
    def randomness(self) -> Randomness: ...

    def senders(self, node: Node) -> Any:
        """A value that the sender makes from its draws and public values."""

    def own(self, node: Node) -> Any:
        """A plaintext that the simulated party can work out by now."""

    def follow(self, recipe: Recipe, count: int | None = None) -> list[Any]:
        """The recipe's entries: `count` of them, or by default one for each of the field's."""


@attrs.frozen(eq=False)
class Reason(ABC):
    context: FieldInContext

    @abstractmethod
    def obligations(self) -> Iterable[Obligation]: ...

    @abstractmethod
    def simulated(self, tools: SimulatorTools) -> Sequence[int] | None:
        """The made-up plaintexts, or None for uniform ones."""

    @abstractmethod
    def replacement(self) -> str:
        """What the simulator sends, in words."""

    @abstractmethod
    def justification(self) -> str:
        """Why that is as good, in words."""

    @abstractmethod
    def gist(self) -> str:
        """Both, for a reader who is new to the field."""

    @property
    def is_inexact(self) -> bool:
        """Whether the replacement changes the distribution at all."""
        return False

    def distance(self, run: Run) -> Any:
        """A bound on how much."""
        return 0

    @property
    def distance_needs_inputs(self) -> bool:
        return False

    def tells_apart(self, one: Run, other: Run) -> Any:
        """Whether two runs on one tape differ in what the mask, if any, does not hide."""
        return differs(self.context.field, one, other)

    @property
    def terms(self) -> Sequence[Node]:
        """What is added to make it. Their slots, if they have any, are the field's."""
        return []

    @property
    def added_mask(self) -> Summand | None:
        """A draw that one who knew the inputs could solve for by subtracting."""
        return None

    @property
    def factor_mask(self) -> Node | None:
        """The same, by dividing."""
        return None


def differs(field: Node, one: Run, other: Run) -> Any:
    return any_holds(entries_of(each(operator.ne, residues(one, field), residues(other, field))))
