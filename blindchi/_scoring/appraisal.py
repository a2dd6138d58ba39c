"""Each column's worth in Carol's own terms, from what she knows once the rounds are over."""

import math
from functools import cached_property

import attrs

from blindchi._results.evidence import information_value
from blindchi._results.feature import Counts, Feature, amended
from blindchi._results.worth import AucModel, Estimate, Term, share_explained
from blindchi._scoring.judging import Judged, Scored, Totals


@attrs.frozen(kw_only=True, slots=False, repr=False)
class Appraiser:
    rows: int
    class_totals: Totals | None
    """None for a numeric label."""
    quality: float | None
    """Her model's AUC, or its share of the variance. Without it nothing is estimated."""
    terms: int

    def appraised(self, judged: Judged, smallest: int | None, counts: Counts | None) -> Feature:
        feature = amended(judged.table.feature, counts=counts)
        if self.quality is None or feature.chi2 is None:
            return feature
        share, levels = self._share(judged, has_counts=counts is not None)
        if self.class_totals is None:
            value, *bounds = (own * (1 - self.quality) for own in share)
            return amended(feature, variance_share=value, worth_range=tuple(bounds))

        if counts:
            term = Term.of_table(counts)
        elif levels == 2:
            term = self._flag(smallest if feature.levels == 2 else None, share.value)
        else:
            term = Term.normal(levels)
        value, *bounds = self._model.gain(share, term)
        return amended(
            feature,
            auc_gain=value,
            worth_range=tuple(bounds),
            information_value=counts and information_value(counts),
        )

    def _share(self, judged: Judged, *, has_counts: bool) -> tuple[Estimate, int]:
        """Of her residuals, with the levels of the table that shows it.

        A few rows can make χ² huge and add little. The term's shape allows for that where it is
        known, and the discount or the pooled copy where it is not.
        """
        table, copy, _ = judged
        cautious = self._explained(table)
        if has_counts or table.feature.levels == 2:
            as_read = self._explained(table._replace(discount=None))
            return as_read._replace(low=cautious.low), table.feature.levels
        if copy and (pooled := self._explained(copy)) > cautious:
            return pooled, copy.feature.levels
        return cautious, table.feature.levels

    def _explained(self, scored: Scored) -> Estimate:
        chi2 = (scored.discount or 1) * (scored.feature.chi2 or 0)
        return share_explained(chi2, scored.feature.dof, self.rows - self.terms)

    def _flag(self, smallest: int | None, share: float) -> Term:
        """Its rarer level is known within a factor of 2, and must be able to explain the share."""
        rarer = min(0.5, math.sqrt(2) * smallest / self.rows) if smallest else 0.5
        odds = rarer / (1 - rarer)
        class_odds = self._model.rarer / (1 - self._model.rarer)
        if share:
            odds = min(max(odds, class_odds * share), class_odds / share)
        return Term.flag(float(f"{odds / (1 + odds):.2g}"))  # So that columns share their curves.

    @cached_property
    def _model(self) -> AucModel:
        rarer = min(filter(None, self.class_totals or ()))
        return AucModel(rarer / self.rows, self.quality or 0.5)
