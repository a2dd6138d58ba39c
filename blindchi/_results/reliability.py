"""Whether a table has enough rows for χ² to give a fair p, by Cochran's rule."""

from collections.abc import Sequence

import numpy as np

_LEAST_EXPECTED = 1
_SMALL_EXPECTED = 5
_MOST_SMALL_SHARE = 0.2


def is_unreliable(class_totals: Sequence[float], level_totals: Sequence[float], rows: int) -> bool:
    """Whether any cell expects less than 1 row, or more than a fifth of them less than 5."""
    classes = [total for total in class_totals if total]
    levels = [total for total in level_totals if total]
    if min(len(classes), len(levels)) < 2:
        return False  # p is 1, and rightly so.
    least = min(classes) * min(levels) / rows
    if least < _LEAST_EXPECTED:
        return True
    if least >= _SMALL_EXPECTED:
        return False
    expected = np.outer(classes, levels) / rows
    return bool(np.mean(expected < _SMALL_EXPECTED) > _MOST_SMALL_SHARE)
