"""Carrying a session in one process, or over a link."""

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from blindchi._base.errors import PeerError, worst_first
from blindchi._session.endpoint import HANG_UP, Endpoint, Turn
from blindchi._session.packet import Packet

if TYPE_CHECKING:
    from blindchi._transport.link import Link  # It loads ssl.

T = TypeVar("T")
U = TypeVar("U")


class ScriptRunner(Generic[T]):
    """An endpoint's script, paused at a turn or else over. It starts as it is made."""

    def __init__(self, endpoint: Endpoint[T]) -> None:
        self.endpoint = endpoint
        self.turn: Turn | None = None
        self.result: T | None = None
        self.hang_up: Callable[[], None] = lambda: None
        self._script = endpoint.converse()
        self.resume()

    @property
    def outgoing(self) -> Iterator[bytes] | None:
        if self.turn is None or self.turn.packet is None:
            return None
        return self.turn.packet.pieces()

    @property
    def limit(self) -> int | None:
        """The most bytes in the reply, or None if none is due."""
        return self.turn.limit if self.turn else None

    @property
    def at_last_turn(self) -> bool:
        """Whether it has only to send, and then be resumed."""
        return self.turn is not None and self.turn.limit is None

    def receive(self, pieces: Iterable[bytes]) -> None:
        """Go on to the next turn, with the reply that was due."""
        turn, self.turn = self.turn, None
        if turn is None or turn.limit is None:
            raise PeerError("the other side's message is out of turn.")
        self._advance(Packet.read(pieces, turn.limit, defer=turn.is_loose))

    def resume(self) -> None:
        """Go on from a turn at which no reply was due."""
        self.turn = None
        self._advance(None)

    def _advance(self, reply: Packet | None) -> None:
        try:
            with worst_first():
                turn = self._script.send(reply)
            if turn is HANG_UP:
                self.hang_up()
                turn = next(self._script)
            self.turn = turn
        except StopIteration as end:
            self.result = end.value


def in_process(carol: Endpoint[T], felix: Endpoint[U]) -> tuple[T | None, U | None]:
    """Each side's result. Only bytes pass between the two."""
    with worst_first():
        hers = ScriptRunner(carol)
        his = ScriptRunner(felix)
    sender: ScriptRunner[Any] = his
    receiver: ScriptRunner[Any] = hers
    while pieces := sender.outgoing:
        if sender.at_last_turn:
            # The sender ends first, since if it is stopping, its own error says more.
            pieces = iter(list(pieces))
            sender.resume()
        receiver.receive(pieces)
        sender, receiver = receiver, sender
    return hers.result, his.result


def over_link(runner: ScriptRunner[T], link: "Link") -> T | None:
    runner.endpoint.watch = link.check
    runner.hang_up = link.close
    while runner.turn:
        reply = link.turn(runner.outgoing, runner.limit)
        if reply is None:
            runner.resume()
        else:
            runner.receive(reply)
    return runner.result
