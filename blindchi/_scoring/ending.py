"""The three ways to end a scoring, each with Carol's part beside Felix's.

The last two are the paper's remarks: telling Felix the results, and comparing them with his own.
"""

import secrets
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from blindchi._scoring import entries
from blindchi._scoring.endpoint import ScoringEndpoint
from blindchi._scoring.messages import Caution, Opening, Scores, SharedResults
from blindchi._scoring.runs import ScoringRuns
from blindchi._session.commitment import Commitment
from blindchi._session.endpoint import Script
from blindchi._session.packet import TOKEN_SIZE, Packet


class FelixsResults(NamedTuple):
    scores: list[Fraction]
    present: int
    """How many classes occur in the rows scored, as far as he knows."""
    is_numeric: bool = False
    caution: Caution | None = None


Remarks = Callable[[Sequence[Fraction]], Packet]
"""What Carol adds to any scores that she tells Felix."""


class Ending(ABC):
    """`unsent` holds the last round if that is this side's, and `received` if it was not."""

    def __init__(self, endpoint: ScoringEndpoint, runs: ScoringRuns, session: bytes) -> None:
        self._endpoint = endpoint
        self._runs = runs
        self._session = session

    @staticmethod
    def of(endpoint: ScoringEndpoint, runs: ScoringRuns, session: bytes) -> "Ending":
        if endpoint.settings.two_stream:
            return Compared(endpoint, runs, session)
        if endpoint.settings.share:
            return Shared(endpoint, runs, session)
        return Private(endpoint, runs, session)

    @abstractmethod
    def as_carol(
        self, unsent: Packet, present: int, remarks: Remarks
    ) -> Script[list[Fraction]]: ...

    @abstractmethod
    def as_felix(self, unsent: Packet, received: Packet) -> Script[FelixsResults | None]: ...

    def _after_the_rounds(self, unsent: Packet, received: Packet) -> Script[Packet]:
        """Carol's next message comes with her last round, or else answers Felix's."""
        if unsent.empty:
            return received
        return (yield from self._endpoint.ask(unsent))


class Private(Ending):
    """Only Carol has the results."""

    def as_carol(self, unsent: Packet, present: int, remarks: Remarks) -> Script[list[Fraction]]:
        yield from self._endpoint.tell(unsent)
        # Felix must not learn how decryption went, or how long it took.
        yield from self._endpoint.hang_up()
        return self._runs.scores()

    def as_felix(self, unsent: Packet, received: Packet) -> Script[None]:
        yield from self._endpoint.tell(unsent)


class Shared(Ending):
    """Felix has the results on Carol's word."""

    def as_carol(self, unsent: Packet, present: int, remarks: Remarks) -> Script[list[Fraction]]:
        scores = self._runs.scores()
        shared = SharedResults(Scores.of(scores), present, self._endpoint.settings.numeric_label)
        yield from self._endpoint.tell(unsent | shared.encode() | remarks(scores))
        return scores

    def as_felix(self, unsent: Packet, received: Packet) -> Script[FelixsResults]:
        packet = yield from self._after_the_rounds(unsent, received)
        shared = SharedResults.decode(packet, self._runs.job)
        caution = Caution.decode(packet, self._runs.job)
        return FelixsResults(shared.scores.values, shared.present, shared.is_numeric, caution)


class Compared(Ending):
    """Each has results from its own stream. Both commit to them, and then both open them."""

    def as_carol(self, unsent: Packet, present: int, remarks: Remarks) -> Script[list[Fraction]]:
        endpoint = self._endpoint
        opening, commitment = self._commit()
        reply = yield from endpoint.ask(unsent | commitment.encode())
        his = Commitment.decode(reply, endpoint.role.holder.peer, ours=commitment)
        reply = yield from endpoint.ask(opening.encode() | remarks(opening.scores.values))
        if not self._agrees(opening, reply, his):
            raise endpoint.reasons["results"]()  # Felix has ended, so there is nobody to tell.
        return opening.scores.values

    def as_felix(self, unsent: Packet, received: Packet) -> Script[FelixsResults]:
        endpoint = self._endpoint
        packet = yield from self._after_the_rounds(unsent, received)
        opening, commitment = self._commit()
        hers = Commitment.decode(packet, endpoint.role.holder.peer, ours=commitment)
        reply = yield from endpoint.ask(commitment.encode())
        if not self._agrees(opening, reply, hers):
            raise endpoint.abort("results")
        job = self._runs.job
        caution = Caution.decode(reply, job)
        yield from endpoint.tell(opening.encode())
        return FelixsResults(opening.scores.values, job.sizes.classes, caution=caution)

    def _commit(self) -> tuple[Opening, Commitment]:
        def make() -> Packet:
            scores = Scores.of(self._runs.scores())
            return Opening(scores, secrets.token_bytes(TOKEN_SIZE)).encode()

        entry = self._endpoint.journal.once(entries.OPENING, make)
        opening = Opening.decode(entry, self._runs.job)
        sender = self._endpoint.role.holder
        return opening, Commitment.to(opening.scores.texts, opening.salt, sender, self._session)

    def _agrees(self, ours: Opening, reply: Packet, promised: Commitment) -> bool:
        theirs = Opening.decode(reply, self._runs.job)
        sender = self._endpoint.role.holder.peer
        promised.check_opening(theirs.scores.texts, theirs.salt, sender, self._session)
        pairs = zip(ours.scores.values, theirs.scores.values, strict=True)
        return all(abs(ours - other) <= self._runs.tolerance for ours, other in pairs)
