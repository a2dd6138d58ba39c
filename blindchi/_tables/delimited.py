"""Reading CSV and TSV files.

The standard library's parser is used for its strictness: it knows the line of every row, and
never pads a short one.
"""

import csv
from array import array
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

import numpy as np
import polars as pl

from blindchi._errors import UsageError, count
from blindchi._tables.sheet import MAX_ROWS, Request, Sheet, too_many_rows

_SEPARATORS = "\t;|,"  # The comma is last, as it also turns up inside numbers.
_SAMPLE_LINES = 50
_MAX_LINE = 1 << 24
_CHUNK_CELLS = 1 << 18

Record = tuple[int, list[str]]


def read_delimited(path: Path, request: Request) -> Sheet:
    source = str(path)
    try:
        _check_length(path)
        with path.open(encoding="utf-8-sig", errors="surrogateescape", newline="") as file:
            lines = _lines(source, file)
            sample = list(islice(lines, _SAMPLE_LINES))
            separator = max(_SEPARATORS, key=partial(_fit, sample, request))
            return _sheet(source, _records(source, chain(sample, lines), separator), request)
    except OSError as error:
        raise UsageError(f"cannot read {source}: {error.strerror}. Check the path.") from None


def _check_length(path: Path) -> None:
    """Counting line ends is far quicker than parsing up to the limit."""
    if path.is_file() and path.stat().st_size > MAX_ROWS:
        feeds = returns = 0
        with path.open("rb") as file:
            while block := file.read(1 << 22):
                feeds, returns = feeds + block.count(b"\n"), returns + block.count(b"\r")
                if max(feeds, returns) > MAX_ROWS + 1:
                    raise too_many_rows(str(path))


def _lines(source: str, file: TextIO) -> Iterator[str]:
    for number, line in enumerate(iter(partial(file.readline, _MAX_LINE), ""), 1):
        if "\0" in line or not (line.isascii() or _is_utf8(line)):
            raise UsageError(f"{source}, line {number} is not UTF-8 text. Save it as CSV UTF-8.")
        if len(line) == _MAX_LINE:
            raise UsageError(f"{source}, line {number} is over the limit of 16 million characters.")
        yield line


def _is_utf8(line: str) -> bool:
    try:
        line.encode()
    except UnicodeEncodeError:
        return False
    return True


def _fit(sample: list[str], request: Request, separator: str) -> tuple[int, bool, int]:
    """Rank a separator: by the named columns it finds, then by giving rows of one width."""
    try:
        reader = csv.reader(sample, delimiter=separator, skipinitialspace=True)
        rows = [row for row in reader if not _is_blank(row)] or [[]]
    except csv.Error:
        return 0, False, 0
    width = len(rows[0])
    even = width > 1 and all(len(row) == width for row in rows[: _SAMPLE_LINES // 2])
    named = len(set(request.names) & set(request.header_of(rows[0])))
    return named, even, 0 if even else width


def _records(source: str, lines: Iterable[str], separator: str) -> Iterator[Record]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise UsageError(
            f"{source}, line {line}: a quoted value is not closed properly, or a value is over "
            f'{csv.field_size_limit():,} characters. Write a quote inside quotes as "".'
        ) from None


def _sheet(source: str, records: Iterator[Record], request: Request) -> Sheet:
    first = next((record for record in records if not _is_blank(record[1])), None)
    if first is None:
        raise UsageError(f"{source} is empty.")
    positions = request.positions(source, first[1])
    named = max(k + 1 for k, name in enumerate(request.header_of(first[1])) if name)
    rows = _even(source, records if request.header else chain([first], records), named)
    columns = {name: pl.Series(dtype=pl.String) for name in positions}
    lines, blank = array("q"), array("b")
    while chunk := list(islice(rows, max(256, _CHUNK_CELLS // named))):
        numbers, values = zip(*chunk, strict=True)
        lines.extend(numbers)
        blank.extend(map(_is_blank, values))
        if len(lines) > MAX_ROWS:
            raise too_many_rows(source)
        cells = list(chain.from_iterable(values))
        for name, position in positions.items():
            columns[name].append(pl.Series(cells[position::named], dtype=pl.String))
    if all(blank):
        raise UsageError(f"{source} has a header and no rows.")
    return Sheet(source, columns, np.array(lines, np.int64), np.array(blank, np.bool_))


def _even(source: str, records: Iterable[Record], width: int) -> Iterator[Record]:
    """Give every row `width` values, dropping only what is empty."""
    for record in records:
        line, row = record
        if len(row) == width:
            yield record
        elif len(row) > width and _is_blank(row[width:]):
            yield line, row[:width]
        elif not _is_blank(row):
            raise UsageError(
                f"{source}, line {line} has {count(len(row), 'value')}, and the first row has "
                f"{width}. Quote values that hold the separator, and name every column."
            )
        elif width == 1:
            yield line, [""]


def _is_blank(row: list[str]) -> bool:
    return not (row and row[0].strip()) and not "".join(row).strip()
