"""One side of a session. It has no I/O: its script yields turns, and is sent the replies.

By files the script is run again from the start at every step. So whatever is random, or reads an
input that may change, must go through the journal.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Mapping, Sequence
from typing import Any, ClassVar, Generic, NamedTuple, TypeAlias, TypeVar

from blindchi._base.errors import UsageError
from blindchi._session.handshake import (
    DIFFERENT_STEPS,
    DISAGREEMENT,
    Greeting,
    SessionParameters,
    Stop,
    different_steps,
)
from blindchi._session.journal import Journal
from blindchi._session.lockstep import Lockstep, Run
from blindchi._session.packet import MAX_FIELDS, Packet, malformed
from blindchi._workers.pool import WorkerPool
from blindchi.backends import Randomness
from blindchi.engine import Party, Plan, Progress
from blindchi.engine.parallel.tasks import Workers
from blindchi.spec import Protocol, Role

T = TypeVar("T")


class Turn(NamedTuple):
    packet: Packet | None
    """What to send."""
    limit: int | None
    """The most bytes in the reply, or None if none is due."""
    is_loose: bool = False
    """Whether the reply's own fields settle its size. Its blobs are then read only when taken."""


HANG_UP = Turn(None, None)

Script: TypeAlias = Generator[Turn, Packet | None, T]
ProgressCallback: TypeAlias = Callable[[Progress], None] | None
Reasons: TypeAlias = Mapping[str, Callable[[], Exception]]


class Abort(Exception):
    """End the run with `error`. The other side is told `reason`, if there is one."""

    def __init__(self, reason: str | None, error: Exception) -> None:
        self.reason = reason
        self.error = error


class Endpoint(ABC, Generic[T]):
    """A client gives it a `script`, whose result is a T. Felix always sends first."""

    reasons: ClassVar[Reasons] = {
        "refused": lambda: UsageError("the other side cannot go on, and has been shown why.")
    }
    """The error for each reason to stop. A side never shows text that its peer chose."""
    usage_reason: ClassVar[str] = "refused"
    """The reason that the other side is given for a UsageError here."""
    party_class: ClassVar[type[Party]] = Party

    def __init__(
        self,
        role: Role,
        parameters: SessionParameters,
        *,
        journal: Journal | None = None,
        progress: ProgressCallback = None,
        pool: WorkerPool | None = None,
    ) -> None:
        self.role = role
        self.parameters = parameters
        self.their_terms: Mapping[str, Any] = {}
        """From the other side's latest greeting."""
        self.journal = journal or Journal()
        self.pool = pool or WorkerPool(jobs=1)
        self.watch: Callable[[], None] = lambda: None
        """Called during long work that the other side is waiting for."""
        self.is_spent = True
        """False while nothing has passed that rules out another attempt on the same invite."""
        self.on_spent: Callable[[], None] = lambda: None
        self._progress = progress
        self._peer_is_waiting = False

    @abstractmethod
    def script(self) -> Script[T]:
        """This side's part, from first to last."""

    def converse(self) -> Script[T]:
        """The script, with a last turn to tell the other side if it is broken off."""
        self._peer_is_waiting = False
        try:
            return (yield from self.script())
        except UsageError as error:
            if not self._peer_is_waiting:
                raise
            abort = Abort(self.usage_reason, error)
        except Abort as raised:
            abort = raised
        if abort.reason:
            yield from self.tell(Stop(abort.reason).encode() | self.greeting())
        raise abort.error

    def ask(
        self, packet: Packet | None, limit: int = 0, *, is_loose: bool = False
    ) -> Script[Packet]:
        """Send any packet, and wait for a reply with up to `limit` bytes besides its fields."""
        reply = (yield Turn(packet, MAX_FIELDS + limit, is_loose)) or Packet()
        self._peer_is_waiting = not Stop.is_in(reply)
        if Stop.is_in(reply):
            raise self._why_stopped(reply)
        return reply

    def tell(self, packet: Packet) -> Script[None]:
        """Send a last packet, unless it is empty."""
        if not packet.empty:
            yield Turn(packet, None)

    def hang_up(self) -> Script[None]:
        """Nothing that goes wrong after this is told to the other side."""
        self._peer_is_waiting = False
        yield HANG_UP

    def spend(self) -> None:
        self.is_spent = True
        self.on_spent()

    def abort(self, reason: str) -> Abort:
        """For a reason that both sides are shown in the same words."""
        return Abort(reason, self.error_for(reason))

    def error_for(self, reason: str) -> Exception:
        return self.reasons[reason]()

    def greeting(self) -> Packet:
        return Greeting(self.parameters.values).encode()

    def check_greeting(self, packet: Packet) -> None:
        self.their_terms = Greeting.decode(packet).parameters
        if error := self.parameters.disagreement(self.their_terms):
            raise Abort(DISAGREEMENT, error)

    def trial(self, plan: Plan) -> Packet:
        """What to send to settle whether the other side's protocol is this one, if that is open."""
        if not self.parameters.source_differs(self.their_terms):
            return Packet()
        from blindchi._session import identity  # A run on one machine never needs it.

        return identity.trial(plan)

    def compare_trials(self, protocol: Protocol, ours: Packet, theirs: Packet) -> None:
        """Stop if they differ. If they are all that vouches for the protocol, say so."""
        if not self.parameters.source_differs(self.their_terms):
            return
        from blindchi._session import identity

        if identity.trials_differ(ours, theirs):
            raise Abort(DIFFERENT_STEPS, different_steps())
        identity.note_doubt(protocol, self.their_terms)

    def lockstep(
        self,
        runs: Sequence[Run],
        session: bytes,
        workers: Workers,
        randomness: Randomness | None = None,
    ) -> Lockstep:
        """Make this side's party in each run. Both sides must list the runs in the same order."""
        parties = {
            run.name: self.party_class(
                run.plan,
                self.role,
                run.inputs,
                randomness=randomness,
                session=b"%s/%d" % (session, place),
                progress=self.report,
                executor=workers.executor,
                jobs=workers.jobs,
            )
            for place, run in enumerate(runs)
        }
        return Lockstep(parties, self.journal)

    def exchange_rounds(self, lockstep: Lockstep, unsent: Packet) -> Script["LastPackets"]:
        """Send this side's next round after `unsent`, and go on until nothing more is due."""
        unsent |= lockstep.send()
        received = None
        while lockstep.due:
            received = yield from self.ask(unsent, lockstep.due)
            lockstep.receive(received)
            unsent = lockstep.send()
        return LastPackets(unsent, received)

    def report(self, step: Progress) -> None:
        self.watch()
        if self._progress:
            self._progress(step)

    def _why_stopped(self, packet: Packet) -> Exception:
        reason = Stop.decode(packet).reason
        if reason == DISAGREEMENT:
            theirs = Greeting.decode(packet).parameters
            return self.parameters.disagreement(theirs) or malformed("terms")
        if reason == DIFFERENT_STEPS:
            return different_steps()
        if reason not in self.reasons:
            return malformed("reason")
        return self.error_for(reason)


class LastPackets(NamedTuple):
    """Where the rounds leave off. A client's closing message shares a packet with the last one."""

    unsent: Packet
    """Empty unless the last round is this side's."""
    received: Packet | None
