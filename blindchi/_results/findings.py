"""A result as every output sees it: with a verdict for each column, and counts over them all."""

from collections.abc import Sequence

import attrs

from blindchi._results.coverage import Coverage
from blindchi._results.feature import Feature, Statistic
from blindchi._results.noisy_counts import Noise
from blindchi._results.occasion import Occasion
from blindchi._results.overview import Overview, fullest, how_much_is_given


@attrs.frozen(kw_only=True)
class Findings:
    features: Sequence[Feature]
    overview: Overview | None
    """None if an earlier release saved only a selection, so that the rest is lost."""
    scored: int
    rows: int
    classes: int
    statistic: Statistic | None
    auc: float | None
    variance_share: float | None
    coverage: Coverage | None
    noise: Noise | None
    occasion: Occasion
    is_decided_afterwards: bool

    @property
    def totals(self) -> Overview:
        return self.overview or Overview.of(self.features)

    @property
    def has_p(self) -> bool:
        return not self.features or self.features[0].chi2 is not None

    @property
    def has_ladder(self) -> bool:
        return not self.has_p and self.features[0].cramers_v_at_least is not None

    @property
    def has_worth(self) -> bool:
        return self.has_p and (self.variance_share if self.is_numeric else self.auc) is not None

    @property
    def measure(self) -> str:
        """The best that the protocol reveals of a column."""
        if self.has_p:
            return "effect"
        return "Cramer's V, at least" if self.has_ladder else "confidence"

    @property
    def is_numeric(self) -> bool:
        return self.statistic == "anova"

    @property
    def has_model(self) -> bool:
        return self.statistic == "residual" or bool(self.occasion.given or self.occasion.baseline)

    @property
    def is_selection(self) -> bool:
        return len(self.features) < self.scored

    @property
    def to_buy(self) -> list[Feature]:
        """The significant columns that are shown, the surest first."""
        significant = [own for own in fullest(self.features) if own.significant]
        if len(significant) <= self.totals.significant:
            return significant
        # A selection has kept a lucky copy, and dropped the one that speaks for its column.
        return [own for own in significant if not is_a_copy(own)]

    @property
    def by_column(self) -> list[list[Feature]]:
        """Each column's copies, the least restricted first, in the order of those."""
        copies: dict[str, list[Feature]] = {own.column: [] for own in fullest(self.features)}
        for feature in sorted(self.features, key=how_much_is_given, reverse=True):
            copies[feature.column].append(feature)
        return list(copies.values())

    def worth(self, feature: Feature) -> float | None:
        return feature.variance_share if self.is_numeric else feature.auc_gain

    def worth_text(self, worth: float | None) -> str:
        if worth is None:
            return "-"
        return f"{worth:.1%}" if self.is_numeric else f"{worth:.3f}"


def is_a_copy(feature: Feature) -> bool:
    return bool(feature.epsilon or feature.fraction)
