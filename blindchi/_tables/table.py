"""A table as it was read: named columns, and where each row came from."""

import unicodedata
from collections.abc import Mapping, Sequence

import attrs
import numpy as np
import polars as pl
from numpy.typing import NDArray

from blindchi._base.errors import UsageError, notify
from blindchi._base.limits import MAX_COLUMNS, MAX_ROWS, MAX_VALUES
from blindchi._base.text import count, suggestion
from blindchi._tables.text_column import Places, spelt

Rows = NDArray[np.intp]


@attrs.frozen(eq=False, repr=False)
class RawTable:
    source: str
    """What messages call it."""
    columns: Mapping[str, pl.Series]
    lines: NDArray[np.int64]
    """The line on which each row starts."""
    blank: NDArray[np.bool_]
    """Which rows are empty in every column of the file."""
    unit: str = "line"
    decimal: str | None = "."
    """The decimal mark that the format suggests, if it suggests one."""
    notes: dict[str, str] = attrs.field(factory=dict)
    """What has been worked out about the whole sheet."""

    def __len__(self) -> int:
        return len(self.lines)

    def at(self, row: int | np.integer) -> str:
        return f"{self.source}, {self.unit} {self.lines[row]}"

    def text(self, name: str, rows: Rows) -> pl.Series:
        """Those rows of a column, as a CSV file would spell them."""
        cells = self.columns[name].gather(rows)
        if cells.dtype.is_float():
            # A whole number has no ".0", so that an ID is the same in every format.
            return cells.cast(pl.String).str.strip_suffix(".0").fill_null("")
        if cells.dtype == pl.Duration:
            cells = cells.to_physical()
        return cells.cast(pl.String).fill_null("")

    def spellings(self, name: str, rows: Rows) -> tuple[pl.Series, Places]:
        """The distinct values of `text`, in order of appearance, and which one each row has."""
        column = self.columns[name]
        if not isinstance(column.dtype, pl.Enum) or column.has_nulls():
            return spelt(self.text(name, rows))
        codes = column.to_physical().to_numpy().take(rows)
        seen = pl.Series(codes).unique(maintain_order=True).to_numpy()
        place = np.zeros(len(column.dtype.categories), codes.dtype)
        place[seen] = np.arange(len(seen))
        return column.dtype.categories.gather(seen), place.take(codes)


@attrs.frozen(kw_only=True)
class ReadOptions:
    """Which columns to read, and how."""

    names: Sequence[str]
    others: bool
    """Whether to read the columns that are not named, too."""
    header: bool = True
    sheet: str | None = None
    encoding: str | None = None
    may_guess: bool = True
    """Whether an encoding may be guessed, which gives one row a say in how the others read."""
    threads: int = 1

    def found_in(self, row: Sequence[str]) -> int:
        """How many of the names a would-be header holds."""
        return len({n.casefold() for n in self.names} & {n.casefold() for n in self.header_of(row)})

    def positions(self, source: str, first_row: Sequence[str]) -> dict[str, int]:
        """Find the wanted columns, in the order of the file. Case matters only if it must."""
        header = self.header_of(first_row)
        if sum(map(bool, header)) > MAX_COLUMNS + 2:
            raise too_many_columns(source)
        for name in [name for name in self.names if name not in header or not name]:
            alike = [k for k, other in enumerate(header) if other.casefold() == name.casefold()]
            if len(alike) != 1 or not name or header[alike[0]] in self.names:
                raise UsageError(f"{source} has no column {name!r}.{self._hint(name, header)}")
            header[alike[0]] = name
        found: dict[str, int] = {}
        for position, name in enumerate(header):
            if name in found:
                raise UsageError(
                    f"{source}: columns {found[name] + 1} and {position + 1} have the same name. "
                    "Rename one, or pass --no-header if the first row is data."
                )
            if name in self.names or (self.others and name):
                found[name] = position
            elif self.others and any(header[position:]):
                notify(f"{source}: skipped column {position + 1}, which has no name")
        return found

    def header_of(self, first_row: Sequence[str]) -> list[str]:
        if self.header:
            return [clean(name) for name in first_row]
        return [str(number + 1) for number in range(len(first_row))]

    def _hint(self, name: str, header: list[str]) -> str:
        if not self.header:
            return f" With --no-header its columns are numbered from 1 to {len(header)}."
        return suggestion(name, header) or (
            f" Its header names {count(len(header), 'column')}: check the spelling there, "
            "or pass --no-header if that row is data."
        )


def clean(text: str) -> str:
    return unicodedata.normalize("NFC", text.strip().strip(INVISIBLE).strip())


INVISIBLE = "\ufeff\u200b\u200e\u200f"


def check_size(source: str, rows: int, columns: int) -> None:
    if rows > MAX_ROWS:
        raise UsageError(f"{source} is over the limit of {MAX_ROWS:,} rows. Score a sample of it.")
    if rows * columns > MAX_VALUES:
        raise UsageError(
            f"{source} is over the limit of {MAX_VALUES:,} values. Choose some with --columns."
        )


def too_many_columns(source: str) -> UsageError:
    return UsageError(f"{source} is over the limit of {MAX_COLUMNS:,} columns. Split the file.")
