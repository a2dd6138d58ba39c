"""The thresholds that a verdict is measured on: confidence levels, or values of Cramér's V."""

import math
from fractions import Fraction

import attrs

from blindchi._base.errors import UsageError
from blindchi._results.feature import (
    CONFIDENCE_LEVELS,
    Feature,
    degrees_of_freedom,
    largest_chi2,
    percent,
)
from blindchi._tables.variant import ColumnVariant, exactly, plain

UNIT = 1 << 64
"""A threshold on χ² is in fixed point: multiplied by this, and rounded down."""
MAX_THRESHOLDS = 16


@attrs.frozen
class Thresholds:
    strengths: tuple[float, ...] = ()
    """Values of Cramér's V, in rising order. With none, the paper's confidence levels are used."""

    def __attrs_post_init__(self) -> None:
        if len(self) > MAX_THRESHOLDS or not all(0 < v <= 1 for v in self.strengths):
            raise UsageError(
                f"--ladder takes up to {MAX_THRESHOLDS} values of Cramér's V, "
                "above 0 and at most 1."
            )

    def __len__(self) -> int:
        return len(self.strengths or CONFIDENCE_LEVELS)

    def __str__(self) -> str:
        if self.strengths:
            return f"Cramér's V of {', '.join(map(plain, self.strengths))}"
        return f"confidence of {', '.join(map(percent, CONFIDENCE_LEVELS))}"

    def thresholds(self, *, levels: int, classes: int, rows: int) -> list[int]:
        """The least χ² that reaches each threshold, in fixed point."""
        if self.strengths:
            largest = largest_chi2(levels, classes, rows) * UNIT
            return [math.floor(Fraction(exactly(v)) ** 2 * largest) for v in self.strengths]
        dof = degrees_of_freedom(levels, classes)
        if dof == 0:
            return [0] * len(CONFIDENCE_LEVELS)
        from blindchi._results.quantiles import quantile  # SciPy and gmpy2 are slow to load.

        return [quantile(confidence, dof, UNIT) for confidence in CONFIDENCE_LEVELS]

    def feature(
        self, variant: ColumnVariant, reached: int, *, levels: int, classes: int
    ) -> Feature:
        """The score of a column of which we know only how many thresholds it has reached."""
        confidence = None
        cramers_v_at_least = None
        if self.strengths:
            cramers_v_at_least = (0.0, *self.strengths)[reached]
        else:
            confidence = (None, *CONFIDENCE_LEVELS)[reached]
        return Feature(
            name=str(variant),
            column=variant.column,
            epsilon=variant.epsilon,
            fraction=variant.fraction,
            levels=levels,
            dof=degrees_of_freedom(levels, classes),
            chi2=None,
            p_value=None,
            p_adjusted=None,
            cramers_v=None,
            confidence=confidence,
            cramers_v_at_least=cramers_v_at_least,
        )
