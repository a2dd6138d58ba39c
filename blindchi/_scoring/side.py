"""What both sides of the conversation do. It has no I/O: a side yields turns, and is sent replies.

Whatever is random, or reads the table, goes through the journal.
"""

import hashlib
import secrets
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import ClassVar

import attrs
import numpy as np

from blindchi._base.errors import PeerError, UsageError, notify
from blindchi._base.limits import MAX_ROWS
from blindchi._base.text import count
from blindchi._results.result import Result
from blindchi._scoring import closing
from blindchi._scoring.compatibility import Sizes
from blindchi._scoring.job import Job
from blindchi._scoring.messages import catalogue, read_catalogue
from blindchi._scoring.runs import Streams
from blindchi._scoring.settings import Settings
from blindchi._scoring.terms import differences, learned, terms_of
from blindchi._session import psi
from blindchi._session.journal import Journal
from blindchi._session.packet import HANG_UP, MAX_FIELDS, Packet, Script, Turn, malformed
from blindchi._tables.coding.inferred import Codes, Column
from blindchi._tables.party_table import PartyTable
from blindchi._tables.table import Rows
from blindchi._tables.variant import ColumnVariant
from blindchi._workers.pool import WorkerPool
from blindchi.backends.arithmetic.ristretto import SIZE
from blindchi.engine import Progress
from blindchi.engine.parallel.tasks import Work
from blindchi.spec import CAROL, FELIX, Role
from blindchi.spec.protocols.chi_squared import totals

# Only these words cross the wire, so a side never shows text that its peer chose as a reason.
_REASONS: dict[str, Callable[[], Exception]] = {
    "ids": lambda: UsageError(
        "the two sides hold different IDs. Agree on one list, or both pass --align psi."
    ),
    "rows": lambda: UsageError(
        "the two sides have different numbers of rows. Both pass --id with --align psi, or "
        "agree on the same rows."
    ),
    "overlap": lambda: UsageError(
        "the tables have no ID in common, or fewer than the other side's --min-overlap. "
        "Check that both write their IDs alike."
    ),
    "table": lambda: UsageError(
        "the other side cannot score these rows or columns, and has been shown why."
    ),
    "results": lambda: PeerError(
        "the two streams gave different results, so one side used different data in each."
    ),
}


class Abort(Exception):
    """End the run, and tell the other side the reason, if it may have one."""

    def __init__(self, reason: str | None, error: Exception | None = None) -> None:
        self.reason, self.error = reason, error or _REASONS[str(reason)]()


class Side(ABC):
    role: ClassVar[Role]

    def __init__(
        self,
        settings: Settings,
        table: Callable[[], PartyTable],
        *,
        journal: Journal | None = None,
        progress: Callable[[Progress], None] | None = None,
        pool: WorkerPool | None = None,
        greets: bool = False,
    ) -> None:
        """With `greets`, a turn is spent on the terms alone, before anything about the tables."""
        self.greets, self.pool = greets, pool or WorkerPool(jobs=1)
        self.settings, self.table, self.journal = settings, cache(table), journal or Journal()
        self.watch: Callable[[], None] = lambda: None
        """Called during long work that the other side is waiting for."""
        self.terms, self._progress = terms_of(settings), progress
        self.job: Job | None = None
        self.rarest: list[int] = []
        """The smallest total in each of this side's columns."""
        self.psi, self.traffic, self._met = settings.align == "psi", 0, False

    @abstractmethod
    def script(self) -> Script[Result | None]:
        """This side's part, from first to last."""

    def talk(self) -> Script[Result | None]:
        try:
            return (yield from self.script())
        except UsageError as error:
            if not self._met:
                raise
            stop = Abort("table", error)
        except Abort as raised:
            stop = raised
        if stop.reason:
            yield Turn(Packet({"stop": stop.reason, "terms": self.terms}), None)
        raise stop.error

    def ask(self, letter: Packet | None, limit: int = 0) -> Script[Packet]:
        reply = (yield Turn(letter, MAX_FIELDS + limit)) or Packet()
        self._met = "stop" not in reply.fields
        if not self._met:
            if reply.fields["stop"] == "terms":
                raise self._disagreement(reply) or malformed("terms")
            raise _REASONS.get(reply.field("stop", str), lambda: malformed("reason"))()
        return reply

    def hang_up(self) -> Script[None]:
        """Nothing that goes wrong after this is told to the other side."""
        self._met = False
        yield HANG_UP

    def hello(self) -> tuple[Packet, Packet]:
        """What this side says first, and the secrets of its blinded IDs."""

        def make() -> Packet:
            ids, rows = self.table().ids, len(self.table().rows)
            if self.psi:
                self.table().preflight()
            fields = Packet({"rows": rows, "nonce": secrets.token_hex(32)})
            if ids is None:
                return fields
            return fields | psi.blind(ids if self.psi else psi.as_one(ids), self.spread)

        own = self.journal.once(make)
        said = {"terms": self.terms, "rows": own.fields["rows"], "nonce": own.fields["nonce"]}
        return Packet(said, own.parts[:1]), own

    def agree(self, theirs: Packet) -> None:
        if error := self._disagreement(theirs):
            raise Abort("terms", error)

    def check_overlap(self, found: int, rows: int, *, least: int) -> None:
        least = self.settings.min_overlap or least
        if found == 0:
            text = "the tables have no ID in common. Check that both write their IDs alike."
            raise Abort("overlap", UsageError(text))
        if found < least:
            text = f"the tables have {count(found, 'ID')} in common, and --min-overlap is {least}."
            raise Abort("overlap", UsageError(text))
        if found < rows:
            notify(f"{found:,} of {self.role}'s {rows:,} rows are in both tables")

    def meet(self, ours: Packet, theirs: Packet) -> tuple[bytes, bytes]:
        """Check the other side's hello. Gives the name of the session, and its blinded IDs."""
        self.agree(theirs)
        rows, own_rows = theirs.number("rows", 1, MAX_ROWS), ours.fields["rows"]
        if not self.psi and rows != own_rows:
            sizes = f"You have {own_rows:,} and the other side has {rows:,}."
            raise Abort("rows", UsageError(f"{_REASONS['rows']()} {sizes}"))
        session = hashlib.sha256(b"".join(sorted([ours.token("nonce"), theirs.token("nonce")])))
        points = theirs.part(0, SIZE * (rows if self.psi else 1)) if ours.parts else b""
        return session.digest(), points

    def coded(self, places: Rows | None) -> list[Column]:
        def make() -> Packet:
            columns = self.table().code(places)
            fields, parts = catalogue(columns).fields, []
            while columns:  # Each is freed as it is copied.
                column = columns.pop(0)
                parts.append(np.asarray(column.codes, _width(column.levels)).tobytes())
            return Packet(fields, parts)

        kept = self.journal.once(make)
        return [
            Column(
                t.column, np.frombuffer(data, _width(k)), k, epsilon=t.epsilon, fraction=t.fraction
            )
            for t, k, data in zip(*read_catalogue(kept), kept.parts, strict=True)
        ]

    def streams(
        self, sizes: Sizes, titles: list[ColumnVariant], columns: Sequence[Codes], session: bytes
    ) -> Streams:
        job = Job(
            protocol=self.settings.spec,
            backend=self.settings.scheme,
            sizes=attrs.evolve(sizes, ladder=self.settings.rungs),
            titles=titles,
            learned={str(role): learned(self.settings, role, titles) for role in (CAROL, FELIX)},
        )
        self.job = job
        self.rarest = [min(filter(None, totals(c, int(c.max()) + 1))) for c in columns]
        return Streams(
            job,
            self.role,
            columns,
            two_stream=self.settings.two_stream,
            session=session,
            journal=self.journal,
            progress=self._step,
            workers=self.pool.workers(job.backend.parallelism),
        )

    def rounds(
        self, streams: Streams, letter: Packet, heard: Packet
    ) -> Script[tuple[Packet, Packet]]:
        """Run until nothing more is due. Gives what is left to send, and the last letter heard."""
        while streams.due:
            heard = yield from self.ask(letter, streams.due)
            streams.hear(heard)
            letter = streams.speak()
        return letter, heard

    def check_expected(self, other: "Side | None" = None) -> None:
        """`other` is given only where one user holds both tables."""
        rarest = {side.role: side.rarest for side in (self, other) if side}
        if self.job:
            self.job.check_expected(min(rarest.get(CAROL, []), default=None), rarest.get(FELIX))

    def commit(self, streams: Streams, session: bytes) -> tuple[Packet, Packet]:
        """This side's results with their salt, and the commitment to them."""
        opened = self.journal.once(lambda: closing.opening(streams.scores()))
        promise = closing.commitment(opened, self.role.holder, session)
        return opened, Packet({"commitment": promise.hex()})

    def promised(self, theirs: Packet, ours: Packet) -> bytes:
        if theirs.token("commitment") == ours.token("commitment"):
            raise PeerError(f"{self.role.holder.peer} echoed your commitment.")
        return theirs.token("commitment")

    def spread(self, activity: str, works: Iterable[Work[bytes]], total: int) -> bytes:
        """Join the points that these tasks give."""
        points = bytearray()

        def report() -> None:
            self._step(Progress(self.role, activity, len(points) // SIZE, total))

        report()
        for block in self.pool.workers("threads").run(works, report):
            points += block
            report()
        return bytes(points)

    def _step(self, step: Progress) -> None:
        self.watch()
        if self._progress:
            self._progress(step)

    def _disagreement(self, theirs: Packet) -> UsageError | None:
        found = differences(self.terms, theirs.field("terms", dict), self.settings.spec)
        return (
            UsageError(f"the two sides disagree: {found}. Use the same options.") if found else None
        )


def _width(levels: int) -> str:
    return "u1" if levels <= 256 else "<u2"
