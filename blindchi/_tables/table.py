"""A table as it was read, and the options that say which of its columns to read."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from enum import StrEnum
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from numpy.typing import NDArray

from blindchi._base.errors import UsageError, Weight, notify
from blindchi._base.limits import MAX_COLUMNS, MAX_ROWS, MAX_VALUES
from blindchi._base.text import count, listing, suggestion

if TYPE_CHECKING:
    import polars as pl

Rows = NDArray[np.intp]
"""Row numbers, counted from 0."""

Integers = NDArray[Any]
"""Integers or booleans, none of them missing. Each stands for its plain spelling, as in -7."""

MOST_DIGITS = 15
"""A float, or a spreadsheet, may round a longer number. So it is never taken as it stands."""

INVISIBLE = "\ufeff\u200b\u200e\u200f"
"""The byte-order mark, the zero-width space and the two marks of direction."""

_LIKE_DATA = re.compile(r"@|^\W*\d{1,3}\b|(?<!\d)(?!(19|20)\d\d(?!\d))\d{3}")
"""An address, a number, or a run of digits that is no year."""
_MOST_NAMES_SHOWN = 8
_MOST_CHARACTERS_SHOWN = 60
_MAX_NAMED_COLUMNS = MAX_COLUMNS + 2  # An ID and a label may come on top of the features.


class NoRows(UsageError):
    """No fault in one part of a folder."""


class Unit(StrEnum):
    """What messages count, to say where a row is."""

    LINE = "line"
    ROW = "row"


@attrs.frozen(eq=False, repr=False)
class RawTable:
    """Named columns that are not yet coded, and where in the source each row came from."""

    source: str
    """What messages call the table, such as its path."""
    columns: Mapping[str, "Integers | pl.Series"]
    """Whole numbers may be held as an array, so that a table of them needs no Polars."""
    lines: NDArray[np.int64]
    """The line on which each row starts, or its row number in the source."""
    blank: NDArray[np.bool_]
    """Which rows are empty in every column of the file."""
    unit: Unit = Unit.LINE
    decimal: str | None = "."
    """The decimal mark that the format suggests, if it suggests one."""
    typed: Collection[str] = ()
    """The columns that the source holds as numbers or dates, and not as text."""
    categorical: Collection[str] = ()
    """The columns that the source holds as categories."""
    doubtful: Collection[str] = ()
    """The columns that it took a guess to read: of a workbook's escapes, or of a line to drop."""
    needs_naming: Collection[str] = ()
    """The columns that go to another machine only if they are asked for by name."""
    positions: Mapping[str, int] = attrs.field(factory=dict)
    """Where each column is in a row of a text file or a sheet."""
    cache: dict[str, str] = attrs.field(factory=dict)
    """Facts about the whole table, kept so that each column need not work them out again."""

    def __len__(self) -> int:
        return len(self.lines)

    def at(self, row: int | np.integer) -> str:
        """Where a row is, as in "people.csv, line 7"."""
        return f"{self.source}, {self.unit} {self.lines[row]}"

    def integers(self, name: str) -> Integers | None:
        """The column, if it is held as an array."""
        column = self.columns[name]
        return column if isinstance(column, np.ndarray) else None


@attrs.frozen(kw_only=True)
class ReadOptions:
    """Which columns to read, and how."""

    names: Sequence[str]
    """The columns that the table must have."""
    others: bool
    """Whether to read the columns that are not named, too."""
    ids: Sequence[str] = ()
    """Those of `names` that identify a row."""
    header: bool = True
    sheet: str | None = None
    """Which sheet of a workbook to read."""
    encoding: str | None = None
    separator: str | None = None
    may_guess: bool = True
    """Whether one row may change how the others are read, as when an encoding is guessed."""
    threads: int = 1

    def header_of(self, first_row: Sequence[str]) -> list[str]:
        """The columns' names: the row's own cells, or "1", "2" and so on if it is no header."""
        if self.header:
            return [clean(name) for name in first_row]
        return [str(number + 1) for number in range(len(first_row))]

    def count_named(self, row: Sequence[str]) -> int:
        """How many of `names` the table would have if this row were its first."""
        wanted = {name.casefold() for name in self.names}
        names = self.header_of([*{*row}] if self.header else row)
        present = {name.casefold() for name in names}
        return len(wanted & present)

    def positions(self, source: str, first_row: Sequence[str]) -> dict[str, int]:
        """The position of each column to be read, in the order of the file."""
        header = self.header_of(first_row)
        if sum(1 for name in header if name) > _MAX_NAMED_COLUMNS:
            raise too_many_columns(source)
        header = self._respelt(source, header)
        found: dict[str, int] = {}
        unnamed = []
        for position, name in enumerate(header):
            if name in found:
                raise UsageError(
                    f"{source}: columns {found[name] + 1} and {position + 1} have the same name. "
                    "Rename one, or pass --no-header if the first row is data."
                )
            if name in self.names or (self.others and name):
                found[name] = position
            elif self.others and any(header[position:]):
                unnamed.append(position + 1)
        if unnamed:
            _note_unnamed(source, unnamed)
        return found

    def _respelt(self, source: str, header: list[str]) -> list[str]:
        """The header with each of `names` in the user's case, where only one column can match."""
        respelt = list(header)
        for name in self.names:
            if name and name in header:
                continue
            alike = [k for k, other in enumerate(respelt) if other.casefold() == name.casefold()]
            if not name or len(alike) != 1 or respelt[alike[0]] in self.names:
                raise UsageError(f"{source} has no column {name!r}.{self._hint(name, respelt)}")
            respelt[alike[0]] = name
        return respelt

    def _hint(self, name: str, header: list[str]) -> str:
        if not self.header:
            return f" With --no-header its columns are numbered from 1 to {len(header)}."
        if all(part.strip() in header for part in name.split(",")):
            return " For an ID of several columns, give --id once for each."
        return _describe(header) + (_likely_cause(name, header) or suggestion(name, header))


def _describe(header: Sequence[str]) -> str:
    """What looks like a row of data is not shown."""
    names = [name for name in header if name]
    if any(_LIKE_DATA.search(name) for name in names):
        return (
            f" Its first row has {count(len(header), 'column')}, and looks like data: if it is, "
            "pass --no-header."
        )
    shown = listing((name[:_MOST_CHARACTERS_SHOWN] for name in names), _MOST_NAMES_SHOWN)
    return (
        f" Its header was read as {count(len(header), 'column')}: {shown or 'all unnamed'}. "
        "If that row is data, pass --no-header."
    )


def _likely_cause(name: str, header: Sequence[str]) -> str:
    """If the name is in the header, but run together with others."""
    if not name or len(header) > 1:
        return ""
    unquoted = re.sub("['\"]", "", header[0])
    own = re.escape(name)
    found = re.search(rf"\b{own}(\W+)\w|\w(\W+){own}\b", unquoted, re.IGNORECASE)
    if found is None:
        return ""
    between = (found[1] or found[2]).strip() or "space"
    return f" The separator may be another: try --separator {between!r}."


def _note_unnamed(source: str, numbers: Sequence[int]) -> None:
    others = f", and {len(numbers) - 1:,} more like it" if len(numbers) > 1 else ""
    notify(
        f"{source}: skipped column {numbers[0]}, which has no name{others}. To score one, name it "
        "in the header. If that row is data, pass --no-header",
        Weight.LEFT_OUT,
    )


def clean(text: str) -> str:
    """The text in Unicode's composed form, without spaces or invisible marks at its ends."""
    return unicodedata.normalize("NFC", text.strip().strip(INVISIBLE).strip())


def check_size(source: str, rows: int, columns: int) -> None:
    if rows > MAX_ROWS:
        raise UsageError(f"{source} is over the limit of {MAX_ROWS:,} rows. Score a sample of it.")
    if rows * columns > MAX_VALUES:
        raise UsageError(
            f"{source} is over the limit of {MAX_VALUES:,} values. Choose some with --columns."
        )


def too_many_columns(source: str) -> UsageError:
    return UsageError(f"{source} is over the limit of {MAX_COLUMNS:,} columns. Split the file.")
