"""The distinct values in an array of integers. Values that lie close together need no sort."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindchi._tables.table import Integers

Indices = NDArray[np.integer[Any]]

_MOST_SPAN = (1 << 16) - 1
_SHORT = 1 << 12
"""Below so many rows, to look for a quicker way of counting takes longer than to count."""


class Distinct(NamedTuple):
    values: Integers
    """In rising order."""
    counts: NDArray[np.int64]
    value_of: Indices
    """For each row, its place among `values`. It may be the very array that was given."""


def distinct(array: Integers) -> Distinct:
    if array.dtype == np.uint8:
        return by_counting(array)
    least = array.min()
    span = int(array.max()) - int(least)
    if span > _MOST_SPAN:
        values, value_of, counts = np.unique(array, return_inverse=True, return_counts=True)
        return Distinct(values, counts, value_of)
    # A signed difference may overflow, but it is right again once it is unsigned.
    offsets = np.subtract(array, least, dtype=_summable(array)) if least else array
    found = by_counting(offsets.astype(np.min_scalar_type(span), copy=False))
    return found._replace(values=found.values.astype(array.dtype) + least)


def counts_of(codes: Indices) -> NDArray[np.int64]:
    """How often each number occurs, from 0 to the greatest."""
    if len(codes) < _SHORT or codes.max() != 1:
        return np.bincount(codes)
    ones = np.count_nonzero(codes)  # Far quicker, on the usual column.
    return np.array([len(codes) - ones, ones])


def by_counting(codes: Indices) -> Distinct:
    """`distinct` for codes: none is negative, and there is room to count up to the greatest."""
    counts = counts_of(codes)
    [values] = counts.nonzero()
    if len(values) == len(counts):
        return Distinct(values, counts, codes)
    place_of_code = (np.cumsum(counts > 0) - 1).astype(codes.dtype)
    return Distinct(values, counts[values], place_of_code.take(codes))


def _summable(array: Integers) -> np.dtype[Any]:
    return np.dtype(np.uint8) if array.dtype == np.bool_ else array.dtype
