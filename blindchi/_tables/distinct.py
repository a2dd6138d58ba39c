"""The distinct values in an array of integers. Values that lie close together need no sort."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindchi._tables.table import Integers

Indices = NDArray[np.integer[Any]]

_MOST_SPAN = (1 << 16) - 1


class Distinct(NamedTuple):
    values: Integers
    """In rising order."""
    counts: NDArray[np.int64]
    value_of: Indices
    """For each row, its place among `values`. It may be the very array that was given."""


def distinct(array: Integers) -> Distinct:
    least = array.min()
    span = int(array.max()) - int(least)
    if span > _MOST_SPAN:
        values, value_of, counts = np.unique(array, return_inverse=True, return_counts=True)
        return Distinct(values, counts, value_of)

    # A signed difference may overflow, but it is right again once it is unsigned.
    shifted = np.subtract(array, least, dtype=_summable(array)) if least else array
    offsets = shifted.astype(np.min_scalar_type(span), copy=False)
    counts = _counts(offsets, span)
    [present] = counts.nonzero()
    values = present.astype(array.dtype) + least
    if len(present) > span:
        return Distinct(values, counts, offsets)
    place_of_offset = (np.cumsum(counts > 0) - 1).astype(offsets.dtype)
    return Distinct(values, counts[present], place_of_offset.take(offsets))


def _summable(array: Integers) -> np.dtype[Any]:
    return np.dtype(np.uint8) if array.dtype == np.bool_ else array.dtype


def _counts(offsets: Indices, span: int) -> NDArray[np.int64]:
    if span != 1:
        return np.bincount(offsets)
    ones = np.count_nonzero(offsets)  # Far quicker, on the usual column.
    return np.array([len(offsets) - ones, ones])
