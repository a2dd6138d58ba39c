"""A table's columns as Polars series, and as text, however they are held."""

import numpy as np
import polars as pl

from blindchi._tables.distinct import by_counting
from blindchi._tables.table import RawTable, Rows
from blindchi._tables.text_column import Factorised, factorise, factorise_integers


def column_series(table: RawTable, name: str) -> pl.Series:
    column = table.columns[name]
    return column if isinstance(column, pl.Series) else pl.Series(column)


def column_text(table: RawTable, name: str, rows: Rows) -> pl.Series:
    """Those rows of a column, as a CSV file would spell them."""
    values = column_series(table, name).gather(rows)
    if values.dtype.is_float():
        # A whole number has no ".0", so that an ID is the same in every format.
        return values.cast(pl.String).str.strip_suffix(".0").fill_null("")
    if values.dtype == pl.Duration:
        values = values.to_physical()
    return values.cast(pl.String).fill_null("")


def column_spellings(table: RawTable, name: str, rows: Rows) -> Factorised:
    """The distinct values of `column_text`, and which one each row has."""
    column = table.columns[name]
    if isinstance(column, np.ndarray):
        return factorise_integers(column.take(rows))
    if not isinstance(column.dtype, pl.Enum) or column.has_nulls():
        return factorise(column_text(table, name, rows))
    # An Enum has codes already. Renumbering them spares making a string for each row.
    occurring, _, spelling_of = by_counting(column.to_physical().to_numpy().take(rows))
    return Factorised(column.dtype.categories.gather(occurring), spelling_of)
