"""From columns that have types, wherever they are stored, to a table."""

import uuid
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import polars as pl

from blindchi._base.errors import UsageError, Weight, notify
from blindchi._base.memory import check_room
from blindchi._base.text import listing
from blindchi._tables.table import RawTable, ReadOptions, Unit, check_size

_UUID_BYTES = 16
_EXACT_BITS: dict[type, int] = {pl.Float16: 11, pl.Float32: 24, pl.Float64: 53}
_MOST_DAYS = 90_000_000
"""From 1970. Polars cannot spell a date much further off, and databases store infinity there."""
_IN_A_DAY = {"ms": 86_400_000, "us": 86_400_000_000}


class Unreadable(Exception):
    """A column's type has no reading as values."""


class Stored(NamedTuple):
    """A table whose columns are not yet loaded."""

    names: list[str]
    rows: int
    load: Callable[[int], pl.Series]
    """Takes a position."""
    categorical: Collection[int] = ()
    """Positions that are categories, though their series may not say so."""
    typed: Collection[int] = ()
    """Positions that are numbers or dates, though their series are text."""
    binary: Collection[int] = ()
    """Positions that hold bytes, which are loaded only for an ID."""


def build_typed(source: str, stored: Stored, options: ReadOptions) -> RawTable:
    """Load only the wanted columns, and only once the size is known to be within the limits."""
    if not stored.rows:
        raise UsageError(f"{source} has no rows.")
    positions = options.positions(source, stored.names)
    check_size(source, stored.rows, len(positions))
    columns = {}
    intervals = set()
    for name, position in positions.items():
        if position in stored.binary and name not in options.ids:
            continue
        check_room(stored.rows // 4)  # Loading takes less than coding does.
        with suppress(Unreadable):
            series = stored.load(position).alias("")  # Polars takes a name like ^x$ for a pattern.
            if is_interval(series.dtype):
                intervals.add(name)
            columns[name] = _plain(series, is_id=name in options.ids)
            if name in options.ids:
                check_exact(source, name, columns[name])
    check_left_out(source, [name for name in positions if name not in columns], options)

    def those(marked: Collection[int], fits: Callable[[pl.DataType], bool]) -> set[str]:
        return {
            name
            for name, column in columns.items()
            if positions[name] in marked or fits(column.dtype)
        }

    return RawTable(
        source=source,
        columns=columns,
        lines=np.arange(1, stored.rows + 1),
        blank=np.zeros(stored.rows, np.bool_),
        unit=Unit.ROW,
        typed=those(stored.typed, lambda kind: kind.is_numeric() or kind.is_temporal()),
        categorical=those(stored.categorical, lambda kind: kind in (pl.Categorical, pl.Enum)),
        needs_naming=intervals,
    )


def check_exact(source: str, name: str, ids: pl.Series) -> None:
    """A rounded ID would match a neighbour's row."""
    bits = _EXACT_BITS.get(type(ids.dtype))
    if bits and (ids.filter(ids.is_finite()).abs() >= 2.0**bits).any():
        raise UsageError(
            f"{source}: the IDs in {name!r} are stored as floats, and are too long for those, so "
            "they have lost digits. Export them again from their source, as text or integers."
        )


def is_interval(dtype: pl.DataType) -> bool:
    """As the bands from pandas.cut are stored."""
    stored = dtype.ext_storage() if hasattr(dtype, "ext_storage") else dtype
    if not isinstance(stored, pl.Struct):
        return False
    ends = {own.name for own in stored.fields if own.dtype.is_numeric() or own.dtype.is_temporal()}
    return len(stored.fields) == 2 and ends == {"left", "right"}


def check_left_out(source: str, names: list[str], options: ReadOptions) -> None:
    """For columns that cannot be read."""
    what = "lists, records, bytes or decimals of over 38 digits"
    for name in names:
        if name in options.names:
            raise UsageError(f"{source}: {name!r} holds {what}. Make it text.")
    if names:
        text = f"{source}: skipped {listing(names)}: {what} cannot be scored. Make them text"
        notify(text, Weight.LEFT_OUT)


def _plain(series: pl.Series, *, is_id: bool) -> pl.Series:
    if hasattr(series.dtype, "ext_storage"):  # Such as a pandas period.
        series = series.ext.storage()
    dtype = series.dtype
    if isinstance(dtype, pl.Datetime) and (dtype.time_zone or "").startswith(("+", "-")):
        series = series.to_physical().cast(pl.Datetime(dtype.time_unit, "UTC"))
    if dtype in (pl.Date, pl.Datetime):
        return _with_infinities_spelt(series)
    if is_interval(dtype):
        left, right = (_plain(end, is_id=False).cast(pl.String) for end in series.struct.unnest())
        return "from " + left + " to " + right
    if dtype == pl.Binary and is_id:
        return _bytes_as_text(series)
    if dtype.is_nested() or dtype == pl.Binary:
        raise Unreadable
    return series


def _with_infinities_spelt(times: pl.Series) -> pl.Series:
    dtype = times.dtype
    in_a_day = _IN_A_DAY.get(dtype.time_unit) if isinstance(dtype, pl.Datetime) else 1
    if in_a_day is None:  # Nanoseconds never reach so far.
        return times
    days = times.to_physical() // in_a_day
    late, early = (days > _MOST_DAYS).arg_true(), (days < -_MOST_DAYS).arg_true()
    if not len(late) and not len(early):
        return times
    text = times.clone().scatter(late, None).scatter(early, None).cast(pl.String)
    return text.scatter(late, "infinity").scatter(early, "-infinity")


def _bytes_as_text(series: pl.Series) -> pl.Series:
    """Text that was stored with no type, or else UUIDs, or else hashes."""
    with suppress(pl.exceptions.PolarsError):
        text = series.cast(pl.String)
        if not text.str.contains(r"\p{Cc}").any():
            return text
    if (series.bin.size() == _UUID_BYTES).all():
        return pl.Series(
            [value and str(uuid.UUID(bytes=value)) for value in series], dtype=pl.String
        )
    return series.bin.encode("hex")
