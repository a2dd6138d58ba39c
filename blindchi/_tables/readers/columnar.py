"""Parquet files and folders of them, and Arrow's files, which are also called Feather."""

import io
import json
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import polars as pl

from blindchi._base.errors import UsageError
from blindchi._tables.readers.extent.allowance import Allowance, Damaged
from blindchi._tables.readers.extent.arrow import arrow_extent
from blindchi._tables.readers.extent.parquet import ParquetExtent
from blindchi._tables.readers.folders import other_columns, partition_of
from blindchi._tables.readers.formats import Format
from blindchi._tables.readers.typed import Stored, Unreadable, build_typed, check_exact, is_interval
from blindchi._tables.table import RawTable, ReadOptions, check_size

_MOST_DECIMAL_DIGITS = 38
_MOST_SCHEMA_BYTES = 1 << 22
_ANY_ZONE = "POLARS_IGNORE_TIMEZONE_PARSE_ERROR"


def read_columnar(source: str, file: BinaryIO, kind: Format, options: ReadOptions) -> RawTable:
    with _reading(source, "Parquet" if kind is Format.PARQUET else "Feather"):
        allowance = Allowance(source, file.seek(0, io.SEEK_END))
        if kind is Format.PARQUET:
            stored = _parquet(source, file, allowance, options)
        else:
            stored = _feather(source, file, kind, allowance, options)
        return build_typed(source, stored, options)


def read_folder(folder: Path, paths: list[Path], options: ReadOptions) -> RawTable:
    allowance = Allowance(str(folder), sum(path.stat().st_size for path in paths))
    parts = []
    for path in paths:
        with _reading(str(path), "Parquet"):
            part = _parquet(str(path), path, allowance, options)
            parts.append(_with_values(part, partition_of(folder, path)))
    first = parts[0]
    for path, part in zip(paths, parts, strict=True):
        if sorted(part.names) != sorted(first.names):
            raise other_columns(path, paths[0])

    def load(position: int) -> pl.Series:
        name = first.names[position]
        pieces = [part.load(part.names.index(name)) for part in parts]
        if len({piece.dtype for piece in pieces}) > 1:
            is_id = name.casefold() in map(str.casefold, options.ids)
            for piece in pieces if is_id else ():
                check_exact(str(folder), name, piece)
            pieces = [*map(_widened, pieces)]
        return pl.concat([own.to_frame("") for own in pieces], how="vertical_relaxed").to_series()

    whole = first._replace(rows=sum(part.rows for part in parts), load=load)
    with _reading(f"a part of {folder}", "Parquet"):
        return build_typed(str(folder), whole, options)


def _widened(piece: pl.Series) -> pl.Series:
    """By its spelling. Cast directly, a 32-bit 0.1 would not equal another part's 0.1."""
    return piece.cast(pl.String).cast(pl.Float64) if piece.dtype == pl.Float32 else piece


@contextmanager
def _reading(source: str, kind: str) -> Iterator[None]:
    # Polars would panic at a zone such as +05:30, and has no other switch than this.
    is_ours = _ANY_ZONE not in os.environ
    os.environ.setdefault(_ANY_ZONE, "1")
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, Damaged):
        raise UsageError(f"{source} is not a readable {kind} file. Write it again.") from None
    finally:
        if is_ours:
            os.environ.pop(_ANY_ZONE, None)


@contextmanager
def _measuring(file: BinaryIO | Path) -> Iterator[BinaryIO]:
    opened: AbstractContextManager[BinaryIO]
    opened = file.open("rb") if isinstance(file, Path) else nullcontext(file)
    with opened as own:
        try:
            yield own
        except (LookupError, TypeError, AttributeError, ValueError, OverflowError, RecursionError):
            raise Damaged from None  # A field is absent, of another type, or out of range.
        own.seek(0)


def _scanned(
    frame: pl.LazyFrame, allowance: Allowance, size_of: Callable[[int, str], int]
) -> Stored:
    """`size_of` gives the bytes that loading a column will unpack, by its position and name."""
    schema = frame.collect_schema()
    stored_names, dtypes = schema.names(), schema.dtypes()
    rows = frame.select(pl.len()).collect().item()

    def load(position: int) -> pl.Series:
        dtype = dtypes[position]
        is_long = isinstance(dtype, pl.Decimal) and (dtype.precision or 0) > _MOST_DECIMAL_DIGITS
        if is_long or (dtype.is_nested() and not is_interval(dtype)):
            raise Unreadable
        allowance.unpack(size_of(position, stored_names[position]), values=rows)
        try:
            column = frame.select(pl.nth(position).alias("")).collect().to_series()
        except pl.exceptions.ComputeError:
            if is_interval(dtype):  # Polars fails on a dictionary of them that has a null.
                raise Unreadable from None
            raise
        allowance.spell_out(column)
        return column

    # pandas stores an index that has no name under one of its own.
    names = ["" if name.startswith("__index_level_") else name for name in stored_names]
    binary = {position for position, dtype in enumerate(dtypes) if dtype == pl.Binary}
    return Stored(names, rows, load, binary=binary)


def _parquet(
    source: str, file: BinaryIO | Path, allowance: Allowance, options: ReadOptions
) -> Stored:
    with _measuring(file) as opened:
        extent = ParquetExtent(source, opened)

    def size_of(_: int, name: str) -> int:
        with _measuring(file) as opened:
            return extent.unpacked_size(opened, name)

    frame = pl.scan_parquet(file, glob=False, hive_partitioning=False)
    stored = _scanned(frame, allowance, size_of)
    if extent.int96:
        stored = stored._replace(load=partial(_load_far_times, source, file, frame, stored.load))
    if not isinstance(file, Path):
        file.seek(0)
    return _as_pandas_had_it(stored, pl.read_parquet_metadata(file).get("pandas", ""), options)


def _load_far_times(
    source: str,
    file: BinaryIO | Path,
    frame: pl.LazyFrame,
    load: Callable[[int], pl.Series],
    position: int,
) -> pl.Series:
    """Polars reads INT96 in nanoseconds, and so stops at the years 1677 and 2262."""
    column = load(position)
    dtype = column.dtype
    if not isinstance(dtype, pl.Datetime) or not _reaches_a_bound(column):
        return column
    schema = frame.collect_schema()
    name = schema.names()[position]
    coarser = {**schema, name: pl.Datetime("us", dtype.time_zone)}
    with suppress(pl.exceptions.PolarsError):
        again = pl.scan_parquet(file, glob=False, hive_partitioning=False, schema=coarser)
        column = again.select(pl.nth(position).alias("")).collect().to_series()
    if _reaches_a_bound(column):
        raise UsageError(
            f"{source}: {name!r} has INT96 times outside the years 1677 to 2262, which this "
            "version of Polars merges. Upgrade Polars, or write the file with INT64 times."
        )
    return column


def _reaches_a_bound(times: pl.Series) -> bool:
    bound = (2**63 - 1) // 1000
    return bool((times.dt.epoch("us").abs() - bound).abs().le(1).any())


def _feather(
    source: str, file: BinaryIO, kind: Format, allowance: Allowance, options: ReadOptions
) -> Stored:
    is_stream = kind is Format.ARROW_STREAM
    with _measuring(file):
        extent = arrow_extent(source, file, is_stream=is_stream)
    check_size(source, extent.rows, 1)
    # A stream is loaded whole, and so are any file's dictionaries.
    at_once = extent.dictionaries + (sum(extent.columns) if is_stream else 0)
    allowance.unpack(at_once, values=extent.values if is_stream else extent.rows)
    # Polars does not give an Arrow file's metadata, but it is there as plain text, near the start.
    start = file.read(_MOST_SCHEMA_BYTES)
    metadata = start[max(0, start.find(b'{"index_columns"')) :].decode(errors="replace")
    file.seek(0)
    frame = pl.read_ipc_stream(file.read()).lazy() if is_stream else pl.scan_ipc(file)
    stored = _scanned(frame, allowance, lambda place, _: 0 if is_stream else extent.columns[place])
    return _as_pandas_had_it(stored, metadata, options)


def _as_pandas_had_it(stored: Stored, metadata: str, options: ReadOptions) -> Stored:
    with suppress(ValueError, TypeError, KeyError, RecursionError):  # It is only a help.
        pandas, _ = json.JSONDecoder().raw_decode(metadata)
        names = [
            column["name"] for column in pandas["columns"] if column["pandas_type"] == "categorical"
        ]
        positions = [k for k, name in enumerate(stored.names) if name in names]
        stored = stored._replace(categorical=positions)
        for index in pandas["index_columns"]:
            stored = _with_range_index(stored, index, options)
    return stored


def _with_range_index(stored: Stored, index: Any, options: ReadOptions) -> Stored:
    """pandas stores an index of evenly spaced numbers as no more than its ends."""
    if not isinstance(index, dict) or not options.count_named([str(index["name"])]):
        return stored
    numbers = range(index["start"], index["stop"], index["step"])
    if len(numbers) != stored.rows or index["name"] in stored.names:
        return stored
    column = pl.int_range(numbers.start, numbers.stop, numbers.step)
    return _with_column(stored, str(index["name"]), column)


def _with_values(stored: Stored, values: Mapping[str, str]) -> Stored:
    for name, value in values.items():
        if name not in stored.names:
            stored = _with_column(stored, name, pl.repeat(value, stored.rows, dtype=pl.String))
    return stored


def _with_column(stored: Stored, name: str, column: pl.Expr) -> Stored:
    def load(position: int) -> pl.Series:
        is_new = position == len(stored.names)
        return pl.select(column).to_series() if is_new else stored.load(position)

    return stored._replace(names=[*stored.names, name], load=load)
