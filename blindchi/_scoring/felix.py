"""Felix's part of a scoring, to be read beside Carol's."""

from blindchi._base.errors import Weight, notify
from blindchi._base.limits import LABEL_BITS, MAX_CLASSES
from blindchi._results.feature import Statistic
from blindchi._results.result import Result
from blindchi._scoring import entries
from blindchi._scoring.alignment import MOST_POINT_BYTES, Alignment
from blindchi._scoring.ending import Ending
from blindchi._scoring.endpoint import ScoringEndpoint
from blindchi._scoring.feasibility import check_offer
from blindchi._scoring.messages import Catalogue, Selection
from blindchi._scoring.signature import Sizes
from blindchi._session.endpoint import Abort, Script
from blindchi._session.packet import Packet
from blindchi._tables.coding.column import Column
from blindchi.spec import FELIX


class FelixsEndpoint(ScoringEndpoint):
    plays = FELIX

    def script(self) -> Script[Result | None]:
        settings = self.settings
        whole = self._settle_offer()
        aligned = Alignment.of(self)
        unsent = yield from aligned.as_felix()
        offered = whole or self.coded(aligned.places)
        reply = aligned.conclude((yield from self._offer(unsent, offered)))

        may_be_wide = settings.signature.takes_wide_labels and not settings.two_stream
        selection = Selection.decode(reply, len(offered), may_be_wide=may_be_wide)
        if selection.is_wide:
            self._admit_a_wide_label()
        columns = [offered[place] for place in selection.columns]
        variants = [column.title for column in columns]
        levels = [column.levels for column in columns]
        codes = [column.codes for column in columns]
        statistic: Statistic = "residual" if selection.is_wide else "pearson"
        sizes = Sizes(len(codes[0]), selection.classes, levels, settings.thresholds, statistic)
        self.count(codes)
        runs = self.start_runs(sizes, variants, codes, aligned.session)
        self.compare_trials(settings.spec, self.trial(runs.plan), reply)
        runs.lockstep.receive(reply)
        self.spend()
        last = yield from self.exchange_rounds(runs.lockstep, Packet())

        ending = Ending.of(self, runs, aligned.session)
        results = yield from ending.as_felix(last.unsent, last.received or reply)
        if results is None:
            return None
        traffic = aligned.traffic + runs.lockstep.traffic
        job = runs.job.scored_by("anova") if results.is_numeric else runs.job
        return job.result(results.scores, traffic, results.present)

    def _settle_offer(self) -> list[Column] | None:
        """On his whole table, before any invite. Gives its columns if all his rows are scored."""
        is_final = not self.settings.matching.may_drop_rows
        if not is_final and self.journal.has(entries.HELLO):
            return None
        columns = self.coded() if is_final else self.table().code()
        if not self.paired:  # On one machine the run itself soon says more.
            check_offer(self.settings, columns)
        return columns if is_final else None

    def _offer(self, unsent: Packet, columns: list[Column]) -> Script[Packet]:
        # Round 1's exact size waits on the number of classes, which comes with it.
        rows = len(columns[0].codes)
        most_ciphertexts = (MAX_CLASSES + len(columns)) * (rows + 8)
        limit = most_ciphertexts * self.settings.scheme.ciphertext_size + MOST_POINT_BYTES
        return (yield from self.ask(unsent | Catalogue.of(columns).encode(), limit, is_loose=True))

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
