"""One side of one run: a state machine with bytes in and bytes out, and no I/O."""

import hashlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any, NoReturn

import attrs

from blindchi.backends import Randomness, SystemRandomness
from blindchi.engine import _wire as wire
from blindchi.engine._batches import Batches
from blindchi.engine._errors import StateError, TruncatedMessageError
from blindchi.engine._evaluator import Evaluator
from blindchi.engine._flow import Flow, Reader
from blindchi.engine._plan import Plan
from blindchi.engine._view import Recorder, View
from blindchi.engine._workers import Workers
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
    Large steps go to `executor`, if there is one, which runs `jobs` tasks at once. Its workers
    see this party's secrets.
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
        executor: Executor | None = None,
        jobs: int = 8,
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
        workers = Workers(executor, jobs)
        batches = {key: Batches.of(backend, workers) for key, backend in plan._backends.items()}
        self._evaluator = Evaluator(values, self._recorder or randomness, self._report, batches)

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
        return b"".join(self._send(keep=True))

    def receive(self, message: bytes) -> None:
        """Validate and take the other party's message."""
        message = bytes(memoryview(message))
        self._receive(Flow(len(message), [message]), keep=True)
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

    def _send(self, *, keep: bool) -> Flow:
        """The next message, made as it is read. Without `keep`, what is only sent is not kept."""
        if (self.finished or self._listening) and not self._failed:
            raise StateError(f"{self.role} has nothing to send now")
        plan, number = self._plan, self._done + 1
        with self._step() as state:
            state.make_keys(plan, self.role.holder)

        def entries(node: nodes.Node) -> Iterable[Any]:
            if keep or not isinstance(node, nodes.Encrypt) or not node.key or self._uses(node)[1:]:
                state.evaluate([node])
                return list(state.values[node])
            state.evaluate(node.operands)
            return state.ciphertexts(node, node.key)

        def pieces() -> Iterator[bytes]:
            digest = hashlib.sha256()
            for piece in wire.encode(plan, number, self._link, state.public_keys, entries):
                digest.update(piece)
                yield piece
            self._link, self._failed = digest.digest(), False

        self._done, self._failed = number, True  # Until the last piece is made.
        return Flow(wire.message_size(plan, number), pieces())

    def _receive(self, message: Flow, *, keep: bool) -> None:
        """Without `keep`, a field that is only summed is summed as it comes, and not kept."""
        plan, number, reader, digest = self._plan, self._done + 1, Reader(message), hashlib.sha256()

        def read(size: int) -> bytes:
            if len(data := reader.read(size)) < size:
                raise TruncatedMessageError(f"round {number} ends early")
            digest.update(data)
            return data

        with self._step() as state:
            header = read(min(len(message), wire.HEADER.size))
            wire.check_header(header, self._done, number if self._listening else None, self._link)
            wire.check_size(plan, number, len(message))
            state.public_keys.update(wire.decode_keys(plan, number, read))
            for field in self._rounds[self._done].fields:
                entries = wire.decode_field(plan, field, state.public_keys, read)
                if not keep and (total := self._only_summed(field)):
                    state.evaluate([total.groups, total.counts, total.parts])
                    state.values[total] = state.sums(total, entries)
                    deque(entries, 0)
                else:
                    state.values[field] = list(entries)
            deque(message, 0)
            self._link, self._done = digest.digest(), number

    def _uses(self, node: nodes.Node) -> list[nodes.Node]:
        return [other for other in self._plan.protocol.graph if node in other.operands]

    def _only_summed(self, field: nodes.Received) -> nodes.SumByGroup | None:
        """The field's one use, if that is a sum whose groups need no message and no draw."""
        match self._uses(field):
            case [nodes.SumByGroup() as total]:
                behind = nodes.walk([total.groups], local=True)
                waits = nodes.Received, nodes.Modulus, nodes.Uniform, nodes.Unit
                return None if any(isinstance(node, waits) for node in behind) else total
        return None

    def _report(self, activity: str, done: int, total: int) -> None:
        if self._progress:
            self._progress(Progress(self.role, activity, done, total))
