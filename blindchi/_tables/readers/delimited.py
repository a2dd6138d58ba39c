"""Reading CSV and TSV files.

The standard library's parser is used for its strictness: it knows the line of every row, and
never pads a short one. Blocks in which it could find nothing amiss go a quicker way.
"""

import codecs
import csv
import io
import re
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import chain, islice, repeat, tee
from typing import BinaryIO, Self, TextIO

import numpy as np

from blindchi._base.errors import UsageError
from blindchi._tables.readers.charset import encoding_of
from blindchi._tables.readers.records import (
    TOP_ROWS,
    Chunk,
    Record,
    header_among,
    is_blank,
    sheet_of,
)
from blindchi._tables.readers.unquoted import plain_columns
from blindchi._tables.table import RawTable, ReadOptions

_SEPARATORS = "\t;|,"  # The comma is last, as it also turns up inside numbers.
_MAX_LINE = 1 << 23
_BLOCK, _BLOCK_ROWS = 1 << 21, 1024

# What cannot be decoded becomes a NUL, which no text has, so that the error can give its line.
codecs.register_error("blindchi", lambda error: ("\0", getattr(error, "end", 0)))


def read_delimited(source: str, file: BinaryIO, request: ReadOptions) -> RawTable:
    encoding = encoding_of(source, file, request)
    with io.TextIOWrapper(file, encoding, "blindchi", newline="") as text:
        lines = _Lines(source, text)
        sample = list(islice(lines, 1)) or [""]
        sample[0] = sample[0].lstrip("\ufeff")
        while len(sample) < TOP_ROWS and sum(map(len, sample)) < _MAX_LINE:
            sample.append(next(lines, ""))
        sample = [line for line in sample if line]
        if declared := re.fullmatch(r'"?sep=([^"\r\n ])"?\s*', "".join(sample[:1])):
            separator, sample[0] = declared[1], "\n"
        else:
            separator = max(_SEPARATORS, key=partial(_fit, sample, request))
        commas = separator == "," and any("," in line for line in sample[:1] + sample[-1:])
        lines.put_back(sample)
        return sheet_of(
            source,
            _records(lines, separator),
            request,
            unit="line",
            decimal="." if commas else None,
            rest=partial(_rest, lines, separator, request.threads),
        )


class _Lines:
    """A file's lines, checked and counted, with room to put some back."""

    def __init__(self, source: str, file: TextIO) -> None:
        self.source, self._file, self.taken = source, file, 0
        self.waiting: deque[str] = deque()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> str:
        line = (
            self.waiting.popleft() if self.waiting else self._read(self._file.readline, _MAX_LINE)
        )
        if not line:
            raise StopIteration
        self.taken += 1
        if "\0" in line:
            raise UsageError(
                f"{self.source}, line {self.taken} is not {self._file.encoding.upper()} text. "
                "Mend that line, or save the file again as CSV UTF-8."
            )
        if len(line) >= _MAX_LINE:
            raise UsageError(
                f"{self.source}, line {self.taken} is over the limit of 8 million characters."
            )
        return line

    def put_back(self, lines: list[str]) -> None:
        """All that were taken."""
        self.waiting.extend(lines)
        self.taken = 0

    def block(self, size: int) -> str:
        """About `size` characters, to the end of a line. They do not count as taken."""
        return self._read(self._file.read, size) + self._read(self._file.readline, _MAX_LINE)

    def _read(self, read: Callable[[int], str], size: int) -> str:
        try:
            return read(size)
        except UnicodeError:
            encoding = self._file.encoding
            raise UsageError(f"{self.source} is not {encoding} text. Check --encoding.") from None


def _rest(
    lines: _Lines, separator: str, threads: int, width: int, wanted: list[int]
) -> Iterator[Chunk | Iterator[Record]]:
    longest, size = (
        min(csv.field_size_limit(), _MAX_LINE // width - 2),
        max(_BLOCK, _BLOCK_ROWS * 2 * width),
    )
    parse = partial(plain_columns, separator=separator, width=width, wanted=wanted, longest=longest)
    with ThreadPoolExecutor(threads) as pool:
        # The first block is parsed here, so that a small file starts no thread.
        for most in chain([1], repeat(4 * min(threads, 8))):
            yield _records(lines, separator, while_waiting=True)
            blocks, ahead = tee(islice(iter(partial(lines.block, size), ""), most))
            block, parsed = "", (pool.map if threads > 1 < most else map)(parse, ahead)
            for block, plain in zip(blocks, parsed, strict=True):
                # A quoted value may run on from an earlier block, so order matters once one fails.
                if lines.waiting or plain is None:
                    lines.waiting.extend(io.StringIO(block, newline=""))
                    continue
                first, lines.taken = lines.taken + 1, lines.taken + plain[0]
                yield Chunk(
                    np.arange(first, lines.taken + 1), np.zeros(plain[0], np.bool_), plain[1]
                )
            if not block:
                return


def _fit(sample: list[str], request: ReadOptions, separator: str) -> tuple[int, bool, int]:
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


def _records(lines: _Lines, separator: str, *, while_waiting: bool = False) -> Iterator[Record]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    while lines.waiting or not while_waiting:
        line = lines.taken + 1
        try:
            yield line, next(reader)
        except StopIteration:
            return
        except csv.Error:
            raise UsageError(
                f"{lines.source}, line {line}: a quoted value is not closed properly, or a value "
                f'is over {csv.field_size_limit():,} characters. Write a quote inside quotes as "".'
            ) from None
