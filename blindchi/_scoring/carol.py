"""Carol's part of a scoring, to be read beside Felix's."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from pathlib import Path

import attrs

from blindchi._base.errors import UsageError, Weight, notify
from blindchi._base.text import suggestion
from blindchi._privacy.accounting import DELTA
from blindchi._results.noisy_counts import Noise
from blindchi._results.result import Result, with_occasion
from blindchi._scoring import noisy
from blindchi._scoring.alignment import Alignment
from blindchi._scoring.appraisal import Appraiser
from blindchi._scoring.ending import Ending
from blindchi._scoring.endpoint import ScoringEndpoint
from blindchi._scoring.judging import Judge, Totals
from blindchi._scoring.label import Label, Scored
from blindchi._scoring.matched import save_matched
from blindchi._scoring.messages import Catalogue, Caution, LevelsInUse, NoiseTerms, Selection
from blindchi._scoring.rare_levels import Pooling, rounded_up
from blindchi._scoring.runs import ScoringRuns
from blindchi._scoring.signature import Sizes
from blindchi._session.endpoint import Abort, LastPackets, Script
from blindchi._session.journal import InputChanged
from blindchi._session.packet import Packet
from blindchi._tables.table import Rows
from blindchi._tables.variant import ColumnVariant
from blindchi.spec import CAROL


class CarolsEndpoint(ScoringEndpoint):
    plays = CAROL

    places: Rows | None = None
    """Those of her rows that both have, once an intersection has found them."""
    level_totals: Callable[[], Sequence[Totals]] | None = None
    """Felix's, where one user holds both tables."""

    def script(self) -> Script[Result]:
        settings = self.settings
        self.settle_revision()
        # A bad label shows now, before the invite is used.
        label = Label.of(settings, self.table, self.coded, self.journal, is_current=self.is_current)
        settings.signature.check_classes(label.classes)
        aligned = Alignment.of(self)
        offer, unsent = yield from aligned.as_carol()
        self.places = aligned.places
        scored = label.at(self.places, self.journal)
        offered = Catalogue.decode(offer)
        noise = NoiseTerms.decode(offer) if settings.signature.adds_noise else None

        places = self._choose(offered.variants)
        chosen = offered.at(places)
        pooling = self._pooling(label, chosen, scored.rows)
        selection = Selection(label.classes, places, scored.fit is not None, pooling.fewest)
        encrypted = aligned.in_the_rounds(scored.encrypted, absent=label.classes)
        sizes = Sizes(
            rows=encrypted.shape[-1],
            classes=label.classes,
            levels=pooling.extended(chosen.levels),
            thresholds=settings.thresholds,
            statistic=settings.statistic,
            variance=noise.variance if noise else 1,
        )
        runs = self.start_runs(sizes, chosen, pooling, [encrypted], aligned.session)
        trial = self.trial(runs.plan)
        self.compare_trials(settings.spec, trial, Packet())  # It is Felix who has both.
        answer = unsent | selection.encode() | trial
        last = yield from self.exchange_rounds(runs.lockstep, answer)
        self.spend()

        if noise:
            result = yield from self._from_noisy_counts(runs, last, aligned, scored, noise)
        else:
            judge = Judge(
                job=runs.job,
                chosen=chosen,
                pooling=pooling,
                in_use=LevelsInUse.decode(
                    last.received or Packet(), sizes.levels[len(places) :]
                ).counts,
                present=scored.present,
                skew=scored.skew(scored.rows),
                class_totals=scored.totals,
                level_totals=self.level_totals and self.level_totals(),
            )
            result = yield from self._from_scores(runs, last, aligned, scored, judge)
        result = attrs.evolve(
            result, coverage=None if self.places is None else label.coverage(self.places)
        )
        left_out = {own.column for own in offered.variants} - {
            own.column for own in chosen.variants
        }
        return with_occasion(result, class_names=tuple(label.names), not_chosen=len(left_out))

    def save_matches(self, path: str | None, inputs: Sequence[Path]) -> None:
        """Once she knows them. A failure must not cost her the result."""
        if path is None or self.places is None:
            return
        try:
            save_matched(Path(path), self.table(), self.places, inputs)
        except (UsageError, InputChanged) as error:
            notify(f"--matched is not written: {str(error).rstrip('.')}", Weight.MAY_BE_WRONG)

    def check_greeting(self, packet: Packet) -> None:
        super().check_greeting(packet)
        is_wide = self.settings.statistic != "pearson"
        if is_wide and self.their_terms.get("plain-labels"):
            raise self.abort("wide label")

    def _pooling(self, label: Label, chosen: Catalogue, rows: int) -> Pooling:
        """By her whole label, as Felix could choose the common rows so as to ask about a few."""
        if not (self.is_current and self.settings.pools and any(chosen.smallest)):
            return Pooling()
        needed = label.whole.skew(rows).rows_needed(len(chosen.levels))
        return Pooling.of(chosen, rounded_up(needed), rows=rows, classes=label.classes)

    def _warn(self, judge: Judge, scores: Sequence[Fraction]) -> Packet:
        if self.is_current and any(judge.chosen.smallest):
            return Caution(judge.discounts(scores)).encode()
        return Packet()

    def _from_scores(
        self, runs: ScoringRuns, last: LastPackets, aligned: Alignment, scored: Scored, judge: Judge
    ) -> Script[Result]:
        ending = Ending.of(self, runs, aligned.session)
        scores = yield from ending.as_carol(last.unsent, judge.present, partial(self._warn, judge))
        self._check_classes(scored)
        judged = judge.judged(scores, judge.discounts(scores))
        appraiser = self._appraiser(scored, judge.pooling.fewest)
        features = [*map(appraiser.appraised, judged, judge.chosen.smallest, runs.counts())]
        result = self.concluded(
            runs.job,
            features,
            [own.evidence for own in judged],
            traffic=aligned.traffic + runs.lockstep.traffic,
            present=scored.present,
            assumed_rows=judge.assumed_rows,
        )
        if self.settings.numeric_label:
            return attrs.evolve(result, variance_share=appraiser.quality)
        return attrs.evolve(result, auc=appraiser.quality)

    def _from_noisy_counts(
        self,
        runs: ScoringRuns,
        last: LastPackets,
        aligned: Alignment,
        scored: Scored,
        terms: NoiseTerms,
    ) -> Script[Result]:
        yield from self.tell(last.unsent)
        yield from self.hang_up()  # Felix must not learn whether a count could be decrypted.
        aligned.after_hanging_up()
        self._check_classes(scored)
        job = runs.job
        tables = [table for table in runs.counts() if table]
        if len(tables) < len(job.variants):
            raise UsageError(f"{job.protocol.name} does not give a table for each column.")
        judged = noisy.judged(job.variants, tables, scored.totals or [], terms.variance)
        appraiser = self._appraiser(scored, fewest=0)
        result = self.concluded(
            job,
            [appraiser.appraised(own, None, None) for own in judged],
            [own.evidence for own in judged],
            traffic=aligned.traffic + runs.lockstep.traffic,
            present=scored.present,
        )
        noise = Noise(
            epsilon=terms.epsilon, delta=DELTA, variance=terms.variance, rows=job.sizes.rows
        )
        return attrs.evolve(result, rows=scored.rows, auc=appraiser.quality, noise=noise)

    def _check_classes(self, scored: Scored) -> None:
        if scored.present == 1:  # Felix must not hear of it.
            noun = "value" if self.settings.numeric_label else "class"
            raise Abort(None, UsageError(f"the label has one {noun} in the rows that both have."))

    def _appraiser(self, scored: Scored, fewest: int) -> Appraiser:
        return Appraiser(
            rows=scored.rows,
            class_totals=scored.totals,
            quality=None if self.settings.signature.uses_thresholds else scored.quality,
            terms=scored.fit.terms if scored.fit else 0,
            fewest=fewest,
        )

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
