"""Carrying a conversation in one process, or over a link."""

from collections.abc import Callable, Iterable, Iterator

from blindchi._base.errors import PeerError
from blindchi._results.result import Result
from blindchi._scoring.side import Side
from blindchi._session.packet import HANG_UP, Packet, Turn
from blindchi._transport.link import Link


class ScriptRunner:
    """A side's conversation, paused at a turn or else over."""

    def __init__(self, side: Side) -> None:
        self.side, self._talk = side, side.talk()
        self.turn: Turn | None = None
        self.result: Result | None = None
        self.hang_up: Callable[[], None] = lambda: None
        self.hear(None)

    def hear(self, pieces: Iterable[bytes] | None) -> None:
        """Go on to the next turn, with the reply if one was due."""
        turn, self.turn = self.turn, None
        limit = (turn and turn.limit) or 0
        if pieces is not None and not limit:
            raise PeerError("the other side's message is out of turn.")
        try:
            turn = self._talk.send(None if pieces is None else Packet.read(pieces, limit))
            if turn is HANG_UP:
                self.hang_up()
                turn = next(self._talk)
            self.turn = turn
        except StopIteration as end:
            self.result = end.value

    @property
    def outgoing(self) -> Iterator[bytes] | None:
        return self.turn.letter.pieces() if self.turn and self.turn.letter else None


def in_process(carol: Side, felix: Side) -> Result | None:
    """Only bytes pass between the two."""
    first = listener = ScriptRunner(carol)
    speaker = ScriptRunner(felix)
    while speaker.turn and (data := speaker.outgoing):
        if speaker.turn.limit is None:
            speaker.hear(None)
        listener.hear(data)
        speaker, listener = listener, speaker
    carol.check_expected(felix)
    return first.result


def over_link(speaker: ScriptRunner, link: Link) -> Result | None:
    speaker.side.watch, speaker.hang_up = link.check, link.close
    while turn := speaker.turn:
        speaker.hear(link.turn(speaker.outgoing, turn.limit))
    speaker.side.check_expected()
    return speaker.result
