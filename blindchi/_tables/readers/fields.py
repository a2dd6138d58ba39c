"""Where the values are in some rows of bytes, and reading those that are plain whole numbers.

A plain number is spelt as Python would spell it. So 7 and -7 are, and 007, +7 and 7.0 are not.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindchi._tables.table import MOST_DIGITS, Integers

Octets = NDArray[np.uint8]

_ZERO = np.uint8(ord("0"))


class Fields(NamedTuple):
    """`ends` and `lengths` are by row and column. A value ends at the byte that follows it."""

    octets: Octets
    ends: NDArray[np.intp]
    lengths: NDArray[np.int32]
    longest: NDArray[np.int32]
    """In each column."""

    @classmethod
    def of(cls, octets: Octets, ends: NDArray[np.intp], width: int) -> "Fields":
        """From the place of the one byte that follows each value."""
        lengths = ends.astype(np.int32)
        lengths[1:] -= lengths[:-1] + 1
        by_row = lengths.reshape(-1, width)
        return cls(octets, ends.reshape(-1, width), by_row, by_row.max(axis=0))

    @property
    def starts(self) -> NDArray[np.intp]:
        return self.ends - self.lengths


def whole_columns(fields: Fields, wanted: Sequence[int]) -> dict[int, Integers]:
    """Those of the wanted columns that hold only plain whole numbers, by position."""
    positions = np.array(wanted, np.intp)
    positions = positions[fields.longest[positions] <= MOST_DIGITS]
    # Most other columns show in their first value, which spares reading the rest.
    top = fields._replace(ends=fields.ends[:1], lengths=fields.lengths[:1])
    positions = np.array([*_numbers(top, positions)], np.intp)

    columns: dict[int, Integers] = {}
    longest = fields.longest[positions]
    for length in set(longest.tolist()):
        read = _digits if length == 1 else _numbers
        columns |= read(fields, positions[longest == length])
    return columns


def _digits(fields: Fields, positions: NDArray[np.intp]) -> dict[int, Integers]:
    """A quicker `_numbers`, for columns whose values are at most a byte long."""
    last_bytes = np.roll(fields.octets, 1).take(fields.ends)
    digits = last_bytes.T[positions] - _ZERO
    is_filled = fields.lengths.min(axis=0)[positions] > 0
    return _by_position(positions, digits, is_filled & (digits.max(axis=1) <= 9))


def _numbers(fields: Fields, positions: NDArray[np.intp]) -> dict[int, Integers]:
    if not len(positions):
        return {}
    octets = fields.octets
    ends, lengths = fields.ends.T[positions], fields.lengths.T[positions]
    is_negative = octets.take(ends - lengths) == ord("-")
    digit_counts = lengths - is_negative
    starts_with_zero = octets.take(ends - digit_counts) == _ZERO
    is_plain = (digit_counts > 0) & ~(starts_with_zero & (lengths > 1))

    most_digits = int(digit_counts.max())
    numbers = np.zeros(ends.shape, np.min_scalar_type(-(10 ** max(most_digits, 1))))
    for place in range(most_digits, 0, -1):  # Counted from the right.
        digits = octets.take(ends - place, mode="clip") - _ZERO
        digits *= digit_counts >= place
        is_plain &= digits <= 9
        numbers *= 10
        numbers += digits.view(np.int8)
    np.negative(numbers, out=numbers, where=is_negative)
    return _by_position(positions, numbers, is_plain.all(axis=1))


def _by_position(
    positions: NDArray[np.intp], columns: Integers, is_plain: NDArray[np.bool_]
) -> dict[int, Integers]:
    return dict(zip(positions[is_plain].tolist(), columns[is_plain], strict=True))
