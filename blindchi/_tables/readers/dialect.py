"""How the lines of a delimited file are split into values."""

import csv
import re
from collections.abc import Iterable, Iterator
from enum import Enum
from typing import NamedTuple

_STAND_IN = "\udfff"
"""For a separator of several characters. Decoded text never has half of a surrogate pair."""
_ESCAPED = re.compile(r'(\\\\)|\\"')


class Quoting(Enum):
    """Each but the first is named by a note."""

    DOUBLED = 'a quote inside quotes is ""'
    BACKSLASH = 'a backslash before a quote, as in \\", is read as escaping it'
    NONE = "a quote that encloses no whole value is read as part of the text"


class Dialect(NamedTuple):
    separator: str
    """A space stands for any run of spaces or tabs."""
    width: int = 0
    """How many values the header seems to have."""

    @property
    def is_one_byte(self) -> bool:
        return len(self.separator.encode(errors="surrogatepass")) == 1 and self.separator != " "

    @property
    def may_be_unquoted(self) -> bool:
        """Text has commas, semicolons and spaces, so what is parted by those must be quoted."""
        return self.separator not in (",", ";", " ")

    def split(
        self, lines: Iterable[str], quoting: Quoting = Quoting.DOUBLED, *, strict: bool = True
    ) -> Iterator[list[str]]:
        """Raises `csv.Error` at a row that cannot be split."""
        separator = self.separator
        is_long = len(separator) > 1
        if is_long:
            lines = (line.replace(separator, _STAND_IN) for line in lines)
        elif separator == " ":
            lines = map(_evenly_spaced, lines)
        if quoting is Quoting.BACKSLASH:  # Any other backslash stays, as in \N.
            lines = (_ESCAPED.sub(lambda found: found[1] or '""', line) for line in lines)
        rows = csv.reader(
            lines,
            delimiter=_STAND_IN if is_long else separator,
            quoting=csv.QUOTE_NONE if quoting is Quoting.NONE else csv.QUOTE_MINIMAL,
            skipinitialspace=True,
            strict=strict,
        )
        if is_long:
            return ([value.replace(_STAND_IN, separator) for value in row] for row in rows)
        return rows


def _evenly_spaced(line: str) -> str:
    return line.replace("\t", " ").strip(" \r\n") + "\n"
