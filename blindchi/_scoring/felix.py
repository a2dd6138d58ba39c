"""Felix's part of a scoring, to be read beside Carol's."""

from collections.abc import Sequence

import attrs

from blindchi._base.errors import PeerError, UsageError, Weight, notify
from blindchi._base.limits import LABEL_BITS, MAX_CLASSES
from blindchi._base.text import listing
from blindchi._results.feature import Statistic
from blindchi._results.reliability import is_unreliable
from blindchi._results.result import Result
from blindchi._results.skew import Skew
from blindchi._scoring import entries
from blindchi._scoring.alignment import MOST_POINT_BYTES, Alignment
from blindchi._scoring.ending import Ending
from blindchi._scoring.endpoint import ScoringEndpoint
from blindchi._scoring.feasibility import check_offer
from blindchi._scoring.judging import Judge, Totals
from blindchi._scoring.messages import Catalogue, Caution, LevelsInUse, Selection
from blindchi._scoring.rare_levels import Pooling, disclosed_size
from blindchi._scoring.signature import Sizes
from blindchi._scoring.spending import Spending, check_options
from blindchi._session.endpoint import Abort, Script
from blindchi._session.lockstep import Lockstep
from blindchi._session.packet import Packet
from blindchi._tables.coding.column import Column
from blindchi._tables.distinct import counts_of
from blindchi._tables.pooling import pooled
from blindchi._tables.table import Rows
from blindchi.backends import InvalidCiphertextError, InvalidKeyError
from blindchi.engine import InvalidProofError
from blindchi.spec import FELIX
from blindchi.spec.ir.nodes import Proved


class FelixsEndpoint(ScoringEndpoint):
    plays = FELIX

    totals: Sequence[Totals] = ()
    """How many rows have each level, in each column that is scored."""

    def script(self) -> Script[Result | None]:
        settings = self.settings
        self.settle_revision()
        whole, spending = self._settle_offer()
        aligned = Alignment.of(self)
        unsent = yield from aligned.as_felix()
        offered = self._on_the_rows_scored(whole, aligned.places)
        if spending.terms:
            unsent |= spending.terms.encode()
        tells_sizes = self.is_current and settings.discloses_sizes
        catalogue = Catalogue.of(offered, [*map(disclosed_size, offered)] if tells_sizes else ())
        rows = len(offered[0].codes)
        reply = aligned.conclude((yield from self._offer(unsent, catalogue, rows)))

        may_be_wide = settings.signature.takes_wide_labels and not settings.two_stream
        selection = Selection.decode(reply, len(offered), may_be_wide=may_be_wide)
        if selection.is_wide:
            self._admit_a_wide_label()
        chosen = catalogue.at(selection.columns)
        columns = [offered[place] for place in selection.columns]
        fewest = selection.fewest if settings.pools else None
        pooling = Pooling.of(chosen, fewest, rows=rows, classes=selection.classes)
        copies = [
            pooled(columns[place].codes, columns[place].ordered, pooling.fewest)
            for place in pooling.columns
        ]
        in_use = LevelsInUse([int(copy.max()) + 1 for copy in copies])
        codes = [column.codes for column in columns]
        self.totals = [counts_of(own).tolist() for own in codes]

        statistic: Statistic = "residual" if selection.is_wide else "pearson"
        levels = pooling.extended(chosen.levels)
        variance = spending.terms.variance if spending.terms else 1
        sizes = Sizes(rows, selection.classes, levels, settings.thresholds, statistic, variance)
        runs = self.start_runs(
            sizes, chosen, pooling, codes + copies, aligned.session, spending.randomness
        )
        self.compare_trials(settings.spec, self.trial(runs.plan), reply)
        self._receive(runs.lockstep, reply)
        self.spend()
        answer = runs.lockstep.send()
        try:
            spending.charge(chosen.variants, answer)
        except UsageError as error:
            raise Abort("budget", error) from None
        last = yield from self.exchange_rounds(runs.lockstep, answer)

        ending = Ending.of(self, runs, aligned.session)
        results = yield from ending.as_felix(last.unsent | in_use.encode(), last.received or reply)
        if results is None:
            self._note_rare_levels(chosen, selection.classes, rows)
            return None
        judge = Judge(
            job=runs.job.scored_by("anova") if results.is_numeric else runs.job,
            chosen=chosen,
            pooling=pooling,
            in_use=in_use.counts,
            present=results.present,
            skew=Skew.of_classes([1] * results.present, rows),
            level_totals=self.totals,
        )
        caution = results.caution or Caution(judge.discounts(results.scores))
        judged = judge.judged(results.scores, caution.discounts)
        features = [own.table.feature for own in judged]
        traffic = aligned.traffic + runs.lockstep.traffic
        return self.concluded(
            judge.job,
            features,
            [own.evidence for own in judged],
            traffic=traffic,
            present=judge.present,
            assumed_rows=judge.assumed_rows,
        )

    def _receive(self, lockstep: Lockstep, round_1: Packet) -> None:
        """Whether it is refused depends on what Carol sent, and on nothing of his."""
        try:
            lockstep.receive(round_1)
        except (InvalidProofError, InvalidKeyError, InvalidCiphertextError) as error:
            if not self.settings.spec.find(Proved):
                raise
            self.spend()
            raise Abort("proof", PeerError(f"{error}. She was sent no answer.")) from None

    def _note_rare_levels(self, chosen: Catalogue, classes: int, rows: int) -> None:
        """Where Carol is not told of them, she cannot allow for them."""
        even = [rows / classes] * classes
        columns = zip(chosen.variants, chosen.smallest, self.totals, strict=True)
        rare = listing(
            str(variant)
            for variant, told, totals in columns
            if not told and is_unreliable(even, totals, rows)
        )
        if rare and not (self.paired or self.settings.signature.adds_noise):
            notify(
                f"too few rows have some value of {rare} for Carol's verdict to be trusted, and "
                "she is not told so. Fewer --bins would help"
            )

    def _settle_offer(self) -> tuple[list[Column] | None, Spending]:
        """On his whole table, before any invite. Gives its columns, unless cuts follow the rows."""
        settings = self.settings
        check_options(settings)
        is_new = not self.journal.has(entries.HELLO)
        is_final = settings.signature.adds_noise or not settings.matching.may_drop_rows
        if not (is_final or is_new):
            return None, Spending(settings, [], is_new=False)
        columns = self.coded() if is_final else self.table().code()
        if not self.paired:  # On one machine the run itself soon says more.
            check_offer(settings, columns)
        return columns if is_final else None, Spending(settings, columns, is_new=is_new)

    def _on_the_rows_scored(self, whole: list[Column] | None, places: Rows | None) -> list[Column]:
        if whole is None:
            return self.coded(places)
        if places is None:
            return whole
        # A level that these rows lack stays, as that it does is a secret.
        return [attrs.evolve(column, codes=column.codes[places]) for column in whole]

    def _offer(self, unsent: Packet, catalogue: Catalogue, rows: int) -> Script[Packet]:
        # Round 1's exact size waits on the number of classes, which comes with it.
        most_ciphertexts = (MAX_CLASSES + len(catalogue.levels)) * (rows + 8)
        limit = most_ciphertexts * self.settings.scheme.ciphertext_size + MOST_POINT_BYTES
        return (yield from self.ask(unsent | catalogue.encode(), limit, is_loose=True))

    def _admit_a_wide_label(self) -> None:
        if self.settings.plain_labels:
            # Only a Carol of an earlier release gets this far, and she knows no better reason.
            raise Abort(self.usage_reason, self.error_for("wide label"))
        if not self.paired:
            notify(
                f"Carol's label in this run is wide: a {LABEL_BITS}-bit number for each row, which "
                f"can read about {LABEL_BITS} rows of each column. --plain-labels refuses that",
                Weight.DECIDED,
            )
