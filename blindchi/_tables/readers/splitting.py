"""From the lines of a delimited file to its records, strictly."""

import csv
from collections.abc import Iterator

from blindchi._base.errors import UsageError, Weight, notify
from blindchi._tables.readers.dialect import Dialect, Quoting
from blindchi._tables.readers.layout import Record
from blindchi._tables.readers.lines import Lines


class Splitter:
    """A row that the standard's quoting does not fit is tried in the other ways, by itself."""

    def __init__(self, lines: Lines, dialect: Dialect) -> None:
        self._lines = lines
        self._dialect = dialect
        self._taken: list[str] = []
        """The lines of the row in hand."""
        lines.kept = self._taken
        self._noted: set[Quoting] = set()

    def records(self, *, only_waiting: bool = False) -> Iterator[Record]:
        """To the end of the file, or until no line that was put back is left."""
        lines, taken, width = self._lines, self._taken, self._dialect.width
        rows = self._rows(Quoting.DOUBLED)
        while lines.waiting or not only_waiting:
            line = lines.taken + 1
            taken.clear()
            try:
                row = next(rows)
            except StopIteration:
                return
            except csv.Error:
                row = None
            if row is None or len(row) != width or len(taken) > 1:
                ways = self._other_ways(row)
                if ways or row is None:
                    row = self._retried(ways, line)
                    rows = self._rows(Quoting.DOUBLED)  # It may have met the end of the file.
            yield line, row

    def _rows(self, quoting: Quoting) -> Iterator[list[str]]:
        return self._dialect.split(self._lines, quoting)

    def _other_ways(self, row: list[str] | None) -> list[Quoting]:
        fits = row is not None and len(row) == self._dialect.width
        ways = [Quoting.BACKSLASH] if not fits and '\\"' in "".join(self._taken) else []
        if self._dialect.may_be_unquoted and (row is None or self._swallows_rows()):
            ways.append(Quoting.NONE)
        return ways

    def _retried(self, ways: list[Quoting], line: int) -> list[str]:
        for quoting in ways:
            other = self._again(quoting)
            if other is not None and len(other) == self._dialect.width:
                if quoting not in self._noted:
                    notify(f"{self._lines.source}, line {line}: {quoting.value}", Weight.DECIDED)
                self._noted.add(quoting)
                return other
        row = self._again(Quoting.DOUBLED)
        if row is None:
            raise UsageError(
                f"{self._lines.source}, line {line}: a quoted value is not closed properly, or a "
                f"value is over {csv.field_size_limit():,} characters. Write a quote inside quotes "
                'as "".'
            )
        return row

    def _swallows_rows(self) -> bool:
        """Whether each of its lines would be a whole row. With two columns, that may be chance."""
        separator, width = self._dialect
        counts = {line.count(separator) + 1 for line in self._taken}
        return len(self._taken) > 1 and width > 2 and counts == {width}

    def _again(self, quoting: Quoting) -> list[str] | None:
        self._lines.rewind(self._taken)
        self._taken.clear()
        try:
            return next(self._rows(quoting))
        except csv.Error:
            return None
