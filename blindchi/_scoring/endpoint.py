"""What Carol's and Felix's sides of a scoring share."""

from collections.abc import Callable, Sequence
from datetime import date
from functools import cache, partial
from typing import TYPE_CHECKING, ClassVar, TypeVar

import attrs
import numpy as np

from blindchi._base.errors import PeerError, UsageError, notify
from blindchi._base.text import listing
from blindchi._results.feature import amended
from blindchi._results.occasion import Occasion
from blindchi._results.result import Result
from blindchi._scoring import entries
from blindchi._scoring.disclosure import learned
from blindchi._scoring.job import Job
from blindchi._scoring.messages import Catalogue
from blindchi._scoring.runs import ScoringRuns
from blindchi._scoring.settings import Settings
from blindchi._scoring.signature import Sizes
from blindchi._session.endpoint import Endpoint, ProgressCallback, Reasons
from blindchi._session.handshake import SessionParameters
from blindchi._session.journal import InputChanged, Journal
from blindchi._session.packet import Packet
from blindchi._tables.coding.column import Codes, Column
from blindchi._tables.distinct import counts_of
from blindchi._tables.party_table import PartyTable
from blindchi._tables.table import Rows
from blindchi._tables.variant import ColumnVariant
from blindchi._workers.pool import WorkerPool
from blindchi.spec import CAROL, FELIX, Role

if TYPE_CHECKING:
    import polars as pl

R = TypeVar("R", Result, Result | None)


class ScoringEndpoint(Endpoint[Result | None]):
    plays: ClassVar[Role]
    usage_reason = "table"
    reasons: ClassVar[Reasons] = {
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
        "wide label": lambda: UsageError(
            "Felix takes only plain classes (--plain-labels), and Carol's label is a number for "
            "each row. She must leave out --given, --baseline and --numeric-label."
        ),
        "results": lambda: PeerError(
            "the two streams gave different results, so one side used different data in each."
        ),
    }

    def __init__(
        self,
        settings: Settings,
        table: Callable[[], PartyTable],
        *,
        journal: Journal | None = None,
        progress: ProgressCallback = None,
        pool: WorkerPool | None = None,
        greets: bool = False,
        paired: bool = False,
    ) -> None:
        """`table` is called only if the journal lacks something that it must give.

        With `greets`, a turn is spent on the session parameters alone, before anything about
        the tables. With `paired`, one user holds both tables and has lined their rows up.
        """
        parameters = _parameters(settings, paired=paired)
        super().__init__(self.plays, parameters, journal=journal, progress=progress, pool=pool)
        self.is_spent = False
        self.settings = settings
        self.table = cache(table)
        self.greets = greets
        self.paired = paired
        self.job: Job | None = None
        self.totals: list[list[int]] = []
        """How many rows have each code, in each of this side's columns."""

    def coded(self, places: Rows | None = None) -> list[Column]:
        """This side's columns, on all its rows or those at these places."""

        def make() -> Packet:
            table = self.table()
            return _pack(table.code() if places is None else table.code_at(places))

        return _unpack(self.journal.once(entries.COLUMNS, make))

    def count(self, columns: Sequence[Codes]) -> None:
        self.totals = [counts_of(codes).tolist() for codes in columns]

    def start_runs(
        self,
        sizes: Sizes,
        variants: Sequence[ColumnVariant],
        columns: Sequence[Codes],
        session: bytes,
    ) -> ScoringRuns:
        settings = self.settings
        self.job = Job(
            signature=settings.signature,
            backend=settings.scheme,
            sizes=sizes,
            variants=variants,
            learned={str(role): learned(settings, role, variants) for role in (CAROL, FELIX)},
            two_stream=settings.two_stream,
        )
        workers = self.pool.workers(settings.scheme.parallelism)
        start = partial(self.lockstep, session=session, workers=workers)
        return ScoringRuns(self.job, self.role, columns, start)

    def marked(self, result: R, other: "ScoringEndpoint | None" = None) -> R:
        """Once the run is over, point out and mark the columns whose p cannot be trusted.

        `other` is given only where one user holds both tables.
        """
        totals = {endpoint.role: endpoint.totals for endpoint in (self, other) if endpoint}
        classes = next(iter(totals.get(CAROL, ())), None)
        names = self.job.unreliable(classes, totals.get(FELIX)) if self.job else []
        if self.job and names:
            fewer = "levels or classes" if self.job.sizes.classes > 2 else "levels"
            notify(
                f"too few rows for the test's approximation in {listing(names)}, so p is "
                f"unreliable there. Fewer --bins, or fewer {fewer}, would help"
            )
        if result is None:
            return result
        marked = set(names)
        features = (
            amended(feature, unreliable=feature.name in marked) for feature in result.features
        )
        return attrs.evolve(result, features=tuple(features), occasion=self._occasion())

    def _occasion(self) -> Occasion:
        settings = self.settings
        return Occasion(
            day=date.today(), label=settings.label, given=settings.given, baseline=settings.baseline
        )

    def error_for(self, reason: str) -> Exception:
        error = super().error_for(reason)
        return self.with_advice_on_ids(str(error)) if reason in ("ids", "overlap") else error

    def with_advice_on_ids(self, text: str) -> UsageError:
        ids = self.ids_at_hand()
        if ids is None or self.paired or self.settings.fold_ids:
            return UsageError(text)
        from blindchi._tables import id_advice  # Polars is slow to import.

        return UsageError(f"{text} {id_advice.after_a_mismatch(ids)}.")

    def ids_at_hand(self) -> "pl.Series | None":
        """Advice is no reason to insist on a table that has moved since a run by files began."""
        try:
            return self.table().ids
        except InputChanged:
            return None


def _parameters(settings: Settings, *, paired: bool) -> SessionParameters:
    if paired:  # One user's two sides cannot disagree, so the protocol's trial runs are spared.
        return SessionParameters({})
    from blindchi._scoring.session_parameters import ScoringParameters

    return ScoringParameters.of(settings)


def _pack(columns: list[Column]) -> Packet:
    """Empties the list, so that each column is freed as it is copied."""
    catalogue = Catalogue.of(columns)
    blobs = []
    while columns:
        column = columns.pop(0)
        blobs.append(np.asarray(column.codes, _code_type(column.levels)).tobytes())
    return catalogue.encode() | Packet(blobs=blobs)


def _unpack(entry: Packet) -> list[Column]:
    catalogue = Catalogue.decode(entry)
    columns = []
    for variant, levels, blob in zip(
        catalogue.variants, catalogue.levels, entry.blobs, strict=True
    ):
        codes = np.frombuffer(blob, _code_type(levels))
        columns.append(
            Column(
                variant.column, codes, levels, epsilon=variant.epsilon, fraction=variant.fraction
            )
        )
    return columns


def _code_type(levels: int) -> str:
    return "u1" if levels <= 256 else "<u2"
