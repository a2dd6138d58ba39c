"""Carol's part of a scoring, to be read beside Felix's."""

from collections.abc import Sequence

import numpy as np

from blindchi._base.errors import UsageError
from blindchi._base.text import suggestion
from blindchi._results.result import Result
from blindchi._scoring.alignment import Alignment
from blindchi._scoring.ending import Ending
from blindchi._scoring.endpoint import ScoringEndpoint
from blindchi._scoring.label import Label
from blindchi._scoring.messages import Catalogue, Selection
from blindchi._scoring.signature import Sizes
from blindchi._session.endpoint import Abort, Script
from blindchi._session.packet import Packet
from blindchi._tables.distinct import counts_of
from blindchi._tables.variant import ColumnVariant
from blindchi.spec import CAROL


class CarolsEndpoint(ScoringEndpoint):
    plays = CAROL

    def script(self) -> Script[Result]:
        settings = self.settings
        # A bad label shows now, before the invite is used.
        label = Label.of(settings, self.table, self.coded, self.journal)
        aligned = Alignment.of(self)
        offer, unsent = yield from aligned.as_carol()
        scored = label.at(aligned.places)
        offered = Catalogue.decode(offer)

        is_wide = label.numbers is not None
        selection = Selection(label.classes, self._choose(offered.variants), is_wide)
        variants = [offered.variants[place] for place in selection.columns]
        levels = [offered.levels[place] for place in selection.columns]
        sizes = Sizes(
            len(scored.codes), label.classes, levels, settings.thresholds, settings.statistic
        )
        self.count([] if settings.numeric_label else [scored.codes])
        runs = self.start_runs(sizes, variants, [scored.encrypted], aligned.session)
        trial = self.trial(runs.plan)
        self.compare_trials(settings.spec, trial, Packet())  # It is Felix who has both.
        answer = unsent | selection.encode() | trial
        last = yield from self.exchange_rounds(runs.lockstep, answer)
        self.spend()

        present = min(label.classes, int(np.count_nonzero(counts_of(scored.codes))))
        ending = Ending.of(self, runs, aligned.session)
        scores = yield from ending.as_carol(last.unsent, present)
        if present == 1:  # Felix must not hear of it.
            noun = "value" if settings.numeric_label else "class"
            raise Abort(None, UsageError(f"the label has one {noun} in the rows that both have."))
        return runs.job.result(scores, aligned.traffic + runs.lockstep.traffic, present)

    def check_greeting(self, packet: Packet) -> None:
        super().check_greeting(packet)
        is_wide = self.settings.statistic != "pearson"
        if is_wide and self.their_terms.get("plain-labels"):
            raise self.abort("wide label")

    def _choose(self, variants: Sequence[ColumnVariant]) -> list[int]:
        """A column's name chooses all its copies."""
        names = [{variant.column, str(variant)} for variant in variants]
        offered = set[str]().union(*names)
        for name in self.settings.columns:
            if name not in offered:
                hint = suggestion(name, offered)
                raise UsageError(f"Felix does not offer the column {name!r}.{hint}")
        wanted = set(self.settings.columns) or offered
        return [place for place, spellings in enumerate(names) if spellings & wanted]
