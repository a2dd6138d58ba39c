"""What Carol's and Felix's sides of a scoring share."""

from collections.abc import Callable, Sequence
from datetime import date
from functools import cache, partial
from typing import TYPE_CHECKING, ClassVar

import attrs
import numpy as np

from blindchi._base.errors import PeerError, UsageError, notify
from blindchi._base.text import listing
from blindchi._results.feature import Feature, with_adjusted_p
from blindchi._results.occasion import Occasion
from blindchi._results.overview import Overview
from blindchi._results.result import Result
from blindchi._results.verdicts import Evidence, decided
from blindchi._scoring import entries
from blindchi._scoring.disclosure import learned
from blindchi._scoring.job import Job
from blindchi._scoring.messages import Catalogue
from blindchi._scoring.rare_levels import Pooling
from blindchi._scoring.runs import ScoringRuns
from blindchi._scoring.settings import Settings
from blindchi._scoring.signature import Sizes
from blindchi._session.endpoint import Endpoint, ProgressCallback, Reasons
from blindchi._session.handshake import SessionParameters
from blindchi._session.journal import InputChanged, Journal
from blindchi._session.packet import Packet
from blindchi._tables.coding.column import Codes, Column
from blindchi._tables.party_table import PartyTable
from blindchi._tables.table import Rows
from blindchi._workers.pool import WorkerPool
from blindchi.backends import Randomness
from blindchi.spec import CAROL, FELIX, Role

if TYPE_CHECKING:
    import polars as pl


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
        "proof": lambda: PeerError(
            "Felix refused Carol's message, as it does not prove that it holds labels. He sent no "
            "answer. If she did not cheat, check that both run the same release."
        ),
        "budget": lambda: PeerError(
            "Felix's ledger cannot pay for this run, so he sent no answer. Ask for a new invite."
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
        self.is_current = True
        """False if the run began under an earlier release, and so must say what that one did."""

    def settle_revision(self) -> None:
        """Call it before anything is journalled."""
        self.is_current = self.journal.has(entries.REVISION) or not self.journal.has(entries.HELLO)
        if self.is_current:
            self.journal.once(entries.REVISION, lambda: Packet({"revision": 2}))

    def coded(self, places: Rows | None = None) -> list[Column]:
        """This side's columns, on all its rows or those at these places."""

        def make() -> Packet:
            table = self.table()
            columns = table.code() if places is None else table.code_at(places)
            order = {"ordered": [column.ordered for column in columns]} if self.is_current else {}
            return _pack(columns) | Packet(order)

        return _unpack(self.journal.once(entries.COLUMNS, make))

    def start_runs(
        self,
        sizes: Sizes,
        chosen: Catalogue,
        pooling: Pooling,
        columns: Sequence[Codes],
        session: bytes,
        randomness: Randomness | None = None,
    ) -> ScoringRuns:
        settings = self.settings
        job = Job(
            signature=settings.signature,
            backend=settings.scheme,
            sizes=sizes,
            variants=pooling.extended(chosen.variants),
            learned={
                str(role): learned(settings, role, chosen.variants, has_sizes=any(chosen.smallest))
                for role in (CAROL, FELIX)
            },
            two_stream=settings.two_stream,
        )
        workers = self.pool.workers(settings.scheme.parallelism)
        start = partial(self.lockstep, session=session, workers=workers, randomness=randomness)
        return ScoringRuns(job, self.role, columns, start)

    def concluded(
        self,
        job: Job,
        features: Sequence[Feature],
        evidence: Sequence[Evidence],
        *,
        traffic: int,
        present: int,
        assumed_rows: int | None = None,
    ) -> Result:
        settings = self.settings
        if unreliable := listing(own.name for own in features if own.unreliable):
            notify(
                f"too few rows for the test's approximation in {unreliable}, so chi2 and "
                "p_value are unreliable there. Go by `significant`, which allows for that"
            )
        verdicts = decided(with_adjusted_p(features), evidence)
        occasion = Occasion(
            day=date.today(),
            label=settings.label,
            given=settings.given,
            baseline=tuple(settings.baseline),
        )
        return attrs.evolve(
            job.result(verdicts, traffic, present),
            overview=Overview.of(verdicts, assumed_rows),
            occasion=occasion,
        )

    def error_for(self, reason: str) -> Exception:
        error = super().error_for(reason)
        return self.with_advice_on_ids(str(error)) if reason in ("ids", "overlap") else error

    def with_advice_on_ids(self, text: str) -> UsageError:
        ids = self.ids_at_hand()
        if ids is None or self.paired:
            return UsageError(text)
        from blindchi._tables import id_advice  # Polars is slow to import.

        advice = id_advice.after_a_mismatch(ids, are_folded=self.settings.fold_ids)
        return UsageError(f"{text} {advice}.")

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
    orders = entry.fields.get("ordered", [0] * len(entry.blobs))
    parts = zip(catalogue.variants, catalogue.levels, orders, entry.blobs, strict=True)
    return [
        Column(
            variant.column,
            np.frombuffer(blob, _code_type(levels)),
            levels,
            ordered=ordered,
            epsilon=variant.epsilon,
            fraction=variant.fraction,
        )
        for variant, levels, ordered, blob in parts
    ]


def _code_type(levels: int) -> str:
    return "u1" if levels <= 256 else "<u2"
