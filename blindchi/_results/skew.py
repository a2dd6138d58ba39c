"""How far a skewed label makes p too small for a level with few rows.

If a column is unrelated to the label, a level is a random sample of the rows, and adds the square
of its standardised sum to χ². The χ² distribution takes that sum for normal. Its true tail follows
from the *deviance*, twice the exponent of Chernoff's bound, which for a normal sum is the square
itself. See docs/verdicts.md.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Self

import attrs
import numpy as np
from numpy.typing import NDArray

from blindchi._results import tails
from blindchi._results.verdicts import SIGNIFICANCE
from blindchi._tables.coding.column import Codes, Floats

_LEAST_EXPECTED = 5
"""Rows of the rarest class in a level, as in Cochran's rule. Fewer make χ² too lumpy."""
_TOLERATED = 2
"""How many times too small a p may be, on the very smallest level that is trusted."""
_A_HANDFUL = 4
"""Fewer rows than this may be one slip or one person, so no verdict rests on such a level."""
_LONG_TAILS = 4
"""A kurtosis. That of a normal amount is 3."""
_FAR_SMALLER = 4
_RARE_CLASS = 0.1
_LEAST_DISCOUNT = 1e-6
_GROUPS = 512
"""Of nearly equal values, into which a wide label is summarised."""
_TILTS = 64
_STEEPEST_TILT = 40


class _Curves(NamedTuple):
    """Indexed by the size of a level, the side of the mean, the way of sampling, and the tilt."""

    squares: Floats
    deviances: Floats


@attrs.frozen(eq=False, repr=False, slots=False)
class Skew:
    values: Floats
    """Of the label or its residuals, with mean 0 and variance 1."""
    shares: Floats
    """Of the rows, for each value."""
    rows: int
    rarest: float
    """The share of the rarest class."""
    has_spread: bool = False
    """Whether the label is an amount, which one level may hold the extremes of."""

    @classmethod
    def of_classes(cls, totals: Sequence[float], rows: int) -> Self:
        """The rarest class is the worst. `totals` may be of more rows than are scored."""
        rarest = min(0.5, min(filter(None, totals)) / sum(totals))
        return cls._of(np.array([0.0, 1.0]), np.array([1 - rarest, rarest]), rows, rarest)

    @classmethod
    def of_vectors(cls, vectors: Codes, totals: Sequence[float] | None, rows: int) -> Self:
        """The vector with the longest tails is the worst. An amount has no class `totals`."""
        plain = cls.of_classes(totals or [1, 1], rows)
        varied = [_grouped(vector) for vector in vectors if vector.min() < vector.max()]
        each = (cls._of(values, shares, rows, plain.rarest) for values, shares in varied)
        worst = max(each, key=lambda own: float(own.shares @ own.values**4), default=plain)
        return attrs.evolve(worst, has_spread=totals is None)

    @classmethod
    def _of(cls, values: Floats, shares: Floats, rows: int, rarest: float) -> Self:
        centred = values - shares @ values
        return cls(centred / math.sqrt(shares @ centred**2), shares, rows, rarest)

    def rows_needed(self, tests: int) -> int:
        """The fewest that a level must have for p to be trusted, as far out as `tests` need it."""
        alpha = SIGNIFICANCE / tests
        square = tails.critical_value(1 - alpha, 1)
        needed = math.ceil(round(_LEAST_EXPECTED / self.rarest, 9))
        for place, size in enumerate(self._sizes):
            if size >= needed and self._tail(place, square) > _TOLERATED * alpha:
                needed = 2 * size
        return needed

    def may_spread_unevenly(self, smallest: int, levels: int) -> bool:
        """ANOVA is misled if a level that is far smaller than the rest also varies far more."""
        has_long_tails = self.has_spread and self.shares @ self.values**4 > _LONG_TAILS
        return bool(has_long_tails) and _FAR_SMALLER * smallest * levels < self.rows

    def is_too_rare_to_assume(self, needed: int) -> bool:
        """Whether so many rows are needed that most columns would have a level with fewer."""
        return self.rarest < _RARE_CLASS and _FAR_SMALLER * 2 * needed > self.rows

    def discount(self, smallest: int, chi2: float) -> float:
        """The least share of this χ² that is deviance, if no level has fewer rows than `smallest`.

        The χ² may be spread over any levels, in any parts. So this is the least ratio of deviance
        to square, over all those sizes and all squares up to χ².
        """
        squares, ratios = self._curves.squares, self._least_ratios
        first = min(smallest.bit_length(), len(self._sizes)) - 1
        least = 1.0
        for place in np.ndindex(len(self._sizes) - first, 2):
            size, side = first + place[0], place[1]
            ways = zip(squares[size, side], ratios[size, side], strict=True)
            least = min(least, max(float(np.interp(chi2, *way)) for way in ways))
        if self.has_spread:
            least = min(least, 1 / self._widest_variance(smallest))
        if smallest < _A_HANDFUL and chi2:
            least -= self._most_deviance(2 * smallest - 1) / chi2  # Sizes are rounded down.
        return max(least, _LEAST_DISCOUNT)

    def _most_deviance(self, size: int) -> float:
        """Of a level whose rows all have the rarest value."""
        return -2 * size * math.log(self.shares.min())

    def _tail(self, size: int, square: float) -> float:
        """The saddlepoint approximation to how often a level's square is this large."""
        squares, deviances = self._curves
        tail = 0.0
        for side in range(2):
            ways = zip(squares[size, side], deviances[size, side], strict=True)
            deviance = max(float(np.interp(square, *way, right=math.inf)) for way in ways)
            tail += math.erfc(math.sqrt(deviance / 2)) / 2
        return tail

    def _widest_variance(self, size: int) -> float:
        """Of so many rows, if they are those farthest from the mean."""
        order = np.argsort(-np.abs(self.values))
        taken = np.minimum(np.cumsum(self.shares[order]) * self.rows, size)
        return float(np.diff(taken, prepend=0) @ self.values[order] ** 2 / taken[-1])

    @cached_property
    def _sizes(self) -> list[int]:
        """The powers of two up to half the rows."""
        return [1 << power for power in range(max(1, self.rows.bit_length() - 1))]

    @cached_property
    def _least_ratios(self) -> Floats:
        squares, deviances = self._curves
        return np.minimum.accumulate(deviances / squares, axis=-1)

    @cached_property
    def _curves(self) -> _Curves:
        """A sample with replacement, or by a coin for each row, has longer tails than a level.

        So the shorter of the two holds. The first suits a small level, and the second a large one.
        """
        rows = max(2, self.rows)
        slopes = np.geomspace(0.3 / math.sqrt(rows), _STEEPEST_TILT, _TILTS)
        tilts = np.array([slopes, -slopes])
        exponents = tilts[..., np.newaxis] * self.values
        logs = exponents + np.log(self.shares)
        log_mean = np.logaddexp.reduce(logs, axis=-1)
        tilted_mean = np.exp(logs - log_mean[..., np.newaxis]) @ self.values

        squares, deviances = [], []
        for size in self._sizes:
            share = size / rows
            heads = exponents + math.log(share)
            either = np.logaddexp(heads, math.log1p(-share))
            by_coins = rows * np.exp(heads - either) @ (self.shares * self.values)
            sums = np.stack([size * tilted_mean, by_coins], axis=1)
            cumulants = np.stack([size * log_mean, rows * either @ self.shares], axis=1)
            squares.append(sums**2 / (size * (1 - share)))
            deviances.append(2 * (tilts[:, np.newaxis] * sums - cumulants))
        return _Curves(np.maximum.accumulate(squares, axis=-1), np.array(deviances))


def _grouped(vector: Codes) -> tuple[Floats, Floats]:
    """Each group's mean, and its share of the rows."""
    least, most = int(vector.min()), int(vector.max())
    groups: NDArray[np.int64] = (vector.astype(np.int64) - least) * _GROUPS // (most - least)
    sizes = np.bincount(groups)
    occurring = np.flatnonzero(sizes)
    means = np.bincount(groups, vector)[occurring] / sizes[occurring]
    return means, sizes[occurring] / len(vector)
