"""Which values are missing. Each is judged by itself, whatever else its column holds."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from blindchi._tables.coding.numbers import as_plain
from blindchi._tables.coding.options import CodingOptions, Missing
from blindchi._tables.coding.text import trimmed
from blindchi._tables.series import column_spellings
from blindchi._tables.table import RawTable, Rows

USUAL = ("", "na", "n/a", "#n/a", "nan", "null", "?")
MARK = (
    r"(?i)^(\\n|\.[a-z_]?|\.{2,3}|:|#[\w/¡¿]+[!?]|#nv|#\w/\w|err:\d{3}|n\.a\.?|nat"
    r"|[(<\[]?(na|null|none|nil|blank|missing|undefined)[)>\]]?)$"
)
"""What some tool writes for no value: a database, SAS or Stata, a spreadsheet, or pandas."""
_MAY_MEAN_NO_LABEL = ("none", "nil", "<na>", "nat", "undefined", "\\n", ".", "(null)")


def missing_numbers(missing: Missing) -> list[float]:
    """A number is missing however it is spelt, so -999 covers -999.0."""
    if not missing.added:
        return []
    return _as_floats(pl.Series(missing.added, dtype=pl.String), None).drop_nulls().to_list()


def missing_among(
    missing: Missing, values: pl.Series, decimal: str | None = None
) -> NDArray[np.bool_]:
    values = trimmed(values)
    spellings = [*(usual for usual in USUAL if usual not in missing.kept), *missing.added]
    found = values.str.to_lowercase().is_in(spellings)
    if numbers := missing_numbers(missing):
        found |= _as_floats(values, decimal).is_in(numbers).fill_null(value=False)
    return found.to_numpy()


def missing_rows(
    table: RawTable, name: str, rows: Rows, coding: CodingOptions
) -> NDArray[np.bool_]:
    spellings, spelling_of = column_spellings(table, name, rows)
    is_missing = missing_among(coding.missing.in_column(name), spellings, coding.decimal)
    return is_missing.take(spelling_of)


def class_like_none(table: RawTable, label: str, rows: Rows, coding: CodingOptions) -> str | None:
    """The first spelling that is taken as a class, but may mean that a row has no label."""
    kept = coding.missing.in_column(label).kept
    for spelling in trimmed(column_spellings(table, label, rows).spellings):
        if spelling.lower() in _MAY_MEAN_NO_LABEL and spelling.lower() not in kept:
            return str(spelling)
    return None


def _as_floats(values: pl.Series, decimal: str | None) -> pl.Series:
    first, second = ",." if decimal == "," else ".,"
    plain = as_plain(values, first, any_unit=True)
    if plain.has_nulls():
        plain = plain.zip_with(plain.is_not_null(), as_plain(values, second, any_unit=True))
    return plain.cast(pl.Float64)
