"""The thresholds that a verdict is measured on: confidence levels, or values of Cramér's V."""

from fractions import Fraction
from functools import cache

import attrs
import gmpy2

from blindchi._base.errors import UsageError
from blindchi._results.feature import CONFIDENCE_LEVELS, Feature, threshold
from blindchi._tables.variant import ColumnVariant, exactly, plain

UNIT = 1 << 64
"""A threshold is a whole number of these parts of 1, rounded down."""
MAX_RUNGS = 16


@attrs.frozen
class Thresholds:
    strengths: tuple[float, ...] = ()
    """Values of Cramér's V, in order. With none, the rungs are the paper's confidence levels."""

    def __attrs_post_init__(self) -> None:
        if len(self) > MAX_RUNGS or not all(0 < v <= 1 for v in self.strengths):
            raise UsageError(
                f"--ladder takes up to {MAX_RUNGS} values of Cramér's V, above 0 and at most 1."
            )

    def __len__(self) -> int:
        return len(self.strengths or CONFIDENCE_LEVELS)

    def __str__(self) -> str:
        if self.strengths:
            return f"Cramér's V of {', '.join(map(plain, self.strengths))}"
        return f"confidence of {', '.join(f'{100 * c:g}%' for c in CONFIDENCE_LEVELS)}"

    def thresholds(self, *, levels: int, classes: int, rows: int) -> list[int]:
        """The least χ² on each rung."""
        if self.strengths:
            most = rows * (min(levels, classes) - 1) * UNIT
            return [Fraction(exactly(v)) ** 2 * most // 1 for v in self.strengths]
        dof = (levels - 1) * (classes - 1)
        return [dof and _quantile(confidence, dof) for confidence in CONFIDENCE_LEVELS]

    def feature(self, title: ColumnVariant, rungs: int, *, levels: int, classes: int) -> Feature:
        """A column that has reached so many rungs."""
        reached = [None, *(self.strengths or CONFIDENCE_LEVELS)][rungs]
        return Feature(
            name=str(title),
            **title._asdict(),
            levels=levels,
            dof=(levels - 1) * (classes - 1),
            chi2=None,
            p_value=None,
            p_adjusted=None,
            cramers_v=None,
            confidence=None if self.strengths else reached,
            cramers_v_at_least=(reached or 0.0) if self.strengths else None,
        )


@cache
def _quantile(confidence: float, dof: int) -> int:
    """Both sides must get the same number, and SciPy's last digits vary with the machine.

    So its answer is refined by secants, in MPFR, whose functions are correctly rounded.
    """
    with gmpy2.context(precision=192):
        a, beyond = gmpy2.mpfr(dof) / 2, 1 - gmpy2.mpfr(repr(confidence))
        x = gmpy2.mpfr(threshold(confidence, dof))
        for _ in range(3):
            here, near = (gmpy2.gamma_inc(a, y / 2) / gmpy2.gamma(a) for y in (x, x + 1 / UNIT))
            x += (beyond - here) / (near - here) / UNIT
        return int(gmpy2.floor(x * UNIT))
