"""What has become of each obligation so far."""

import enum
from collections.abc import Iterable

import attrs

from blindchi.engine import StepError
from blindchi.simulators.clear.concrete import ConcreteRun, OutOfScope
from blindchi.simulators.rules.hazards import is_unlucky
from blindchi.simulators.rules.obligation import Obligation, Rule


class Status(enum.StrEnum):
    PROVED = "proved"
    REFUTED = "refuted"
    TESTED = "tested"
    UNCHECKED = "unchecked"


@attrs.define(eq=False)
class Entry:
    obligation: Obligation
    means: str | None = None
    """What proved it."""
    obstacle: str = ""
    """Why it was not proved."""
    counterexample: ConcreteRun | None = None
    tests: int = 0

    @property
    def status(self) -> Status:
        if self.counterexample is not None:
            return Status.REFUTED
        if self.means:
            return Status.PROVED
        return Status.TESTED if self.tests else Status.UNCHECKED

    @property
    def is_open(self) -> bool:
        return self.status in (Status.TESTED, Status.UNCHECKED)

    def test(self, run: ConcreteRun) -> None:
        try:
            holds = all(self.obligation.conditions(run))
        except OutOfScope:
            return
        except (StepError, ArithmeticError, LookupError, TypeError, ValueError):
            # A run that fails refutes an obligation of its own. Otherwise this one is malformed.
            if (
                not self.obligation.needs_inputs
                or run.first_failure(run.protocol.roots) is not None
            ):
                return
            holds = False
        is_about_the_tape = self.obligation.needs_inputs and self.obligation.rule != Rule.RARE
        if not holds and is_about_the_tape and is_unlucky(run):
            return
        self.tests += 1
        if not holds:
            self.counterexample = run


def still_open(entries: Iterable[Entry]) -> list[Entry]:
    return [entry for entry in entries if entry.is_open]


def unrefuted(entries: Iterable[Entry]) -> list[Entry]:
    return [entry for entry in entries if entry.status is not Status.REFUTED]
