"""How far each score can be trusted, by what one side knows of the label and of the levels."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import attrs

from blindchi._results import tails, verdicts
from blindchi._results.feature import Feature, amended, threshold_reached
from blindchi._results.reliability import is_unreliable
from blindchi._results.skew import Skew
from blindchi._results.verdicts import Evidence
from blindchi._scoring.job import Job
from blindchi._scoring.messages import Catalogue, Discounts
from blindchi._scoring.rare_levels import Pooling, sizes_under_noise

Totals = Sequence[int]
"""How many rows have each level, or each class."""

_ROWS_FOR_A_MEAN = 32


class Scored(NamedTuple):
    """One column's table as it was read, or its pooled copy."""

    feature: Feature
    discount: float | None
    signal: float = 1
    """Under noise on the counts, the share of its rows that it is worth."""


class Judged(NamedTuple):
    table: Scored
    copy: Scored | None
    """Only if the table needs one, and it has two levels or more."""
    evidence: Evidence


@attrs.frozen(kw_only=True, slots=False, repr=False)
class Judge:
    job: Job
    chosen: Catalogue
    pooling: Pooling
    in_use: Sequence[int]
    """How many levels of each pooled copy have rows."""
    present: int
    """How many classes occur in the rows scored."""
    skew: Skew
    class_totals: Totals | None = None
    level_totals: Sequence[Totals] | None = None
    """Each is given only if this side has it. Otherwise it is taken to be even."""

    def discounts(self, scores: Sequence[Fraction]) -> Discounts:
        sizes = [*map(self._smallest, range(len(self.chosen.levels)))]
        sizes += [self.pooling.fewest] * len(self.in_use)
        discounts: list[float | None] = [None] * len(sizes)
        for place, size in enumerate(sizes):
            if (
                self._falls_short(place, size)
                and (feature := self._feature(place, scores[place])).dof
            ):
                share = self.skew.discount(size, self._least_chi2(feature))
                discounts[place] = float(f"{share:.2g}")  # They may be shared, so no more digits.
        return discounts

    def judged(self, scores: Sequence[Fraction], discounts: Discounts) -> list[Judged]:
        features = map(self._feature, range(len(scores)), scores)
        scored = [*map(Scored, features, discounts)]
        columns = len(self.chosen.levels)
        copies = dict(zip(self.pooling.columns, scored[columns:], strict=True))
        judged = []
        for place, table in enumerate(scored[:columns]):
            copy = copies.get(place)
            if table.discount is None or (copy and copy.feature.dof == 0):
                copy = None
            marked = amended(
                table.feature,
                unreliable=self._is_unreliable(place, table),
                pooled_levels=copy and copy.feature.levels,
            )
            judged.append(
                Judged(Scored(marked, table.discount), copy, self._weighed(place, table, copy))
            )
        return judged

    @property
    def assumed_rows(self) -> int | None:
        """What each level is taken to have, if this side has no way to know."""
        pairs = zip(self._known_sizes, self.chosen.levels, strict=True)
        is_assumed = any(size is None and levels > 1 for size, levels in pairs)
        return self._needed if is_assumed and not self._assumes_the_worst else None

    def _falls_short(self, place: int, size: int) -> bool:
        if size < self._needed:
            return True
        levels = self.chosen.levels
        return place < len(levels) and self.skew.may_spread_unevenly(size, levels[place])

    @property
    def _assumes_the_worst(self) -> bool:
        """Of the sizes that thresholds hide."""
        return self.job.signature.uses_thresholds and self.skew.is_too_rare_to_assume(self._needed)

    def _weighed(self, place: int, table: Scored, copy: Scored | None) -> Evidence:
        own = self._evidence(table)
        as_read = table.feature.p_value
        if table.discount is None:
            return own
        if copy:
            log_p = min(own.log_p, self._evidence(copy).log_p)
            return Evidence(log_p, as_read, verdicts.ONLY_IN_RARE_VALUES)
        if table.feature.epsilon and as_read is not None:
            return Evidence(own.log_p, as_read, verdicts.HIDDEN_BY_NOISE)
        if self._assumes_the_worst and self._known_sizes[place] is None:
            has_reached = threshold_reached(table.feature) > 0
            return Evidence(own.log_p, 0 if has_reached else None, verdicts.HIDDEN_BY_THRESHOLDS)
        if self.job.sizes.statistic == "anova" and self._smallest(place) >= _ROWS_FOR_A_MEAN:
            return Evidence(own.log_p, as_read, verdicts.MAY_ONLY_VARY_MORE)
        return Evidence(own.log_p, 0, verdicts.TOO_FEW_ROWS)

    def _evidence(self, table: Scored) -> Evidence:
        feature, discount, _ = table
        revealed = verdicts.as_revealed(feature, self.job.sizes.classes, self.job.sizes.rows)
        if discount is None:
            return revealed
        # With one more degree of freedom, a single level's tail is Chernoff's bound.
        log_p = tails.log_p(discount * self._least_chi2(feature), feature.dof + 1)
        return Evidence(max(log_p, revealed.log_p))

    def _feature(self, place: int, score: Fraction) -> Feature:
        job, copy = self.job, place - len(self.chosen.levels)
        levels = self.in_use[copy] if copy >= 0 else self.chosen.levels[place]
        return job.signature.feature(job.variants[place], score, levels, job.sizes, self.present)

    def _least_chi2(self, feature: Feature) -> float:
        return verdicts.least_chi2(feature, self.job.sizes.classes, self.job.sizes.rows)

    def _is_unreliable(self, place: int, table: Scored) -> bool:
        """By Cochran's rule, unless it does not apply, or the smallest level says more."""
        sizes = self.job.sizes
        has_both = self.class_totals and self.level_totals
        if sizes.is_wide or (self.chosen.smallest[place] and not has_both):
            return table.discount is not None

        def even(count: int) -> list[float]:
            return [sizes.rows / count] * count

        levels = self.level_totals[place] if self.level_totals else even(sizes.levels[place])
        return is_unreliable(self.class_totals or even(sizes.classes), levels, sizes.rows)

    def _smallest(self, place: int) -> int:
        if_even = max(1, self.job.sizes.rows // self.chosen.levels[place])
        return self._known_sizes[place] or (1 if self._assumes_the_worst else if_even)

    @cached_property
    def _needed(self) -> int:
        return self.skew.rows_needed(len(self.chosen.levels))

    @cached_property
    def _known_sizes(self) -> list[int | None]:
        """What Carol would know from afar goes first, so that every way to run agrees."""
        sizes = list(self.chosen.smallest)
        if not self.job.signature.uses_thresholds:
            noised = sizes_under_noise(self.chosen, self.job.sizes.rows)
            sizes = [told or bound for told, bound in zip(sizes, noised, strict=True)]
        if self.level_totals:
            pairs = zip(sizes, self.level_totals, strict=True)
            sizes = [size or min(filter(None, totals)) for size, totals in pairs]
        return sizes
