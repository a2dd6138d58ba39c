"""The three ways to line up the two tables' rows, each with Carol's part beside Felix's.

An alignment runs from the first packet until Felix has Carol's answer to his catalogue.
"""

import secrets
from abc import ABC, abstractmethod
from collections.abc import Iterable

import attrs

from blindchi._base.errors import UsageError, Weight, notify
from blindchi._base.limits import MAX_CLASSES, MAX_ROWS
from blindchi._base.text import count
from blindchi._scoring import entries
from blindchi._scoring.endpoint import ScoringEndpoint
from blindchi._scoring.feasibility import check_overlap
from blindchi._scoring.messages import Catalogue, RowCount
from blindchi._session import psi
from blindchi._session.endpoint import Abort, Script
from blindchi._session.handshake import Nonce, session_name
from blindchi._session.packet import MAX_FIELDS, TOKEN_SIZE, Packet
from blindchi._session.psi import Blinding, Matches, Points
from blindchi._tables.coding.column import Column
from blindchi._tables.table import Rows
from blindchi.backends.arithmetic.ristretto import SIZE
from blindchi.engine import Progress
from blindchi.engine.parallel.tasks import Work
from blindchi.spec import FELIX

MOST_POINT_BYTES = SIZE * MAX_ROWS
MOST_OFFER_BYTES = MAX_FIELDS + MOST_POINT_BYTES


@attrs.frozen(kw_only=True, repr=False)
class CarolAligned:
    session: bytes
    places: Rows | None = None
    """Those of her rows that both have, if that is not all."""
    catalogue: Catalogue
    unsent: Packet
    """What is to go before her selection, in the same packet."""
    traffic: int = 0


@attrs.frozen(kw_only=True, repr=False)
class FelixAligned:
    session: bytes
    columns: list[Column]
    """On the rows that both have."""
    reply: Packet
    """Carol's selection and her first round."""
    traffic: int = 0


@attrs.frozen(repr=False)
class _OwnHello:
    rows: int
    nonce: Nonce
    entry: Packet
    """From the journal. It also holds any blinded IDs, with their secrets."""

    @property
    def blinding(self) -> Blinding:
        return Blinding.decode(self.entry)


class Alignment(ABC):
    def __init__(self, endpoint: ScoringEndpoint) -> None:
        self._endpoint = endpoint

    @staticmethod
    def of(endpoint: ScoringEndpoint) -> "Alignment":
        if endpoint.settings.align == "psi":
            return Psi(endpoint)
        if endpoint.settings.by_position or endpoint.paired:
            return ByPosition(endpoint)
        return SameIds(endpoint)

    @abstractmethod
    def as_carol(self) -> Script[CarolAligned]: ...

    @abstractmethod
    def as_felix(self) -> Script[FelixAligned]: ...

    @abstractmethod
    def _blind(self) -> Packet:
        """What the journal must keep of this side's IDs."""

    def _prepare(self) -> _OwnHello:
        """This comes before the first turn, so that a fault in the table costs no invite."""

        def make() -> Packet:
            rows = RowCount(len(self._endpoint.table().rows))
            self._check_overlap(rows.rows)
            nonce = Nonce(secrets.token_bytes(TOKEN_SIZE))
            return rows.encode() | nonce.encode() | self._blind()

        entry = self._endpoint.journal.once(entries.HELLO, make)
        return _OwnHello(entry.field("rows", int), Nonce.decode(entry), entry)

    def _check_overlap(self, rows: int) -> None:
        check_overlap(self._endpoint.settings, self._endpoint.role, rows)

    def _hello(self, own: _OwnHello) -> Packet:
        return self._endpoint.greeting() | RowCount(own.rows).encode() | own.nonce.encode()

    def _check_hello(self, own: _OwnHello, theirs: Packet) -> tuple[bytes, int]:
        """Gives the session's name, and how many rows the other side has."""
        self._endpoint.check_greeting(theirs)
        rows = RowCount.decode(theirs).rows
        self._check_rows(own.rows, rows)
        return session_name(own.nonce, Nonce.decode(theirs)), rows

    def _check_rows(self, ours: int, theirs: int) -> None:
        if ours != theirs:
            advice = self._endpoint.reasons["rows"]()
            sizes = f"You have {ours:,} and the other side has {theirs:,}."
            raise Abort("rows", UsageError(f"{advice} {sizes}"))

    def _greet_carol(self) -> Script[None]:
        endpoint = self._endpoint
        if endpoint.greets:
            endpoint.check_greeting((yield from endpoint.ask(endpoint.greeting())))

    def _await_felixs_hello(self) -> Script[Packet]:
        endpoint = self._endpoint
        if not endpoint.greets:
            return (yield from endpoint.ask(None, MOST_POINT_BYTES, is_loose=True))
        endpoint.check_greeting((yield from endpoint.ask(None)))
        return (yield from endpoint.ask(endpoint.greeting(), MOST_POINT_BYTES, is_loose=True))

    def _offer(self, unsent: Packet, columns: list[Column]) -> Script[Packet]:
        # Round 1's exact size waits on the number of classes, which comes with it.
        rows = len(columns[0].codes)
        most_ciphertexts = (MAX_CLASSES + len(columns)) * (rows + 8)
        limit = most_ciphertexts * self._endpoint.settings.scheme.ciphertext_size + MOST_POINT_BYTES
        offer = unsent | Catalogue.of(columns).encode()
        return (yield from self._endpoint.ask(offer, limit, is_loose=True))


class ByPosition(Alignment):
    """Row k of one table is row k of the other. Only the numbers of rows are compared."""

    def as_carol(self) -> Script[CarolAligned]:
        own = self._prepare()
        offer = yield from self._await_felixs_hello()
        session, _ = self._check_hello(own, offer)
        catalogue = Catalogue.decode(offer)
        return CarolAligned(session=session, catalogue=catalogue, unsent=self._hello(own))

    def as_felix(self) -> Script[FelixAligned]:
        own = self._prepare()
        columns = self._endpoint.coded()
        self._endpoint.check_offer(columns)
        yield from self._greet_carol()
        reply = yield from self._offer(self._hello(own), columns)
        session, _ = self._check_hello(own, reply)
        return FelixAligned(session=session, columns=columns, reply=reply)

    def _blind(self) -> Packet:
        return Packet()


class _ByIds(Alignment):
    """Each hello carries blinded IDs, and Carol's is followed by Felix's, blinded again."""

    def _hello(self, own: _OwnHello) -> Packet:
        return super()._hello(own) | own.blinding.points.encode()

    def _answer(self, own: _OwnHello, his: Points) -> Packet:
        def make() -> Packet:
            return own.blinding.blind_again(his, self._spread).encode()

        return self._hello(own) | self._endpoint.journal.once(entries.BLINDED_AGAIN, make)

    def _intersect(self, own: _OwnHello, hers: Points, his: Points) -> tuple[Matches, Matches]:
        """From her points, and his as she has blinded them: his matches, and hers."""

        def make() -> Packet:
            ours, theirs = psi.intersect(his, own.blinding.blind_again(hers, self._spread))
            return ours.encode() | theirs.encode()

        his_bits, her_bits = self._endpoint.journal.once(entries.MATCHES, make).blobs
        return Matches(his_bits), Matches(her_bits)

    def _ids(self) -> psi.Ids:
        ids = self._endpoint.table().ids
        if ids is None:
            raise RuntimeError("a table that is aligned by its IDs is always read with them")
        return ids

    def _spread(self, activity: str, works: Iterable[Work[bytes]], total: int) -> bytes:
        endpoint = self._endpoint
        points = bytearray()

        def report() -> None:
            endpoint.report(Progress(endpoint.role, activity, len(points) // SIZE, total))

        report()
        for block in endpoint.pool.workers("threads").run(works, report):
            points += block
            report()
        return bytes(points)


class SameIds(_ByIds):
    """Both must have the same IDs. Each side blinds one digest of them all."""

    def as_carol(self) -> Script[CarolAligned]:
        own = self._prepare()
        offer = yield from self._await_felixs_hello()
        session, _ = self._check_hello(own, offer)
        his, _ = Points.decode(offer, 1)
        unsent = self._answer(own, his)
        catalogue = Catalogue.decode(offer)
        return CarolAligned(session=session, catalogue=catalogue, unsent=unsent)

    def as_felix(self) -> Script[FelixAligned]:
        own = self._prepare()
        columns = self._endpoint.coded()
        self._endpoint.check_offer(columns)
        yield from self._greet_carol()
        reply = yield from self._offer(self._hello(own), columns)
        session, _ = self._check_hello(own, reply)
        hers, reply = Points.decode(reply, 1)
        his, reply = Points.decode(reply, 1)
        matches, _ = self._intersect(own, hers, his)
        if not any(matches.bits):
            raise self._endpoint.abort("ids")
        return FelixAligned(session=session, columns=columns, reply=reply)

    def _blind(self) -> Packet:
        return Blinding.of(psi.as_one(self._ids()), self._spread).encode()


class Psi(_ByIds):
    """The rows whose IDs both have. Felix codes his columns on those, so they take a turn more."""

    def as_carol(self) -> Script[CarolAligned]:
        own = self._prepare()
        hello = yield from self._await_felixs_hello()
        session, his_rows = self._check_hello(own, hello)
        his, _ = Points.decode(hello, his_rows)
        self._endpoint.spend()
        offer = yield from self._endpoint.ask(self._answer(own, his), Matches.size(own.rows))
        places = self._common_rows(own, Matches.decode(offer, own.rows))
        return CarolAligned(
            session=session,
            places=places,
            catalogue=Catalogue.decode(offer),
            unsent=Packet(),
            traffic=self.traffic(own.rows, his_rows),
        )

    def as_felix(self) -> Script[FelixAligned]:
        own = self._prepare()
        yield from self._greet_carol()
        limit = SIZE * own.rows + MOST_POINT_BYTES
        answer = yield from self._endpoint.ask(self._hello(own), limit, is_loose=True)
        session, her_rows = self._check_hello(own, answer)
        hers, answer = Points.decode(answer, her_rows)
        his, _ = Points.decode(answer, own.rows)
        self._endpoint.spend()  # Even to say that too few IDs match is to tell of the intersection.
        his_matches, her_matches = self._intersect(own, hers, his)
        places = self._common_rows(own, his_matches)
        columns = self._endpoint.coded(places)
        reply = yield from self._offer(her_matches.encode(), columns)
        traffic = self.traffic(her_rows, own.rows)
        return FelixAligned(session=session, columns=columns, reply=reply, traffic=traffic)

    @staticmethod
    def traffic(her_rows: int, his_rows: int) -> int:
        """His points go both ways, hers one way, and a bit for each of hers comes back."""
        return SIZE * (2 * his_rows + her_rows) + Matches.size(her_rows)

    def _blind(self) -> Packet:
        endpoint = self._endpoint
        if endpoint.role is FELIX:  # What he offers is settled now, whichever rows Carol has.
            endpoint.check_offer(endpoint.table().code())
        return Blinding.of(self._ids(), self._spread).encode()

    def _check_overlap(self, rows: int) -> None:
        """Only an invite needs it checked beforehand. The intersection says more."""
        if self._endpoint.role is FELIX and not self._endpoint.paired:
            super()._check_overlap(rows)

    def _check_rows(self, ours: int, theirs: int) -> None:
        """They may differ."""

    def _common_rows(self, own: _OwnHello, matches: Matches) -> Rows:
        places = own.blinding.places(matches)
        found = len(places)
        endpoint = self._endpoint
        least = endpoint.settings.fewest_rows(endpoint.role)
        if found == 0:
            text = "the tables have no ID in common. Check that both write their IDs alike."
            raise Abort("overlap", endpoint.with_advice_on_ids(text))
        advice = self._advice_on(places) if found < own.rows else ""
        if found < least:
            text = f"the tables have {count(found, 'ID')} in common, and --min-overlap is {least}"
            raise Abort("overlap", UsageError(f"{text}{advice}."))
        if found < own.rows:
            text = f"{found:,} of {endpoint.role}'s {own.rows:,} rows are in both tables{advice}"
            notify(text, Weight.MAY_BE_WRONG if advice else Weight.FOR_INFORMATION)
        return places

    def _advice_on(self, places: Rows) -> str:
        """With both tables at hand, `pairing` has had a better look."""
        from blindchi._tables import id_advice  # Polars is slow to import.

        endpoint = self._endpoint

        def make() -> Packet:
            ids = None if endpoint.paired else endpoint.ids_at_hand()
            advice = "" if ids is None else id_advice.after_an_intersection(ids, places)
            return Packet({"advice": advice and f". {advice}"})

        return endpoint.journal.once(entries.ADVICE, make).field("advice", str)
