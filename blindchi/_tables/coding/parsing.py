"""Whether a column holds numbers, dates or text, and each way in which it can be read."""

from collections.abc import Callable, Iterable
from enum import Enum
from itertools import islice

import attrs
import numpy as np
import polars as pl
from numpy.typing import NDArray

from blindchi._tables.coding.dates import ORDERS, date_ranks
from blindchi._tables.coding.numbers import (
    DECIMAL_MARKS,
    Ranks,
    as_plain,
    number_ranks,
    whole_ranks,
)
from blindchi._tables.coding.text import is_missing, trimmed
from blindchi._tables.table import RawTable

Readings = dict[str, Ranks]
"""The values' ranks in each reading, by the option that chooses it, such as "--dates dmy"."""

_SAMPLE_ROWS = 1000
_SAMPLE_COLUMNS = 200
_MAX_SUSPECTS = 1000
_FIGURES = r"^\W*\d|\d{4}"


class Kind(Enum):
    NUMBERS = "numbers"
    DATES = "dates"
    TEXT = "text"


@attrs.frozen(eq=False, repr=False)
class Parsed:
    """What a column's distinct spellings turn out to be."""

    kind: Kind
    present: NDArray[np.bool_]
    """Which spellings are not missing values."""
    values: pl.Series
    """Those spellings, trimmed."""
    readings: Readings
    """The likeliest comes first. Text has none."""


def parse(
    table: RawTable, name: str, spellings: pl.Series, *, decimal: str | None, dates: str | None
) -> Parsed:
    """Read a column's spellings as numbers, or else as dates, or else as text.

    `decimal` and `dates` are the user's options. Each is followed where it fits every value.
    """
    whole = whole_ranks(spellings)
    if whole is not None:
        return Parsed(Kind.NUMBERS, np.ones(len(whole), np.bool_), spellings, {"": whole})
    present = ~is_missing(spellings).to_numpy()
    values = trimmed(spellings.filter(present))
    if readings := _number_readings(table, name, values, decimal):
        return Parsed(Kind.NUMBERS, present, values, readings)
    if readings := _date_readings(values, dates):
        return Parsed(Kind.DATES, present, values, readings)
    return Parsed(Kind.TEXT, present, values, {})


def stray_value(values: pl.Series) -> str | None:
    """In text that is largely figures, a value that keeps it from being numbers or dates."""
    if 2 * values.str.contains(_FIGURES).sum() < len(values):
        return None
    unreadable_by_mark = (as_plain(values, mark).is_null() for mark in DECIMAL_MARKS)
    unreadable = min(unreadable_by_mark, key=pl.Series.sum)
    for value in values.filter(unreadable).head(_MAX_SUSPECTS):
        if all(date_ranks([value], order) is None for order in ORDERS):
            return str(value)
    return str(values[0])


def _number_readings(
    table: RawTable, name: str, values: pl.Series, decimal: str | None
) -> Readings:
    def with_marks(marks: Iterable[str]) -> Readings:
        return _readings(values, "--decimal", marks, number_ranks)

    if table.columns[name].dtype.is_numeric():
        return with_marks(".")  # Polars spelt these, and not the user.
    if decimal and (chosen := with_marks(decimal)):
        return chosen
    if not values.str.contains("[.,]").any():
        return with_marks(".")
    readings = with_marks(DECIMAL_MARKS)
    if len(readings) <= 1:
        return readings
    if "decimal marks" not in table.cache:
        table.cache["decimal marks"] = _possible_marks(table)
    return with_marks(table.cache["decimal marks"])


def _date_readings(values: pl.Series, order: str | None) -> Readings:
    if order and (chosen := _readings(values, "--dates", [order], date_ranks)):
        return chosen
    return _readings(values, "--dates", ORDERS, date_ranks)


def _readings(
    values: pl.Series,
    option: str,
    choices: Iterable[str],
    rank: Callable[[pl.Series, str], Ranks | None],
) -> Readings:
    """Try each choice for an option, and keep those under which every value can be read."""
    readings = {}
    for choice in choices:
        ranks = rank(values, choice)
        if ranks is not None:
            readings[f"{option} {choice}"] = ranks
    return readings


def _possible_marks(table: RawTable) -> str:
    """The decimal mark of the columns that fit only one, if they agree, and otherwise both."""
    rows = np.arange(min(len(table), _SAMPLE_ROWS))
    certain: set[str] = set()
    for name in islice(table.columns, _SAMPLE_COLUMNS):
        values = table.text(name, rows)
        values = trimmed(values.filter(~is_missing(values)))
        fitting = [mark for mark in DECIMAL_MARKS if not as_plain(values, mark).has_nulls()]
        if len(fitting) == 1:
            certain.add(fitting[0])
    return certain.pop() if len(certain) == 1 else DECIMAL_MARKS
