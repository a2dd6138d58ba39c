"""Tables in memory: data frames, arrays and mappings of columns."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from itertools import chain
from typing import Any, NamedTuple

import attrs
import numpy as np
import polars as pl

from blindchi._base.errors import UsageError
from blindchi._tables.readers.typed import Stored, build_typed
from blindchi._tables.table import RawTable, ReadOptions

_NUMERIC_KINDS = "biuf"  # NumPy's letters for booleans, integers of both kinds, and floats.


class _Frame(NamedTuple):
    """A table in memory, taken apart. Each column is still of the type that it came in."""

    names: list[str]
    columns: Sequence[Any]


def read_frame(source: str, frame: Any, options: ReadOptions) -> RawTable:
    names, columns = _take_apart(source, frame, options)
    lengths = {len(column) for column in columns}
    if len(lengths) > 1:
        raise UsageError(f"the columns of {source} differ in length.")
    rows = max(lengths, default=0)
    categorical = [k for k, column in enumerate(columns) if _is_categorical(column)]
    typed = [k for k, column in enumerate(columns) if _holds_fractions_or_dates(column)]
    stored = Stored(names, rows, lambda k: _as_series(columns[k]), categorical, typed)
    table = build_typed(source, stored, options)
    return attrs.evolve(table, lines=table.lines - 1)  # Python counts rows from 0.


def _take_apart(source: str, frame: Any, options: ReadOptions) -> _Frame:
    pandas = sys.modules.get("pandas")  # If it is not loaded, the frame is not one of its own.
    if pandas and isinstance(frame, pandas.Series):
        frame = frame.to_frame("1" if frame.name is None else frame.name)
    if pandas and isinstance(frame, pandas.DataFrame):
        return _from_pandas(frame, options)

    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, pl.Series):
        return _Frame([frame.name or "1"], [frame])
    if isinstance(frame, pl.DataFrame):
        return _Frame(frame.columns, frame.get_columns())

    if hasattr(frame, "to_pydict"):  # An Arrow table.
        frame = _from_arrow(frame)
    if isinstance(frame, list) and frame and all(isinstance(row, Mapping) for row in frame):
        frame = _by_column(frame)
    if isinstance(frame, Mapping):
        names = [str(name) for name in frame]
        return _Frame(names, [_as_sequence(column) for column in frame.values()])
    return _from_array(source, frame)


def _from_pandas(frame: Any, options: ReadOptions) -> _Frame:
    """The frame's columns, and any level of its index that the user names."""
    names = [str(name) for name in frame.columns]
    columns = [column for _, column in frame.items()]
    named_levels = set(frame.index.names) & (set(options.names) - set(names))
    for level in named_levels:
        names.append(level)
        columns.append(frame.index.get_level_values(level))
    return _Frame(names, columns)


def _from_arrow(table: Any) -> dict[str, Any]:
    columns: dict[str, Any] = table.to_pydict()
    for field in getattr(table, "schema", ()):
        if str(field.type).startswith("dictionary"):
            columns[field.name] = _as_series(columns[field.name]).cast(pl.Categorical)
    return columns


def _is_categorical(column: Any) -> bool:
    return getattr(getattr(column, "dtype", None), "name", None) == "category"


def _holds_fractions_or_dates(column: Any) -> bool:
    """As Python objects. A series of such a type says so itself."""
    if isinstance(column, pl.Series) or _is_array_of_numbers(column):
        return False
    has_any = False
    for value in column:
        if isinstance(value, str):
            return False
        has_any = has_any or isinstance(value, float | Decimal | date)
    return has_any


def _is_array_of_numbers(column: Any) -> bool:
    dtype = getattr(column, "dtype", None)
    is_numeric = isinstance(dtype, np.dtype) and dtype.kind in _NUMERIC_KINDS
    return is_numeric and not np.ma.is_masked(column)


def _by_column(rows: list[Mapping[Any, Any]]) -> dict[Any, list[Any]]:
    keys = dict.fromkeys(chain.from_iterable(rows))
    return {key: [row.get(key) for row in rows] for key in keys}


def _from_array(source: str, values: Any) -> _Frame:
    array = values if isinstance(values, np.ndarray) else np.array(values, object)
    if array.dtype.names:
        return _Frame(list(array.dtype.names), [array[name] for name in array.dtype.names])
    if array.ndim not in (1, 2):
        raise UsageError(
            f"{source} must be a path, a data frame, a mapping of columns or an array."
        )
    columns = [array] if array.ndim == 1 else list(array.T)
    return _Frame([str(k + 1) for k in range(len(columns))], columns)


def _as_sequence(column: Any) -> Any:
    if isinstance(column, str) or not isinstance(column, Iterable):
        raise UsageError("each column in a mapping must be a sequence of values.")
    if isinstance(column, Mapping):  # As pandas writes them: by row label.
        return list(column.values())
    return column if hasattr(column, "__len__") else list(column)


def _as_series(column: Any) -> pl.Series:
    """Keep a Polars series or an array of numbers as it is, and make text of anything else."""
    if isinstance(column, pl.Series) and column.dtype != pl.Object:
        return column
    if _is_array_of_numbers(column):
        return pl.Series(np.asarray(column))
    if hasattr(column, "isna"):
        flagged = zip(column, column.isna(), strict=True)
        texts = ["" if missing else _as_text(value) for value, missing in flagged]
    else:
        texts = [_as_text(value) for value in column]
    return pl.Series(texts, dtype=pl.String)


def _as_text(value: object) -> str:
    """A value as a CSV file would spell it. A missing one is empty."""
    if isinstance(value, float | np.floating):
        if np.isnan(value):
            return ""
        if float(value).is_integer():
            return str(int(value))
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, timedelta):
        return str(value.total_seconds())
    if value is None or value is np.ma.masked:
        return ""
    text = str(value)
    return "" if text in ("NaT", "<NA>") else text
