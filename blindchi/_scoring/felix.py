"""Felix's part of a scoring, to be read beside Carol's."""

from collections.abc import Sequence

from blindchi._base.errors import Weight, notify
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
from blindchi._session.endpoint import Abort, Script
from blindchi._session.packet import Packet
from blindchi._tables.coding.column import Column
from blindchi._tables.distinct import counts_of
from blindchi._tables.pooling import pooled
from blindchi.spec import FELIX


class FelixsEndpoint(ScoringEndpoint):
    plays = FELIX

    totals: Sequence[Totals] = ()
    """How many rows have each level, in each column that is scored."""

    def script(self) -> Script[Result | None]:
        settings = self.settings
        self.settle_revision()
        whole = self._settle_offer()
        aligned = Alignment.of(self)
        unsent = yield from aligned.as_felix()
        offered = whole or self.coded(aligned.places)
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
        sizes = Sizes(rows, selection.classes, levels, settings.thresholds, statistic)
        runs = self.start_runs(sizes, chosen, pooling, codes + copies, aligned.session)
        self.compare_trials(settings.spec, self.trial(runs.plan), reply)
        runs.lockstep.receive(reply)
        self.spend()
        last = yield from self.exchange_rounds(runs.lockstep, Packet())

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
        return self.concluded(judge, features, [own.evidence for own in judged], traffic)

    def _note_rare_levels(self, chosen: Catalogue, classes: int, rows: int) -> None:
        """Where Carol is not told of them, she cannot allow for them."""
        even = [rows / classes] * classes
        columns = zip(chosen.variants, chosen.smallest, self.totals, strict=True)
        rare = listing(
            str(variant)
            for variant, told, totals in columns
            if not told and is_unreliable(even, totals, rows)
        )
        if rare and not self.paired:
            notify(
                f"too few rows have some value of {rare} for Carol's verdict to be trusted, and "
                "she is not told so. Fewer --bins would help"
            )

    def _settle_offer(self) -> list[Column] | None:
        """On his whole table, before any invite. Gives its columns if all his rows are scored."""
        is_final = not self.settings.matching.may_drop_rows
        if not is_final and self.journal.has(entries.HELLO):
            return None
        columns = self.coded() if is_final else self.table().code()
        if not self.paired:  # On one machine the run itself soon says more.
            check_offer(self.settings, columns)
        return columns if is_final else None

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
