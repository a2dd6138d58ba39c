"""Felix's part of a scoring, to be read beside Carol's."""

from blindchi._base.errors import Weight, notify
from blindchi._base.limits import LABEL_BITS
from blindchi._results.feature import Statistic
from blindchi._results.result import Result
from blindchi._scoring.alignment import Alignment
from blindchi._scoring.ending import Ending
from blindchi._scoring.endpoint import ScoringEndpoint
from blindchi._scoring.messages import Selection
from blindchi._scoring.signature import Sizes
from blindchi._session.endpoint import Abort, Script
from blindchi._session.packet import Packet
from blindchi.spec import FELIX


class FelixsEndpoint(ScoringEndpoint):
    plays = FELIX

    def script(self) -> Script[Result | None]:
        aligned = yield from Alignment.of(self).as_felix()

        settings = self.settings
        may_be_wide = settings.signature.takes_wide_labels and not settings.two_stream
        selection = Selection.decode(aligned.reply, len(aligned.columns), may_be_wide=may_be_wide)
        if selection.is_wide:
            self._admit_a_wide_label()
        columns = [aligned.columns[place] for place in selection.columns]
        variants = [column.title for column in columns]
        levels = [column.levels for column in columns]
        codes = [column.codes for column in columns]
        statistic: Statistic = "residual" if selection.is_wide else "pearson"
        sizes = Sizes(len(codes[0]), selection.classes, levels, settings.thresholds, statistic)
        self.count(codes)
        runs = self.start_runs(sizes, variants, codes, aligned.session)
        self.compare_trials(settings.spec, self.trial(runs.plan), aligned.reply)
        runs.lockstep.receive(aligned.reply)
        self.spend()
        last = yield from self.exchange_rounds(runs.lockstep, Packet())

        ending = Ending.of(self, runs, aligned.session)
        results = yield from ending.as_felix(last.unsent, last.received or aligned.reply)
        if results is None:
            return None
        traffic = aligned.traffic + runs.lockstep.traffic
        job = runs.job.scored_by("anova") if results.is_numeric else runs.job
        return job.result(results.scores, traffic, results.present)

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
