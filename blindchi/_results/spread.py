"""What noise, or the choice of the rows that are sold, does to a copy of a column."""

import math
from collections.abc import Sequence

from blindchi._results.feature import Feature, effect_size
from blindchi._results.findings import is_a_copy

_BETWEEN_TWO_DRAWS = 1.96 * math.sqrt(2)
"""Two normal draws are within this many deviations of each other 19 times in 20."""


def share_true(copies: Sequence[Feature], copy: Feature) -> float:
    """Of its values, under randomised response. `copies` are those of its column."""
    if not copy.epsilon:
        return 1
    return 1 / (1 + (_levels_noised(copies) - 1) * math.exp(-copy.epsilon))


def spread(
    copies: Sequence[Feature], copy: Feature, *, classes: int, rows: int
) -> tuple[float, float] | None:
    """Where its effect would fall in another run on the same tables, about 19 times in 20.

    √χ² is the length of a vector of standardised residuals, each of variance 1 over all tables.
    Noise keeps a value with probability θ, and otherwise draws any level. If the levels are about
    equally common and a share f of the rows is sold, the tables fix f·θ² of that variance. The
    rest is drawn anew in each run, and moves the length no more than it moves one residual.
    """
    if copy.chi2 is None or not is_a_copy(copy):
        return None
    levels = max(2, _levels_noised(copies))
    theta = (levels * share_true(copies, copy) - 1) / (levels - 1)
    drawn_anew = max(0, 1 - (copy.fraction or 1) * theta**2)
    reach = _BETWEEN_TWO_DRAWS * math.sqrt(drawn_anew)
    length = math.sqrt(copy.chi2)
    sizes = {"levels": copy.levels, "classes": classes, "rows": rows}
    low = effect_size(max(0, length - reach) ** 2, **sizes)
    high = effect_size((length + reach) ** 2, **sizes)
    return low, high


def _levels_noised(copies: Sequence[Feature]) -> int:
    """A partial copy has a level more, unless its column had missing values already."""
    whole = (own.levels for own in copies if not own.fraction)
    return next(whole, max(1, copies[0].levels - 1))
