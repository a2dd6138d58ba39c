"""Cutting ordered values into bins of about as many rows. See docs/tables.md for the rule."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Keys = NDArray[Any]
"""Numbers in the order of the values: their ranks, or the values themselves."""
Counts = NDArray[np.int64]
Levels = NDArray[np.integer]

_MOST_COMPARED = 32
"""Up to so many ends, a pass for each is quicker than a binary search."""


class Tally(NamedTuple):
    """The distinct keys in rising order, and how many rows have each."""

    keys: Keys
    rows: Counts

    @classmethod
    def of(cls, keys: Keys, counts: Counts | None) -> "Tally":
        """With `counts`, the keys are ranks. Without, each is one row's."""
        if counts is None:
            return cls(*np.unique(keys, return_counts=True))
        rows = np.bincount(keys, counts).astype(np.int64)
        occurring = np.flatnonzero(rows)
        return cls(occurring, rows[occurring])

    def without(self, place: int) -> "Tally":
        return Tally(np.delete(self.keys, place), np.delete(self.rows, place))


class Bins(NamedTuple):
    ends: Keys
    """The largest key in each bin but the last."""
    alone: list[Any]
    """Keys that are so common that each has a level to itself, after those of the bins."""

    @property
    def levels(self) -> int:
        return len(self.ends) + 1 + len(self.alone)

    def level_of(self, keys: Keys) -> Levels:
        if len(self.ends) > _MOST_COMPARED:
            levels: Levels = np.searchsorted(self.ends, keys)
        else:
            levels = np.zeros(len(keys), np.uint8)
            for end in self.ends:
                levels += keys > end
        for level, key in enumerate(self.alone, len(self.ends) + 1):
            levels[keys == key] = level
        return levels


def bins_for(tally: Tally, bins: int | None) -> Bins:
    if not bins or len(tally.keys) <= bins:
        return Bins(tally.keys[:-1], [])
    alone = []
    while 2 * (len(ends := _quantiles(tally.rows, bins)) + 1) <= bins:
        commonest = int(np.argmax(tally.rows))  # The first, and so the least, on a tie.
        alone.append(tally.keys[commonest])
        tally = tally.without(commonest)
        bins -= 1
    return Bins(tally.keys[ends], alone)


def _quantiles(rows: Counts, bins: int) -> NDArray[np.intp]:
    """The place of the key that ends each bin but the last. Equal cuts count once."""
    rows_up_to = np.cumsum(rows)
    total = rows_up_to[-1]
    quantile_rows = -(-np.arange(1, bins) * total // bins)  # Rounded up.
    ends = np.searchsorted(rows_up_to, quantile_rows)
    # A bin that ended at the largest value would leave the last one empty.
    second_largest = len(rows) - 2
    return np.unique(np.minimum(ends, second_largest))
