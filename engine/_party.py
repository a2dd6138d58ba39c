"""One side of one run: a state machine with bytes in and bytes out, and no I/O."""

import enum
import hashlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from functools import partial
from typing import Any, NoReturn, Self

import attrs

from blindchi.backends import Randomness, SystemRandomness
from blindchi.engine import _header as header
from blindchi.engine import dealing, proofs, wire
from blindchi.engine._errors import StateError, TruncatedMessageError
from blindchi.engine._snapshot import Secrets, load_secrets, save_secrets
from blindchi.engine._view import View
from blindchi.engine.dealing import Order
from blindchi.engine.evaluator import Evaluator, evaluate
from blindchi.engine.parallel.tasks import Workers
from blindchi.engine.plan import Plan
from blindchi.engine.streaming import ByteStream, Reader
from blindchi.engine.tapes import Recorder
from blindchi.spec import Role
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import walk


@attrs.frozen
class Progress:
    """How far a party is through one step. It depends on public sizes alone."""

    role: Role
    activity: str
    done: int
    total: int


class Phase(enum.Enum):
    TO_SEND = enum.auto()
    SENDING = enum.auto()
    TO_RECEIVE = enum.auto()
    DONE = enum.auto()
    FAILED = enum.auto()


# Nothing leads back from SENDING to TO_SEND, or out of FAILED: no mask answers two messages.
# Nothing leads out of DONE: a stray message must not cost a party its result.
_MOVES = {
    Phase.TO_SEND: {Phase.SENDING, Phase.FAILED},
    Phase.SENDING: {Phase.TO_RECEIVE, Phase.DONE, Phase.FAILED},
    Phase.TO_RECEIVE: {Phase.TO_SEND, Phase.DONE, Phase.FAILED},
    Phase.DONE: set(),
    Phase.FAILED: set(),
}


class Party:
    """Plays `role` once. After an error it refuses to go on, so no mask is ever used twice.

    `session` ties the messages to one run: give both parties the same, and each run its own.
    Large steps go to `executor`, if there is one, which runs `jobs` tasks at once. Its workers
    see this party's secrets. The values for any encrypted inputs are only kept for `deal`.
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
        self.plan = plan
        self.role = role
        self._progress = progress
        self._round = 0
        self._phase = self._next_phase()
        self._transcript_hash = wire.initial_hash(plan, session)
        self._messages: list[bytes] = []
        randomness = randomness or SystemRandomness()
        sealed = {node.name for node in plan.protocol.find(nodes.Sealed)} & inputs.keys()
        self._order = Order({name: inputs[name] for name in sealed}, randomness)
        self._dealt: bytes | None = None if plan.protocol.is_dealt else b""
        self._recorder = Recorder(randomness) if record else None
        self._evaluator = Evaluator(
            plan,
            role.holder,
            inputs,
            self._recorder or randomness,
            self._report,
            Workers(executor, jobs),
        )

    def __repr__(self) -> str:
        return f"<{self.role} in {self.plan.protocol.name}, {self._round} rounds done>"

    def __reduce__(self) -> NoReturn:
        raise StateError("a party cannot be copied or pickled: the copy would reuse its masks")

    @property
    def round(self) -> int:
        """How many rounds are over, counting one that is still being streamed."""
        return self._round

    @property
    def finished(self) -> bool:
        """Whether every round is over."""
        return self._next_phase() is Phase.DONE

    @property
    def expected_size(self) -> int | None:
        """The exact size of the message that is due, or None if none is."""
        listening = self._next_phase() is Phase.TO_RECEIVE
        return self.plan.message_size(self._round + 1) if listening else None

    def deal(self, peer: Self) -> None:
        """Stand in for whatever came before a protocol that has encrypted inputs.

        Each party makes its keys. It gets the other's public ones, and new encryptions of the
        values that it was made with, which it forgets. `exchange` does this if need be.
        """
        if self._dealt is not None:
            return
        self._evaluator.make_keys()
        peer._evaluator.make_keys()
        keys = self._evaluator.public_keys | peer._evaluator.public_keys
        self._take_dealt(dealing.encode(self.plan, self.role.holder, keys, self._order))
        peer._take_dealt(dealing.encode(peer.plan, peer.role.holder, keys, peer._order))

    def send(self) -> bytes:
        """Compute this party's next message."""
        return b"".join(self._send(self._kept_entries))

    def send_stream(self) -> ByteStream:
        """The next message, made as it is read. Ciphertexts that are only sent are not kept."""
        return self._send(self._passing_entries)

    def receive(self, message: bytes) -> None:
        """Validate and take the other party's message."""
        message = bytes(memoryview(message))
        self._receive(ByteStream(len(message), [message]), keep=True)
        if self._recorder:
            self._messages.append(message)

    def receive_stream(self, message: ByteStream) -> None:
        """Take a message as it comes. A field that is only summed is summed, and not kept."""
        if self._recorder:
            self.receive(b"".join(message))
        else:
            self._receive(message, keep=False)

    def output(self) -> Any:
        """Compute this party's result, or None if it has none. It may be a list of ciphertexts."""
        self._check_usable()
        if self._phase is not Phase.DONE:
            raise StateError(f"{self.role} has no output before the last round")
        output = self.plan.protocol.output_of(self.role.holder)
        if output is None:
            return None
        self._evaluator.make_keys()
        return self._evaluator.value(output.value)

    def view(self) -> View:
        """What this party has seen so far. It must have been made with `record=True`."""
        if self._recorder is None:
            raise StateError("this party keeps no view: make it with record=True")
        values = self._evaluator.values
        declared = self.plan.protocol.find(nodes.Input)
        inputs = {node.name: values[node] for node in declared if node in values}
        tape = tuple(self._recorder.tape)
        return View(self.role, inputs, tape, tuple(self._messages), self._dealt or b"")

    def snapshot(self) -> Secrets:
        """Just after `send`: its keys, and each random value that it will use again, as JSON.

        Whoever keeps these secrets must see to it that each round is answered only once.
        """
        return save_secrets(self._evaluator, self._round)

    def restore(self, message: bytes, secrets: Secrets) -> None:
        """In place of `send`, which once gave this message and then this snapshot."""
        self._start_sending()
        with self._failing_on_error():
            load_secrets(self._evaluator, self._round, secrets)
        self._end_round(hashlib.sha256(message).digest())

    def _take_dealt(self, dealt: bytes) -> None:
        self._evaluator.make_keys()
        keys = self._evaluator.public_keys
        self._evaluator.values |= dealing.decode(self.plan, self.role.holder, keys, dealt)
        self._order = Order({}, self._order.randomness)
        self._dealt = dealt

    def _send(self, entries_of: Callable[[nodes.Node], Iterable[Any]]) -> ByteStream:
        self._start_sending()
        with self._failing_on_error():
            self._evaluator.make_keys()
        encoded = wire.encode(
            self.plan, self._round, self._transcript_hash, self._evaluator, entries_of
        )

        def pieces() -> Iterator[bytes]:
            digest = hashlib.sha256()
            with self._failing_on_error():
                for piece in encoded:
                    digest.update(piece)
                    yield piece
            self._end_round(digest.digest())

        return ByteStream(self.plan.message_size(self._round), pieces())

    def _kept_entries(self, source: nodes.Node) -> Iterable[Any]:
        return list(self._evaluator.value(source))

    def _passing_entries(self, source: nodes.Node) -> Iterable[Any]:
        only_sent = len(self.plan.protocol.users(source)) == 1
        if not (only_sent and isinstance(source, nodes.Encrypt)) or source in self.plan.own_ways:
            return self._kept_entries(source)
        self._evaluator.evaluate(source.operands)
        entries: Iterable[Any] = evaluate(source, self._evaluator)
        return entries

    def _receive(self, message: ByteStream, *, keep: bool) -> None:
        self._check_usable()
        number = self._round + 1
        expected = number if self._phase is Phase.TO_RECEIVE else None
        digest = hashlib.sha256()
        read = partial(_read_exactly, Reader(message), number, digest.update)
        with self._failing_on_error():
            start = read(min(len(message), header.SIZE))
            header.check(start, self._round, expected, self._transcript_hash)
            wire.check_size(self.plan, number, len(message))
            keys = self._evaluator.public_keys
            keys.update(wire.decode_keys(self.plan, number, read))
            for field in self.plan.protocol.rounds[number - 1].fields:
                self._take(field, wire.decode_field(self.plan, field, keys, read), keep=keep)
                proofs.check(self._evaluator, self._transcript_hash, field, read)
            deque(message, 0)  # The stream's source checks its own end.
        self._round = number
        self._end_round(digest.digest())

    def _take(self, field: nodes.Received, entries: Iterator[Any], *, keep: bool) -> None:
        evaluator = self._evaluator
        total = None if keep else self._only_summed(field)
        if total is None:
            evaluator.values[field] = list(entries)
            return
        evaluator.evaluate([total.groups, total.counts, total.parts])
        evaluator.values[total] = evaluator.sums(total, entries)
        deque(entries, 0)  # Any that no sum needed are still validated.

    def _only_summed(self, field: nodes.Received) -> nodes.SumByGroup | None:
        """The field's one use, if that is a sum whose groups need no message, key or draw."""
        if isinstance(field.source, nodes.Proved):
            return None
        match self.plan.protocol.users(field):
            case [nodes.SumByGroup() as total] if field.source not in self.plan.own_ways:
                behind = walk([total.groups], local=True)
                return None if any(map(_must_wait, behind)) else total
        return None

    def _next_phase(self) -> Phase:
        rounds = self.plan.protocol.rounds
        if self._round == len(rounds):
            return Phase.DONE
        return Phase.TO_SEND if rounds[self._round].sender is self.role.holder else Phase.TO_RECEIVE

    def _move(self, phase: Phase) -> None:
        if phase not in _MOVES[self._phase]:
            raise StateError(f"{self.role} cannot go from {self._phase.name} to {phase.name}")
        self._phase = phase

    def _check_usable(self) -> None:
        if self._dealt is None:
            raise StateError(
                f"{self.plan.protocol.name} has encrypted inputs: call carol.deal(felix) first"
            )
        if self._phase in (Phase.FAILED, Phase.SENDING):
            raise StateError(f"{self.role} stopped at an earlier error: start a new run")

    def _start_sending(self) -> None:
        self._check_usable()
        if self._phase is not Phase.TO_SEND:
            raise StateError(f"{self.role} has nothing to send now")
        self._move(Phase.SENDING)
        self._round += 1

    def _end_round(self, transcript_hash: bytes) -> None:
        self._transcript_hash = transcript_hash
        self._move(self._next_phase())

    @contextmanager
    def _failing_on_error(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            if Phase.FAILED in _MOVES[self._phase]:
                self._move(Phase.FAILED)
            raise

    def _report(self, activity: str, done: int, total: int) -> None:
        if self._progress:
            self._progress(Progress(self.role, activity, done, total))


def _must_wait(node: nodes.Node) -> bool:
    arrives = isinstance(node, nodes.Received | nodes.Modulus)
    return arrives or node.draws or node.needs_secret_key


def _read_exactly(reader: Reader, number: int, seen: Callable[[bytes], None], size: int) -> bytes:
    data = reader.read(size)
    if len(data) < size:
        raise TruncatedMessageError(f"round {number} ends early")
    seen(data)
    return data
