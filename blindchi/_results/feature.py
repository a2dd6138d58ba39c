"""A column's χ², and what follows from it."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate

import attrs
from scipy import special

from blindchi._tables.variant import ColumnVariant

CONFIDENCE_LEVELS = (0.9, 0.95, 0.99, 0.995, 0.999)
"""The rows of the paper's table."""


@attrs.frozen(kw_only=True)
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

    def reaches(self, confidence: float) -> bool:
        """Whether it is known to."""
        if self.chi2 is None:
            return (self.confidence or 0) >= confidence
        return self.dof > 0 and self.chi2 >= threshold(confidence, self.dof)


def feature(
    title: ColumnVariant, statistic: Fraction, *, levels: int, classes: int, rows: int
) -> Feature:
    dof = (levels - 1) * (classes - 1)
    chi2 = float(statistic) if dof else 0.0
    met = [level for level in CONFIDENCE_LEVELS if dof and chi2 >= threshold(level, dof)]
    return Feature(
        name=str(title),
        **title._asdict(),
        levels=levels,
        dof=dof,
        chi2=chi2,
        p_value=float(special.chdtrc(dof, chi2)) if dof else 1.0,
        confidence=max(met, default=None),
        cramers_v=math.sqrt(statistic / (rows * (min(levels, classes) - 1))) if dof else 0.0,
    )


def ranked(features: Sequence[Feature]) -> tuple[Feature, ...]:
    """Best first, with any p-values adjusted for there being so many."""
    if any(feature.chi2 is None for feature in features):
        return tuple(sorted(features, key=lambda f: -(f.confidence or f.cramers_v_at_least or 0)))
    order = sorted(features, key=lambda feature: log_p(feature.chi2 or 0, feature.dof))
    scaled = [(f.p_value or 0) * len(order) / rank for rank, f in enumerate(order, 1)]
    adjusted = list(accumulate(reversed(scaled), min))[::-1]
    return tuple(attrs.evolve(f, p_adjusted=p) for f, p in zip(order, adjusted, strict=True))


def threshold(confidence: float, dof: int) -> float:
    """The least χ² that reaches a confidence level."""
    return float(special.chdtri(dof, 1 - confidence))


def log_p(chi2: float, dof: int) -> float:
    """ln p, which still tells columns apart where p itself rounds to 0 or 1."""
    if dof == 0:
        return 0.0
    p = float(special.chdtrc(dof, chi2))
    if p > 0.5:
        return math.log1p(-special.chdtr(dof, chi2))
    if p > 1e-300:
        return math.log(p)
    # Γ(a, x) = x^(a−1)·e^−x·Σ_k (a − 1)…(a − k) / x^k. This far out x > a, and the terms shrink.
    a, x = dof / 2, chi2 / 2
    k, term, total = 0, 1.0, 1.0
    while abs(term) > 1e-17:
        k += 1
        term *= (a - k) / x
        total += term
    return (a - 1) * math.log(x) - x - math.lgamma(a) + math.log(total)
