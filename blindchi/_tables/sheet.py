"""A table as it was read: named columns of text, and where each row came from."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence

import attrs
import numpy as np
import polars as pl
from numpy.typing import NDArray

from blindchi._errors import UsageError, count, notify, suggestion

MAX_ROWS = 50_000_000
MAX_COLUMNS = 10_000

Rows = NDArray[np.intp]


@attrs.frozen(eq=False, repr=False)
class Sheet:
    source: str
    """What messages call it."""
    columns: Mapping[str, pl.Series]
    lines: NDArray[np.int64]
    """The line on which each row starts."""
    blank: NDArray[np.bool_]
    """Which rows are empty in every column of the file."""

    def __len__(self) -> int:
        return len(self.lines)

    def at(self, row: int | np.integer) -> str:
        return f"{self.source}, line {self.lines[row]}"


@attrs.frozen(kw_only=True)
class Request:
    """Which columns to read."""

    names: Sequence[str]
    others: bool
    """Whether to read the columns that are not named, too."""
    header: bool = True

    def positions(self, source: str, first_row: Sequence[str]) -> dict[str, int]:
        """Find the wanted columns, in the order of the file."""
        if len(first_row) > MAX_COLUMNS + 2:
            raise too_many_columns(source)
        header = self.header_of(first_row)
        for name in self.names:
            if not name or name not in header:
                raise UsageError(f"{source} has no column {name!r}.{self._hint(name, header)}")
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
            f" Its first row names {count(len(header), 'column')}: check the spelling there, "
            "or pass --no-header if that row is data."
        )


def clean(text: str) -> str:
    return unicodedata.normalize("NFC", text.strip())


def in_memory(source: str, columns: Mapping[str, Iterable[object]]) -> Sheet:
    series = {name: pl.Series([*map(str, values)]) for name, values in columns.items()}
    rows = len(next(iter(series.values())))
    return Sheet(source, series, np.arange(2, rows + 2), np.zeros(rows, np.bool_))


def too_many_rows(source: str) -> UsageError:
    return UsageError(f"{source} is over the limit of {MAX_ROWS:,} rows. Score a sample of it.")


def too_many_columns(source: str) -> UsageError:
    return UsageError(f"{source} is over the limit of {MAX_COLUMNS:,} columns. Split the file.")
