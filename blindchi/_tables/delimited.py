"""Reading CSV and TSV files.

The standard library's parser is used for its strictness: it knows the line of every row, and
never pads a short one.
"""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, islice
from typing import BinaryIO, TextIO

from blindchi._errors import UsageError
from blindchi._tables.encoding import encoding_of
from blindchi._tables.records import TOP_ROWS, Record, header_among, is_blank, sheet_of
from blindchi._tables.sheet import Request, Sheet

_SEPARATORS = "\t;|,"  # The comma is last, as it also turns up inside numbers.
_MAX_LINE = 1 << 23

# What cannot be decoded becomes a NUL, which no text has, so that the error can give its line.
codecs.register_error("blindchi", lambda error: ("\0", getattr(error, "end", 0)))


def read_delimited(source: str, file: BinaryIO, request: Request) -> Sheet:
    encoding = encoding_of(source, file, request.encoding)
    with io.TextIOWrapper(file, encoding, "blindchi", newline="") as text:
        lines = _lines(source, text)
        sample = list(islice(lines, 1)) or [""]
        sample[0] = sample[0].lstrip("\ufeff")
        while len(sample) < TOP_ROWS and sum(map(len, sample)) < _MAX_LINE:
            sample.append(next(lines, ""))
        sample = [line for line in sample if line]
        if declared := re.fullmatch(r'"?sep=([^"\r\n ])"?\s*', "".join(sample[:1])):
            separator, sample[0] = declared[1], "\n"
        else:
            separator = max(_SEPARATORS, key=partial(_fit, sample, request))
        records = _records(source, chain(sample, lines), separator)
        commas = separator == "," and any("," in line for line in sample[:1] + sample[-1:])
        return sheet_of(source, records, request, unit="line", decimal="." if commas else None)


def _lines(source: str, file: TextIO) -> Iterator[str]:
    try:
        for number, line in enumerate(iter(partial(file.readline, _MAX_LINE), ""), 1):
            if "\0" in line:
                raise UsageError(
                    f"{source}, line {number} is not {file.encoding.upper()} text. "
                    "Mend that line, or save the file again as CSV UTF-8."
                )
            if len(line) == _MAX_LINE:
                raise UsageError(
                    f"{source}, line {number} is over the limit of 8 million characters."
                )
            yield line
    except UnicodeError:
        raise UsageError(f"{source} is not {file.encoding} text. Check --encoding.") from None


def _fit(sample: list[str], request: Request, separator: str) -> tuple[int, bool, int]:
    """Rank a separator: by the named columns it finds, then by giving rows of one width."""
    try:
        reader = csv.reader(sample, delimiter=separator, skipinitialspace=True)
        rows = [row for row in reader if not is_blank(row)] or [[]]
    except csv.Error:
        return 0, False, 0
    header, *body = rows[header_among(rows, request) :] if rows[0] else rows
    even = len(header) > 1 and all(len(row) == len(header) for row in body[: TOP_ROWS // 2])
    # A column of decimal commas under one name is not two columns under a title.
    if header is not rows[0] and not request.found_in(header) and _is_figures(header):
        return 0, False, 0
    return request.found_in(header), even, 0 if even else len(header)


def _is_figures(row: list[str]) -> bool:
    return not any(char.isalpha() for cell in row for char in cell)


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
