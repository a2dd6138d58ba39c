"""What separates the values of a delimited file."""

import csv
import re
from typing import NamedTuple

from blindchi._base.errors import Weight, notify
from blindchi._base.text import has_a_letter
from blindchi._tables.readers.dialect import Dialect
from blindchi._tables.readers.furniture import is_furniture
from blindchi._tables.readers.layout import TOP_ROWS, find_header, is_blank, usual_row
from blindchi._tables.table import ReadOptions

_SEPARATORS = "\t;|,\x01"  # The first wins a tie. The comma is late, as numbers have it too.
_AT_MOST_A_NUMBER = re.compile(r"[^,;|\t]*|[^\d,;|\t]*\d[\d. ]*(,\d{3})*(,\d+)?[^,;|\t]*")


class _Fit(NamedTuple):
    """How well a separator suits a sample. Fits compare field by field, and the greatest wins."""

    named_columns: int = 0
    even: bool = False
    """Whether the rows all have the header's width, and that is more than 1."""
    uneven_width: int = 0
    """The header's width, if the rows are not even."""


class _Trial(NamedTuple):
    fit: _Fit
    dialect: Dialect


def declared_separator(first_line: str) -> str | None:
    """The separator named by a line such as `sep=;`, which Excel allows at the top of a file."""
    found = re.fullmatch(r'"?sep=([^"\r\n ])"?\s*', first_line)
    return found[1] if found else None


def dialect_of(
    source: str, sample: list[str], declared: str | None, options: ReadOptions
) -> Dialect:
    """By a file's first lines. `run` reads two files, so --separator need not fit this one."""
    separators = [declared] if declared else _SEPARATORS
    best = max((_tried(own, sample, options) for own in separators), key=lambda own: own.fit)
    if options.separator:
        given = _tried(options.separator, sample, options)
        if given.dialect.width > 1 and given.fit.named_columns >= best.fit.named_columns:
            return given.dialect
    if best.dialect.width > 1 or not options.header:
        return best.dialect
    spaced = _tried(" ", sample, options)
    if spaced.fit.named_columns > best.fit.named_columns and options.may_guess:
        notify(f"{source}: took spaces as the separator", Weight.DECIDED)
        return spaced.dialect
    if spaced.fit.even and not best.fit.named_columns and not options.names:
        text = f"{source} is read as one column. If spaces separate several, pass --separator space"
        notify(text, Weight.MAY_BE_WRONG)
    return best.dialect


def _tried(separator: str, sample: list[str], options: ReadOptions) -> _Trial:
    unfit = _Trial(_Fit(), Dialect(separator))
    try:
        split = Dialect(separator).split(sample, strict=False)
        rows = [row for row in split if not (is_blank(row) or is_furniture(row, width=2))]
    except csv.Error:
        return unfit
    if not rows:
        return unfit
    start = find_header(rows, options)
    header, *body = rows[start:]
    if not options.header and not _may_be_one_column(sample, options):
        header = usual_row(rows)
        body = [row for row in rows[rows.index(header) :] if row is not header]
    named_columns = options.count_named(header)
    # A column of decimal commas under one name is not two columns under a title.
    if start > 0 and not named_columns and not any(map(has_a_letter, header)):
        return unfit
    width = len(header)
    is_even = width > 1 and all(len(row) == width for row in body[: TOP_ROWS // 2])
    fit = _Fit(named_columns, even=True) if is_even else _Fit(named_columns, uneven_width=width)
    return _Trial(fit, Dialect(separator, width))


def _may_be_one_column(sample: list[str], options: ReadOptions) -> bool:
    """Of numbers, some with a comma in them."""
    needs_more = any(name != "1" for name in options.names) or (options.names and options.others)
    return not needs_more and all(_AT_MOST_A_NUMBER.fullmatch(line.strip()) for line in sample)
