"""Tables that already have types: Parquet files, data frames, arrays and mappings of columns."""

import sys
from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import timedelta
from typing import Any, BinaryIO

import attrs
import numpy as np
import polars as pl

from blindchi._base.errors import UsageError, notify
from blindchi._tables.table import RawTable, ReadOptions, check_size


def read_parquet(source: str, file: BinaryIO, request: ReadOptions) -> RawTable:
    try:
        frame = pl.scan_parquet(file)
        names, rows = frame.collect_schema().names(), frame.select(pl.len()).collect().item()
        # pandas stores an index that has no name under one of its own.
        names = ["" if name.startswith("__index_level_") else name for name in names]
        return _sheet(
            source, names, rows, lambda k: frame.select(pl.nth(k)).collect().to_series(), request
        )
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        raise UsageError(f"{source} is not a readable Parquet file. Write it again.") from None


def read_frame(source: str, table: Any, request: ReadOptions) -> RawTable:
    names, columns = _columns(source, table, request)
    lengths = {len(column) for column in columns}
    if len(lengths) > 1:
        raise UsageError(f"the columns of {source} differ in length.")
    sheet = _sheet(source, names, max(lengths, default=0), lambda k: _series(columns[k]), request)
    return attrs.evolve(sheet, lines=sheet.lines - 1)  # Python counts rows from 0.


def _columns(source: str, table: Any, request: ReadOptions) -> tuple[list[str], Sequence[Any]]:
    pandas = sys.modules.get("pandas")
    table = table.collect() if isinstance(table, pl.LazyFrame) else table
    if pandas and isinstance(table, pandas.Series):
        table = table.to_frame("1" if table.name is None else table.name)
    if pandas and isinstance(table, pandas.DataFrame):
        names, columns = [*map(str, table.columns)], [column for _, column in table.items()]
        for level in {*table.index.names} & {*request.names} - {*names}:
            names, columns = [*names, level], [*columns, table.index.get_level_values(level)]
        return names, columns
    if isinstance(table, pl.Series):
        return [table.name or "1"], [table]
    if isinstance(table, pl.DataFrame):
        return table.columns, table.get_columns()
    if hasattr(table, "to_pydict"):
        table = table.to_pydict()
    if isinstance(table, list) and table and all(isinstance(row, Mapping) for row in table):
        table = {key: [row.get(key) for row in table] for key in ChainMap(*reversed(table))}
    if isinstance(table, Mapping):
        return [*map(str, table)], [*map(_listed, table.values())]
    array = table if isinstance(table, np.ndarray) else np.array(table, object)
    if array.dtype.names:
        return list(array.dtype.names), [array[name] for name in array.dtype.names]
    if array.ndim not in (1, 2):
        raise UsageError(
            f"{source} must be a path, a data frame, a mapping of columns or an array."
        )
    columns = [array] if array.ndim == 1 else list(array.T)
    return [str(k + 1) for k in range(len(columns))], columns


def _listed(column: Any) -> Any:
    if isinstance(column, str) or not isinstance(column, Iterable):
        raise UsageError("each column in a mapping must be a sequence of values.")
    if isinstance(column, Mapping):  # As pandas writes them: by row label.
        return list(column.values())
    return column if hasattr(column, "__len__") else list(column)


def _series(column: Any) -> pl.Series:
    if isinstance(column, pl.Series):
        return column
    dtype = getattr(column, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.kind in "biuf" and not np.ma.is_masked(column):
        return pl.Series(np.asarray(column))
    absent = column.isna() if hasattr(column, "isna") else [False] * len(column)
    return pl.Series(
        [_text(v) if not gone else "" for v, gone in zip(column, absent, strict=True)],
        dtype=pl.String,
    )


def _text(value: object) -> str:
    if isinstance(value, float | np.floating) and (np.isnan(value) or float(value).is_integer()):
        return "" if np.isnan(value) else str(int(value))
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, timedelta):
        return str(value.total_seconds())
    gone = value is None or value is np.ma.masked or str(value) in ("NaT", "<NA>")
    return "" if gone else str(value)


def _sheet(
    source: str,
    names: list[str],
    rows: int,
    column: Callable[[int], pl.Series],
    request: ReadOptions,
) -> RawTable:
    if not rows:
        raise UsageError(f"{source} has no rows.")
    positions, columns = request.positions(source, names), {}
    check_size(source, rows, len(positions))
    for name, position in positions.items():
        series = column(position)
        if hasattr(series.dtype, "ext_storage"):  # Such as a pandas period.
            series = series.ext.storage()
        if series.dtype == pl.Object:
            series = _series(series.to_list())
        if not (series.dtype.is_nested() or series.dtype == pl.Binary):
            columns[name] = series
        elif name in request.names:
            raise UsageError(f"{source}: {name!r} holds lists, records or bytes. Make it text.")
        else:
            notify(f"{source}: skipped {name!r}, which holds lists, records or bytes")
    return RawTable(source, columns, np.arange(1, rows + 1), np.zeros(rows, np.bool_), "row")


def indexes_differ(*tables: Any) -> bool:
    indexes = [table.index for table in tables if hasattr(table, "iloc")]
    return len(indexes) == 2 and not indexes[0].equals(indexes[1])
