"""A column as the numbers themselves, for arithmetic. Every other column is coded into levels."""

import numpy as np
import polars as pl

from blindchi._base.errors import UsageError, Weight, notify
from blindchi._tables.coding.column import Floats
from blindchi._tables.coding.missing import missing_among
from blindchi._tables.coding.numbers import DECIMAL_MARKS, as_plain
from blindchi._tables.coding.options import CodingOptions
from blindchi._tables.coding.text import trimmed
from blindchi._tables.series import column_spellings
from blindchi._tables.table import RawTable, Rows


def amounts(table: RawTable, name: str, rows: Rows, coding: CodingOptions) -> Floats:
    """NaN where a value is missing, or is no finite number."""
    likeliest, _ = _readings(table, name, rows, coding).values()
    return likeliest


def complete_amounts(
    table: RawTable, name: str, rows: Rows, coding: CodingOptions, *, fix: str
) -> Floats:
    """Every row must have a number. `fix` is the advice if one has not."""
    (mark, likeliest), (other_mark, other) = _readings(table, name, rows, coding).items()
    if (lacking := np.isnan(likeliest)).any():
        raise UsageError(f"{table.at(rows[lacking].min())} has no number in {name!r}. {fix}")
    is_settled = coding.decimal or name in table.typed
    if not (is_settled or np.isnan(other).any() or np.array_equal(likeliest, other)):
        notify(
            f"{table.source}: {name!r} can be read in two ways, and is read with {mark!r} as its "
            f"decimal mark. For the other, pass --decimal {other_mark}",
            Weight.MAY_BE_WRONG,
        )
    return likeliest


def _readings(table: RawTable, name: str, rows: Rows, coding: CodingOptions) -> dict[str, Floats]:
    """With each decimal mark. The one that fits most rows is first, or else the one suggested."""
    spellings, spelling_of = column_spellings(table, name, rows)
    is_missing = missing_among(coding.missing.in_column(name), spellings, coding.decimal)
    values = trimmed(spellings)
    readings = {}
    for mark in DECIMAL_MARKS:
        numbers = as_plain(values, mark).cast(pl.Float64).to_numpy()
        readings[mark] = np.where(np.isfinite(numbers) & ~is_missing, numbers, np.nan)[spelling_of]
    suggested = "." if name in table.typed else coding.decimal or table.decimal or "."
    marks = sorted(readings, key=lambda mark: (np.isnan(readings[mark]).sum(), mark != suggested))
    return {mark: readings[mark] for mark in marks}
