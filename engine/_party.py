"""One side of one run: a state machine with bytes in and bytes out, and no I/O."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NoReturn

import attrs

from blindchi.backends import Randomness, SystemRandomness
from blindchi.engine import _wire as wire
from blindchi.engine._errors import StateError
from blindchi.engine._evaluator import Evaluator
from blindchi.engine._plan import Plan
from blindchi.engine._view import Recorder, View
from blindchi.spec import Role
from blindchi.spec import _nodes as nodes


@attrs.frozen
class Progress:
    """How far a party is through one step. It depends on public sizes alone."""

    role: Role
    activity: str
    done: int
    total: int


class Party:
    """Plays `role` once. After an error it refuses to go on, so no mask is ever used twice.

    `session` ties the messages to one run: give both parties the same, and each run its own.
    """

    def __init__(
        self,
        plan: Plan,
        role: Role,
        inputs: Mapping[str, Any],
        *,
        randomness: Randomness | None = None,
        session: bytes = b"",
        record: bool = False,
        progress: Callable[[Progress], None] | None = None,
    ) -> None:
        self.role = role
        self._plan, self._progress = plan, progress
        self._rounds = plan.protocol.rounds
        self._done, self._failed = 0, False
        self._link = wire.first_link(plan, session)
        self._messages: list[bytes] = []
        randomness = randomness or SystemRandomness()
        self._recorder = Recorder(randomness) if record else None
        values = plan._values | plan._inputs(role.holder, inputs)
        self._evaluator = Evaluator(values, self._recorder or randomness, self._report)

    def __repr__(self) -> str:
        return f"<{self.role} in {self._plan.protocol.name}, {self._done} rounds done>"

    def __reduce__(self) -> NoReturn:
        raise StateError("a party cannot be copied or pickled: the copy would reuse its masks")

    @property
    def finished(self) -> bool:
        """Whether every round is over."""
        return self._done == len(self._rounds)

    @property
    def expected_size(self) -> int | None:
        """The exact size of the message that is due, or None if none is."""
        return wire.message_size(self._plan, self._done + 1) if self._listening else None

    def send(self) -> bytes:
        """Compute this party's next message."""
        if self.finished or (self._listening and not self._failed):
            raise StateError(f"{self.role} has nothing to send now")
        with self._step() as state:
            state.make_keys(self._plan, self.role.holder)
            state.evaluate(field.source for field in self._rounds[self._done].fields)
            number = self._done + 1
            message = wire.encode(self._plan, number, self._link, state.public_keys, state.values)
            self._advance(message)
        return message

    def receive(self, message: bytes) -> None:
        """Validate and take the other party's message."""
        message = bytes(memoryview(message))
        with self._step() as state:
            number = self._done + 1
            wire.check_header(message, self._done, number if self._listening else None, self._link)
            state.values.update(wire.decode(self._plan, number, message, state.public_keys))
            self._advance(message)
        if self._recorder:
            self._messages.append(message)

    def output(self) -> Any:
        """Compute this party's result, which is None if the protocol gives it none."""
        if not self.finished and not self._failed:
            raise StateError(f"{self.role} has no output before the last round")
        with self._step() as state:
            if output := self._plan.protocol._output_of(self.role.holder):
                state.make_keys(self._plan, self.role.holder)
                state.evaluate([output.value])
                return state.values[output.value]
        return None

    def view(self) -> View:
        """What this party has seen so far. It must have been made with `record=True`."""
        if self._recorder is None:
            raise StateError("this party keeps no view: make it with record=True")
        values = self._evaluator.values
        inputs = {n.name: values[n] for n in self._plan.protocol.find(nodes.Input) if n in values}
        return View(self.role, inputs, tuple(self._recorder.tape), tuple(self._messages))

    @property
    def _listening(self) -> bool:
        return not self.finished and self._rounds[self._done].sender is not self.role.holder

    @contextmanager
    def _step(self) -> Iterator[Evaluator]:
        if self._failed:
            raise StateError(f"{self.role} stopped at an earlier error: start a new run")
        try:
            yield self._evaluator
        except BaseException:
            # A stray message after the last round must not cost a party its result.
            self._failed = not self.finished
            raise

    def _advance(self, message: bytes) -> None:
        self._link = wire.next_link(message)
        self._done += 1

    def _report(self, activity: str, done: int, total: int) -> None:
        if self._progress:
            self._progress(Progress(self.role, activity, done, total))
