"""The limits on what a columnar file may turn into."""

import polars as pl

from blindchi._base.errors import UsageError
from blindchi._base.memory import check_room
from blindchi._tables.readers.compressed import ANY_RATIO_BYTES, MAX_RATIO
from blindchi._tables.readers.lines import MAX_LINE

MAX_DEPTH = 100
_BYTES_A_VALUE = 256
_COPIES = 3
"""How many of a column there may be at once, while it is read or coded."""
_COPIES_OF_LONG_TEXT = 8


class Damaged(Exception):
    """The metadata makes no sense."""


def check_depth(source: str, depth: int) -> None:
    if depth > MAX_DEPTH:
        raise UsageError(
            f"{source} has a column that is nested over {MAX_DEPTH} deep. Write it again without "
            "that column."
        )


class Allowance:
    """Values of a usual length are limited by their number. Any further bytes are counted here."""

    def __init__(self, source: str, file_size: int) -> None:
        self._source = source
        self._limit = max(ANY_RATIO_BYTES, MAX_RATIO * file_size)
        self._stored = 0
        self._spelt_out = 0

    def unpack(self, size: int, *, values: int) -> None:
        """Before so many bytes are unpacked."""
        excess = _excess(size, values)
        self._stored += excess
        self._check(self._stored)
        check_room(size=_COPIES * size + _COPIES_OF_LONG_TEXT * min(excess, ANY_RATIO_BYTES))

    def spell_out(self, column: pl.Series) -> None:
        """Once it is loaded. A dictionary holds each value once, however many rows have it."""
        if column.dtype in (pl.Categorical, pl.Enum):
            values, counts = column.rename("").value_counts().get_columns()
            lengths = _lengths(values.cast(pl.String))
            size = copied = int((lengths * counts).sum())
        elif column.dtype in (pl.String, pl.Binary):
            lengths = _lengths(column)
            size, copied = int(lengths.sum()), 0  # Its rows share their bytes.
        else:
            return
        self._spelt_out += _excess(size, len(column))
        self._check(self._spelt_out)
        if (lengths > MAX_LINE).any():
            raise UsageError(
                f"{self._source} has a value that is over the limit of 8 MiB. Write it again "
                "without that column."
            )
        check_room(size=_COPIES * copied)

    def _check(self, excess: int) -> None:
        if excess > self._limit:
            raise UsageError(
                f"{self._source} has such long values that they unpack to over "
                f"{self._limit / 1e6:,.0f} MB, the limit for a file of its size. Write it again "
                "without their column."
            )


def _excess(size: int, values: int) -> int:
    return max(0, size - _BYTES_A_VALUE * values)


def _lengths(values: pl.Series) -> pl.Series:
    return values.cast(pl.Binary).bin.size().cast(pl.Int64).fill_null(0)
