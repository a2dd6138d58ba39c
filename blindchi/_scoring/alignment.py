"""The four ways to line up the two tables' rows, each with Carol's part beside Felix's.

An alignment runs from the first packet until Felix has Carol's answer to his catalogue.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from functools import cache, cached_property, partial

import numpy as np

from blindchi._base.errors import UsageError, Weight, notify
from blindchi._base.limits import MAX_ROWS
from blindchi._base.text import count
from blindchi._scoring import entries
from blindchi._scoring.endpoint import ScoringEndpoint
from blindchi._scoring.feasibility import check_overlap
from blindchi._scoring.matching import FOR_CAROL, PSI, SAME
from blindchi._scoring.messages import RowCount
from blindchi._session import psi
from blindchi._session.endpoint import Abort, Script
from blindchi._session.handshake import Nonce, session_name
from blindchi._session.packet import MAX_FIELDS, Packet
from blindchi._session.psi import Blinding, Matches, Points
from blindchi._tables.coding.column import Codes
from blindchi._tables.table import Rows
from blindchi.backends.arithmetic.ristretto.elements import SIZE
from blindchi.engine import Progress
from blindchi.engine.parallel.tasks import Work
from blindchi.engine.streaming import ByteStream
from blindchi.spec import FELIX

MOST_POINT_BYTES = SIZE * MAX_ROWS
MOST_OFFER_BYTES = MAX_FIELDS + MOST_POINT_BYTES


class Alignment:
    """Row k of one table is row k of the other. Subclasses compare more than the numbers of rows.

    Making one reads the table, so that a fault in it costs no invite.
    """

    session: bytes
    """Known once the hellos have crossed."""
    traffic = 0
    places: Rows | None = None
    """Those of this side's rows that both have, if that may not be all."""

    def __init__(self, endpoint: ScoringEndpoint) -> None:
        self._endpoint = endpoint
        self._entry = endpoint.journal.once(entries.HELLO, self._prepare)
        self._rows = self._entry.field("rows", int)

    @staticmethod
    def of(endpoint: ScoringEndpoint) -> "Alignment":
        matching = endpoint.settings.matching
        if matching is PSI:
            return Psi(endpoint)
        if matching is FOR_CAROL:
            return ForCarol(endpoint)
        if matching is SAME and not endpoint.paired:
            return SameIds(endpoint)
        return Alignment(endpoint)

    def as_carol(self) -> Script[tuple[Packet, Packet]]:
        """Gives the packet that has Felix's offer, and what must go with her answer to it."""
        offer = yield from self._await_felixs_hello()
        return offer, self._answer(offer, self._check_hello(offer))

    def as_felix(self) -> Script[Packet]:
        """Gives what must go with his offer."""
        endpoint = self._endpoint
        if endpoint.greets:
            endpoint.check_greeting((yield from endpoint.ask(endpoint.greeting())))
        return self._hello()

    def conclude(self, answer: Packet) -> Packet:
        """Felix takes what is the alignment's from Carol's answer to his offer."""
        self._check_hello(answer)
        return answer

    def in_the_rounds(self, codes: Codes, absent: int) -> Codes:
        """Carol's label on the rows that the protocol runs on. `absent` is for any she lacks."""
        return codes

    def after_hanging_up(self) -> None:
        """Carol's checks of which Felix must not hear."""

    def _prepare(self) -> Packet:
        rows = len(self._endpoint.table().rows)
        self._check_overlap(rows)
        return RowCount(rows).encode() | Nonce.new().encode()

    def _check_overlap(self, rows: int) -> None:
        check_overlap(self._endpoint.settings, self._endpoint.role, rows)

    def _hello(self) -> Packet:
        nonce = Nonce.decode(self._entry)
        return self._endpoint.greeting() | RowCount(self._rows).encode() | nonce.encode()

    def _answer(self, his_hello: Packet, his_rows: int) -> Packet:
        return self._hello()

    def _check_hello(self, theirs: Packet) -> int:
        """Gives how many rows the other side has."""
        endpoint = self._endpoint
        endpoint.check_greeting(theirs)
        rows = RowCount.decode(theirs).rows
        matching = endpoint.settings.matching
        if rows != self._rows and not matching.may_drop_rows:
            sizes = f"You have {self._rows:,} and the other side has {rows:,}."
            raise Abort("rows", UsageError(f"{endpoint.reasons['rows']()} {sizes}"))
        self.session = session_name(Nonce.decode(self._entry), Nonce.decode(theirs))
        her_rows, his_rows = (rows, self._rows) if endpoint.role is FELIX else (self._rows, rows)
        self.traffic = matching.traffic(her_rows, his_rows)
        return rows

    def _await_felixs_hello(self) -> Script[Packet]:
        endpoint = self._endpoint
        if not endpoint.greets:
            return (yield from endpoint.ask(None, MOST_POINT_BYTES, is_loose=True))
        endpoint.check_greeting((yield from endpoint.ask(None)))
        return (yield from endpoint.ask(endpoint.greeting(), MOST_POINT_BYTES, is_loose=True))


class _ByIds(Alignment, ABC):
    """Each hello carries blinded IDs, and Carol's is followed by Felix's, blinded again."""

    @abstractmethod
    def _compared(self) -> psi.Ids:
        """What this side blinds."""

    @abstractmethod
    def _points(self, rows: int) -> int:
        """How many of those a side with so many rows has."""

    @cached_property
    def _blinding(self) -> Blinding:
        return Blinding.decode(self._entry)

    def _prepare(self) -> Packet:
        return super()._prepare() | Blinding.of(self._compared(), self._spread).encode()

    def _hello(self) -> Packet:
        return super()._hello() | self._blinding.points.encode()

    def _answer(self, his_hello: Packet, his_rows: int) -> Packet:
        his, _ = Points.decode(his_hello, self._points(his_rows))
        return self._hello() | self._blinded_again(self._blinding.blind_again(his, self._spread))

    def _blinded_again(self, points: ByteStream) -> Packet:
        def make() -> Packet:
            return Points(b"".join(points)).encode()

        return self._endpoint.journal.once(entries.BLINDED_AGAIN, make)

    def _intersect(self, answer: Packet) -> tuple[Matches, Matches, Packet]:
        """His matches, hers, and the rest of her answer."""
        hers, answer = Points.decode(answer, self._points(self._check_hello(answer)))
        take_his = cache(partial(Points.decode, answer, self._points(self._rows)))

        def make() -> Packet:
            # Carol may still be at work on his points, so he does hers first.
            blinded = Points(b"".join(self._blinding.blind_again(hers, self._spread)))
            his, _ = take_his()
            self._before_matching()
            ours, theirs = psi.intersect(his, blinded)
            return ours.encode() | theirs.encode()

        his_bits, her_bits = self._endpoint.journal.once(entries.MATCHES, make).blobs
        return Matches(his_bits), Matches(her_bits), take_his()[1]

    def _before_matching(self) -> None:
        return None

    def _ids(self) -> psi.Ids:
        ids = self._endpoint.table().ids
        if ids is None:
            raise RuntimeError("a table that is aligned by its IDs is always read with them")
        return ids

    def _spread(self, activity: str, works: Iterable[Work[bytes]], total: int) -> Iterator[bytes]:
        endpoint = self._endpoint
        done = 0

        def report() -> None:
            endpoint.report(Progress(endpoint.role, activity, done, total))

        report()
        for block in endpoint.pool.workers("threads").run(works, report):
            done += len(block) // SIZE
            report()
            yield block


class SameIds(_ByIds):
    """Both must have the same IDs. Each side blinds one digest of them all."""

    def conclude(self, answer: Packet) -> Packet:
        matches, _, rest = self._intersect(answer)
        if not any(matches.bits):
            raise self._endpoint.abort("ids")
        return rest

    def _compared(self) -> psi.Ids:
        return psi.as_one(self._ids())

    def _points(self, rows: int) -> int:
        return 1


class Psi(_ByIds):
    """The rows whose IDs both have. Felix codes his columns on those, so they take a turn more."""

    def as_carol(self) -> Script[tuple[Packet, Packet]]:
        _, answer = yield from super().as_carol()
        self._endpoint.spend()
        offer = yield from self._endpoint.ask(answer, Matches.size(self._rows))
        self.places = self._blinding.places(Matches.decode(offer, self._rows))
        self._check_common_rows(self.places, "overlap")
        return offer, Packet()

    def as_felix(self) -> Script[Packet]:
        hello = yield from super().as_felix()
        limit = SIZE * self._rows + MOST_POINT_BYTES
        answer = yield from self._endpoint.ask(hello, limit, is_loose=True)
        his_matches, her_matches, _ = self._intersect(answer)
        self.places = self._blinding.places(his_matches)
        self._check_common_rows(self.places, "overlap")
        return her_matches.encode()

    def conclude(self, answer: Packet) -> Packet:
        return answer

    def _blinded_again(self, points: ByteStream) -> Packet:
        """They follow her own as they are made, so that both sides work at once."""
        return self._endpoint.journal.blob(entries.BLINDED_AGAIN, points)

    def _before_matching(self) -> None:
        self._endpoint.spend()  # Even to say that too few IDs match is to tell of the intersection.

    def _compared(self) -> psi.Ids:
        return self._ids()

    def _points(self, rows: int) -> int:
        return rows

    def _check_overlap(self, rows: int) -> None:
        """Only an invite needs it checked beforehand. The intersection says more."""
        if self._endpoint.role is FELIX and not self._endpoint.paired:
            super()._check_overlap(rows)

    def _check_common_rows(self, places: Rows, reason: str | None) -> None:
        """`reason` is what the other side is told if they are too few."""
        found = len(places)
        endpoint = self._endpoint
        least = endpoint.settings.fewest_rows(endpoint.role)
        if found == 0:
            text = "the tables have no ID in common. Check that both write their IDs alike."
            raise Abort(reason, endpoint.with_advice_on_ids(text))
        advice = self._advice_on(places) if found < self._rows else ""
        if found < least:
            text = f"the tables have {count(found, 'ID')} in common, and --min-overlap is {least}"
            raise Abort(reason, UsageError(f"{text}{advice}."))
        if found < self._rows:
            text = f"{found:,} of {endpoint.role}'s {self._rows:,} rows are in both tables{advice}"
            notify(text, Weight.MAY_BE_WRONG if advice else Weight.FOR_INFORMATION)

    def _advice_on(self, places: Rows) -> str:
        """With both tables at hand, `pairing` has had a better look."""
        from blindchi._tables import id_advice  # Polars is slow to import.

        endpoint = self._endpoint

        def make() -> Packet:
            ids = None if endpoint.paired else endpoint.ids_at_hand()
            advice = "" if ids is None else id_advice.after_an_intersection(ids, places)
            return Packet({"advice": advice and f". {advice}"})

        return endpoint.journal.once(entries.ADVICE, make).field("advice", str)


class ForCarol(Psi):
    """The same exchange turned round, so that only Carol learns the matches.

    The rounds run on all Felix's rows, in the order of his points. She must go on alike whatever
    matched, or he could find out whether she has one ID by offering that one alone.
    """

    def as_carol(self) -> Script[tuple[Packet, Packet]]:
        endpoint = self._endpoint
        hello = yield from self._await_felixs_hello()
        self._his_rows = self._check_hello(hello)
        his, _ = Points.decode(hello, self._his_rows)
        endpoint.spend()
        offer = yield from endpoint.ask(self._hello(), SIZE * self._rows, is_loose=True)
        take_hers = cache(partial(Points.decode, offer, self._rows))

        def make() -> Packet:
            blinded = Points(b"".join(self._blinding.blind_again(his, self._spread)))
            partners = psi.partners(take_hers()[0], blinded)
            return Packet(blobs=[partners.astype(">i4").tobytes()])

        [blob] = endpoint.journal.once(entries.PARTNERS, make).blobs
        self._partners = np.empty(self._rows, np.intp)
        self._partners[self._blinding.as_sent] = np.frombuffer(blob, ">i4")
        self.places = np.flatnonzero(self._partners >= 0)
        return take_hers()[1], Packet()

    def as_felix(self) -> Script[Packet]:
        hello = yield from Alignment.as_felix(self)
        answer = yield from self._endpoint.ask(hello, MOST_POINT_BYTES, is_loose=True)
        hers, _ = Points.decode(answer, self._check_hello(answer))
        self._endpoint.spend()
        self.places = self._blinding.as_sent
        return self._blinded_again(self._blinding.blind_again(hers, self._spread))

    def in_the_rounds(self, codes: Codes, absent: int) -> Codes:
        label = np.full(self._his_rows, absent, np.uint16)
        label[self._partners[self.places]] = codes
        return label

    def after_hanging_up(self) -> None:
        if self.places is None:
            return
        if len(self.places) < self._rows and not self._endpoint.paired:
            notify("Felix does not know how many IDs matched. To ask him about any is to tell him")
        self._check_common_rows(self.places, None)
