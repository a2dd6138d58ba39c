"""What the terms of one proof share: a table of their atoms, and a budget of work."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import count
from pathlib import PurePath
from typing import Any, Self


class Untraceable(Exception):
    """The prover cannot follow this, so whatever rests on it is not proved."""

    def __init__(self, reason: str, place: str = "") -> None:
        super().__init__(reason)
        self.reason = reason
        """What the code does, and what to write instead."""
        self.place = place

    def __str__(self) -> str:
        return f"at {self.place}, {self.reason}" if self.place else self.reason

    def at(self, file: str, line: int) -> Self:
        """The first place given is the innermost, and is kept."""
        self.place = self.place or f"{PurePath(file).name}:{line}"
        return self


class Workspace:
    """The budget counts operations and not seconds, so a busy machine gives the same verdict."""

    def __init__(self, budget: int) -> None:
        self.budget = budget
        self.atoms: dict[Hashable, Any] = {}
        self.serials = count()

    def spend(self, work: int) -> None:
        self.budget -= work
        if self.budget < 0:
            raise Untraceable("it takes more work than the prover allows. Try smaller sizes")

    @contextmanager
    def entered(self) -> Iterator["Workspace"]:
        token = _CURRENT.set(self)
        try:
            yield self
        finally:
            _CURRENT.reset(token)


_CURRENT: ContextVar[Workspace] = ContextVar("workspace")

workspace = _CURRENT.get
