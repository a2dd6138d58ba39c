"""Each column's worth in Carol's own terms, from what she knows once the rounds are over."""

import math
from functools import cached_property

import attrs

from blindchi._results.evidence import information_value
from blindchi._results.feature import Counts, Feature, amended
from blindchi._results.worth import AucModel, Curve, Estimate, Term, share_explained
from blindchi._scoring.judging import Judged, Scored, Totals

_ROOM = 1.25
"""So that a level need not be pure to explain its share."""


@attrs.frozen(kw_only=True, slots=False, repr=False)
class Appraiser:
    rows: int
    class_totals: Totals | None
    """None for a numeric label."""
    quality: float | None
    """Her model's AUC, or its share of the variance. Without it nothing is estimated."""
    terms: int
    fewest: int
    """The rows in any level of a pooled copy."""
    _known_curves: dict[tuple[int, float, float], list[Curve]] = attrs.field(
        factory=dict, init=False
    )

    def appraised(self, judged: Judged, smallest: int | None, counts: Counts | None) -> Feature:
        feature = amended(judged.table.feature, counts=counts) if counts else judged.table.feature
        if self.quality is None or feature.chi2 is None:
            return feature
        share, shown_by = self._share(judged, has_counts=counts is not None)
        if self.class_totals is None:
            value, *bounds = (own * (1 - self.quality) for own in share)
            return amended(feature, variance_share=value, worth_range=tuple(bounds))

        levels = shown_by.feature.levels
        if counts:
            curves = self._model.curves([Term.of_table(counts)])
        elif shown_by is judged.copy:
            curves = self._curves(levels, self.fewest, self.rows, share.value)
        elif smallest:
            curves = self._curves(levels, smallest, 2 * smallest, share.value)
        else:
            if_even = self._curves(levels, self.rows, self.rows, share.value)
            curves = if_even + self._curves(levels, 1, 1, share.value)
        value, *bounds = self._model.gain(share, curves)
        return amended(
            feature,
            auc_gain=value,
            worth_range=tuple(bounds),
            information_value=counts and information_value(counts),
        )

    def _share(self, judged: Judged, *, has_counts: bool) -> tuple[Estimate, Scored]:
        """Of her residuals, with the table that shows it.

        A few rows can make χ² huge and add little. The term's shape allows for that where it is
        known, and the discount or the pooled copy where it is not.
        """
        table, copy, _ = judged
        cautious = self._explained(table)
        if has_counts or table.feature.levels == 2:
            as_read = self._explained(table._replace(discount=None))
            return as_read._replace(low=cautious.low), table
        if copy and (pooled := self._explained(copy)) > cautious:
            return pooled, copy
        return cautious, table

    def _explained(self, scored: Scored) -> Estimate:
        chi2 = (scored.discount or 1) * (scored.feature.chi2 or 0)
        free_rows = (self.rows - self.terms) * scored.signal
        return share_explained(chi2, scored.feature.dof, free_rows)

    def _curves(self, levels: int, least: int, most: int, share: float) -> list[Curve]:
        """Of the shapes that a column may have, by the rows in its smallest level.

        A score that comes from one small level is worth far less than one from all alike.
        """
        levels = max(2, levels)
        even = 1 / levels
        # A level cannot explain more than if all its rows had the rarer class.
        odds = _ROOM * share * self._model.rarer / (1 - self._model.rarer)
        able = odds / (1 + odds)
        low, high = (min(even, max(able, rows / self.rows)) for rows in (least, most))
        key = levels, low, high
        if key not in self._known_curves:
            self._known_curves[key] = self._model.curves(_terms(*key))
        return self._known_curves[key]

    @cached_property
    def _model(self) -> AucModel:
        rarer = min(filter(None, self.class_totals or ()))
        return AucModel(rarer / self.rows, self.quality or 0.5, self.rows)


def _terms(levels: int, low: float, high: float) -> list[Term]:
    """The likeliest first, if the smallest level has a share of the rows between those two."""
    even = 1 / levels
    likely = math.sqrt(low * high) if levels == 2 or high < even else min(even, 2 * low)
    flags = [Term.flag(own) for own in (low, 1 - low, high, 1 - high)]
    if levels == 2:
        return [Term.flag(likely), *flags]
    return [Term.graded(levels, likely), Term.graded(levels, even), *flags]
