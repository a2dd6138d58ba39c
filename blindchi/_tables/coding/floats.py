"""A quick reading of many different plain numbers, as floats. `parsing` reads the rest."""

import numpy as np
import polars as pl

from blindchi._base.limits import MAX_BINS
from blindchi._tables.coding.column import Kind
from blindchi._tables.coding.entries import (
    FEW_WORDS,
    LEAST_SHARE_OF_FIGURES,
    Entries,
    Parsed,
)
from blindchi._tables.coding.missing import missing_among, missing_numbers
from blindchi._tables.coding.numbers import DECIMAL_MARKS, ZERO_PADDED, as_plain
from blindchi._tables.coding.options import CodingOptions
from blindchi._tables.series import column_series
from blindchi._tables.table import RawTable, Rows

_SAMPLE_ROWS = 1024
_ONLY_A_DECIMAL = r"^[-+]?(0?\.\d+|\d{4,}\.\d*|\d+\.(\d{0,2}|\d{4,})|\d*\.\d*[eE][-+]?\d+)$"


def parse_as_floats(table: RawTable, name: str, rows: Rows, coding: CodingOptions) -> Parsed | None:
    """Each row is an entry. Rounding may make two numbers equal, which the caller must check."""
    column = column_series(table, name)
    may_fit = column.dtype == pl.String or column.dtype.is_integer() or column.dtype.is_float()
    if not may_fit or not coding.bins or len(rows) < _SAMPLE_ROWS:
        return None
    missing = coding.missing.in_column(name)
    sample = column.gather(rows[:_SAMPLE_ROWS])
    numbers = _as_floats(sample)
    if len(np.unique(numbers[np.isfinite(numbers)])) <= MAX_BINS + len(missing.added):
        return None
    if column.dtype == pl.String and not _has_one_reading(column, sample, coding):
        return None

    numbers = _as_floats(column).take(rows)
    is_figure = np.isfinite(numbers)
    for number in missing_numbers(missing):
        is_figure &= numbers != number
    entries = Entries(table, name, rows, None)
    figures, others = np.flatnonzero(is_figure), np.flatnonzero(~is_figure)
    is_missing = missing_among(missing, entries.spelt(others), coding.decimal)
    words = others[~is_missing]
    if len(figures) < LEAST_SHARE_OF_FIGURES * (len(figures) + len(words)):
        return None
    if len(words) and not _are_a_few_words(entries.spelt(words).unique()):
        return None
    keys = numbers[figures] if len(others) else numbers
    return Parsed(entries, Kind.NUMBERS, others[is_missing], words, figures, {"": keys})


def _as_floats(values: pl.Series) -> np.typing.NDArray[np.float64]:
    """NaN for what is no number."""
    return values.cast(pl.Float64, strict=False).to_numpy()


def _has_one_reading(column: pl.Series, sample: pl.Series, coding: CodingOptions) -> bool:
    """Whether no point in it could be a thousands separator, and its digits are no codes."""
    if coding.decimal == ",":
        return False
    if sample.str.contains(_ONLY_A_DECIMAL).any() or column.str.contains(_ONLY_A_DECIMAL).any():
        return True
    if column.str.contains(".", literal=True).any():
        # Either reading puts them in one order, if they all have three decimals.
        return not column.str.contains(r"^[-+]?\d+(\.?[eE].*)?$").any()
    return not column.str.contains(ZERO_PADDED).any()


def _are_a_few_words(values: pl.Series) -> bool:
    if len(values) > FEW_WORDS:
        return False
    return all(as_plain(values, mark, any_unit=True).is_null().all() for mark in DECIMAL_MARKS)
