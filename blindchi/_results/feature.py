"""A column's χ², and what follows from it."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Literal

import attrs

from blindchi._base import arguments
from blindchi._results import tails
from blindchi._results.adjusting import benjamini_hochberg
from blindchi._tables.variant import ColumnVariant

CONFIDENCE_LEVELS = (0.9, 0.95, 0.99, 0.995, 0.999)
"""The rows of the paper's table."""

Statistic = Literal["pearson", "residual", "anova"]
"""χ² of the classes, χ² of what a model leaves unexplained of them, or ANOVA of a number."""

Counts = tuple[tuple[int, ...], ...]

ANOVA_FIELDS = ("f_statistic", "residual_dof")
"""The fields of a Feature that only a numeric label fills."""

_MOST_EXPLAINED = 1 - Fraction(1, 2**48)
"""So that F stays finite."""
_NEARLY_ONE = 0.99
"""Above this, a p-value has lost digits that its logarithm needs."""


@attrs.frozen(kw_only=True, slots=False)
class Feature:
    """One column's score. What the protocol does not reveal is None."""

    name: str
    levels: int
    dof: int
    chi2: float | None
    p_value: float | None
    confidence: float | None
    """The highest of the paper's levels that is met."""
    cramers_v: float | None
    p_adjusted: float | None = 1.0
    """By Benjamini and Hochberg's method, over all the columns scored."""
    cramers_v_at_least: float | None = None
    """The highest value on an agreed ladder that is met, or 0."""
    column: str = attrs.Factory(lambda self: self.name, takes_self=True)
    """The column that this is, or is a noised or partial copy of."""
    epsilon: float | None = None
    fraction: float | None = None
    unreliable: bool | None = attrs.field(default=None, eq=False)
    """Whether too few rows are expected in its cells for p to be trusted, as far as this side can
    tell. So two sides may differ in it. None in a result that was saved without it."""
    effect_size: float | None = None
    """`cramers_v`, corrected for what chance alone would give."""
    f_statistic: float | None = None
    """For a numeric label, whose `chi2` is n·η² and whose `cramers_v` is η."""
    residual_dof: int | None = None
    """The second degrees of freedom of `f_statistic`."""

    # The rest follow from all that this side knows, so two sides may differ in them.
    significant: bool | None = attrs.field(default=None, eq=False)
    """Whether it is shown to predict the label. None in a result that was saved without it."""
    cannot_tell: str | None = attrs.field(default=None, eq=False)
    """If the data cannot settle that: why, and what to try."""
    p_cautious: float | None = attrs.field(default=None, eq=False)
    """`p_value`, or where that cannot be trusted or was not revealed, a p that can be."""
    p_deciding: float | None = attrs.field(default=None, eq=False)
    """`p_cautious`, adjusted for the number of scores. It is significant if this is at most 5%."""
    pooled_levels: int | None = attrs.field(default=None, eq=False)
    """How many levels were left, if it was scored again with its small ones pooled."""
    auc_gain: float | None = attrs.field(default=None, eq=False)
    """An estimate of what it would add to Carol's AUC, if there are two classes."""
    variance_share: float | None = attrs.field(default=None, eq=False)
    """An estimate of the share of a numeric label's variance that it would add to hers."""
    worth_range: tuple[float, float] | None = attrs.field(default=None, eq=False)
    """Allowing for chance, at 95%, and for the shapes that the column could have."""
    counts: Counts | None = attrs.field(default=None, eq=False)
    """A row for each level, with an entry for each class, if the protocol reveals it."""
    information_value: float | None = attrs.field(default=None, eq=False)
    noisy_counts: Counts | None = attrs.field(default=None, eq=False)
    """As `counts`, with Felix's noise, so some may be negative. `chi2` then allows for that."""

    def reaches(self, confidence: float) -> bool:
        """Whether the column is known to reach this confidence level."""
        arguments.number("confidence", confidence)
        if self.chi2 is None or self.p_value is None:
            return (self.confidence or 0) >= confidence
        has_dof = self.dof > 0 and self.residual_dof != 0
        p = self.p_value if self.p_cautious is None else self.p_cautious
        return has_dof and 0 <= confidence < 1 and p <= 1 - confidence


def feature(
    variant: ColumnVariant, statistic: Fraction, *, levels: int, classes: int, rows: int
) -> Feature:
    """The score of a column whose χ² is known."""
    dof = degrees_of_freedom(levels, classes)
    if dof == 0:  # A constant column predicts nothing.
        chi2 = 0.0
        p_value = 1.0
        cramers_v = 0.0
    else:
        chi2 = float(statistic)
        p_value = tails.p_value(chi2, dof)
        cramers_v = min(1.0, math.sqrt(chi2 / largest_chi2(levels, classes, rows)))
    return Feature(
        name=str(variant),
        column=variant.column,
        epsilon=variant.epsilon,
        fraction=variant.fraction,
        levels=levels,
        dof=dof,
        chi2=chi2,
        p_value=p_value,
        confidence=_confidence(p_value),
        cramers_v=cramers_v,
        effect_size=effect_size(chi2, levels=levels, classes=classes, rows=rows),
    )


def anova_feature(
    variant: ColumnVariant, statistic: Fraction, *, levels: int, rows: int
) -> Feature:
    """The score of a column from n·η², where η² is the share of the variance that it explains."""
    from blindchi._results.f_tails import p_value_of_f

    dof, residual_dof = levels - 1, max(0, rows - levels)
    f_statistic, p_value = 0.0, 1.0
    if dof and residual_dof:
        explained = min(statistic / rows, _MOST_EXPLAINED)
        f_statistic = float(explained / dof / ((1 - explained) / residual_dof))
        p_value = p_value_of_f(f_statistic, dof, residual_dof)
    return attrs.evolve(
        feature(variant, statistic, levels=levels, classes=2, rows=rows),
        f_statistic=f_statistic,
        residual_dof=residual_dof,
        p_value=p_value,
        confidence=_confidence(p_value),
    )


def _confidence(p_value: float) -> float | None:
    for level in reversed(CONFIDENCE_LEVELS):
        if p_value <= 1 - level:
            return level
    return None


def ranked(features: Sequence[Feature]) -> tuple[Feature, ...]:
    """The features, best first, with any p-values adjusted for the number of tests."""
    if any(each.chi2 is None for each in features):
        return tuple(sorted(features, key=threshold_reached, reverse=True))
    return tuple(sorted(with_adjusted_p(features), key=log_p_of))


def with_adjusted_p(features: Sequence[Feature]) -> Sequence[Feature]:
    if any(each.chi2 is None for each in features):
        return features
    adjusted = benjamini_hochberg([each.p_value or 0 for each in features])
    return [amended(each, p_adjusted=p) for each, p in zip(features, adjusted, strict=True)]


def amended(feature: Feature, **changes: object) -> Feature:
    """As `attrs.evolve`, which takes five times as long over so many fields."""
    copy = object.__new__(Feature)
    vars(copy).update(vars(feature), **changes)
    return copy


def threshold_reached(feature: Feature) -> float:
    return feature.confidence or feature.cramers_v_at_least or 0


def degrees_of_freedom(levels: int, classes: int) -> int:
    return (levels - 1) * (classes - 1)


def largest_chi2(levels: int, classes: int, rows: int) -> int:
    """The χ² of a perfect association, at which Cramér's V is 1."""
    return rows * (min(levels, classes) - 1)


def effect_size(chi2: float, *, levels: int, classes: int, rows: int) -> float:
    """Cramér's V with the correction of Bergsma (2013), which takes out what chance would give."""
    fewer = min(levels, classes) - 1
    if fewer < 1 or rows <= fewer + 1:
        return 0.0
    excess = chi2 / rows - degrees_of_freedom(levels, classes) / (rows - 1)
    return math.sqrt(min(1, max(0, excess) / (fewer - fewer**2 / (rows - 1))))


def log_p_of(feature: Feature) -> float:
    if feature.p_value and tails.SMALLEST_P < feature.p_value < _NEARLY_ONE:
        return math.log(feature.p_value)
    if feature.f_statistic is None or feature.residual_dof is None:
        return tails.log_p(feature.chi2 or 0, feature.dof)
    from blindchi._results.f_tails import log_p_of_f

    return log_p_of_f(feature.f_statistic, feature.dof, feature.residual_dof)


def percent(confidence: float) -> str:
    return f"{100 * confidence:g}%"
