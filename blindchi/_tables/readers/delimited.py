"""Reading CSV and TSV files.

The standard library's parser is used for its strictness: it knows the line of every row, and
never pads a short one. Blocks in which it could find nothing amiss go to the quicker parser in
`unquoted`.
"""

import csv
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice, tee
from typing import BinaryIO

import numpy as np

from blindchi._base.errors import UsageError
from blindchi._tables.readers.decoding import Decoded
from blindchi._tables.readers.lines import MAX_LINE, Lines
from blindchi._tables.readers.records import TOP_ROWS, Chunk, Piece, Record, build_table
from blindchi._tables.readers.separator import declared_separator, guess_separator
from blindchi._tables.readers.unquoted import Block, parse_unquoted
from blindchi._tables.table import RawTable, ReadOptions, Unit

_BLOCK_CHARACTERS = 1 << 21
_MIN_BLOCK_ROWS = 1024
"""A wide table gets blocks long enough for this many rows of one-character values."""
_BLOCKS_PER_THREAD = 4
_MAX_BUSY_THREADS = 8


def read_delimited(source: str, file: BinaryIO, options: ReadOptions) -> RawTable:
    with Decoded(source, file, options) as text:
        lines = Lines(source, text, if_long=text.survey)
        sample = _first_lines(lines)
        separator = declared_separator(sample[0]) if sample else None
        if separator:
            sample[0] = "\n"  # Blank, so that the other lines keep their numbers.
        else:
            separator = guess_separator(sample, options)
        lines.restart(sample)
        # Where commas part the values, they are unlikely to be decimal marks too.
        has_commas = separator == "," and any("," in line for line in sample[:1] + sample[-1:])
        return build_table(
            source,
            _records(lines, separator),
            options,
            unit=Unit.LINE,
            decimal="." if has_commas else None,
            read_rest=partial(_read_in_blocks, lines, separator, options.threads),
        )


def _first_lines(lines: Lines) -> list[str]:
    """Enough lines to find the separator and the header, without any byte-order mark."""
    sample = [next(lines, "").lstrip("\ufeff")]
    while len(sample) < TOP_ROWS and sum(map(len, sample)) < MAX_LINE:
        sample.append(next(lines, ""))
    return [line for line in sample if line]


def _records(lines: Lines, separator: str, *, only_waiting: bool = False) -> Iterator[Record]:
    """Parse strictly: to the end of the file, or until no line that was put back is left."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    while lines.waiting or not only_waiting:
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


def _read_in_blocks(
    lines: Lines, separator: str, threads: int, width: int, wanted: list[int]
) -> Iterator[Piece]:
    """Read the rest of the file, a batch of blocks at a time, by the quick parser where it can."""
    longest = min(csv.field_size_limit(), MAX_LINE // width - 2)
    parse = partial(
        parse_unquoted, separator=separator, width=width, wanted=wanted, longest=longest
    )
    block_size = max(_BLOCK_CHARACTERS, _MIN_BLOCK_ROWS * 2 * width)
    batch_size = 1  # The first block is parsed here, so that a small file starts no thread.
    with ThreadPoolExecutor(threads) as pool:
        while True:
            yield _records(lines, separator, only_waiting=True)
            texts, to_parse = tee(islice(lines.blocks(block_size), batch_size))
            in_parallel = threads > 1 and batch_size > 1
            blocks = pool.map(parse, to_parse) if in_parallel else map(parse, to_parse)
            at_end = True
            for text, block in zip(texts, blocks, strict=True):
                at_end = False
                # A quoted value may run on into later blocks, so they follow one that is put back.
                if block is None or lines.waiting:
                    lines.put_back(text)
                else:
                    yield _numbered(block, lines)
            if at_end:
                return
            batch_size = _BLOCKS_PER_THREAD * min(threads, _MAX_BUSY_THREADS)


def _numbered(block: Block, lines: Lines) -> Chunk:
    """Count a block's lines as taken, and give each row its line."""
    first_line = lines.taken + 1
    lines.taken += block.rows
    return Chunk(
        lines=np.arange(first_line, first_line + block.rows),
        blank=np.zeros(block.rows, np.bool_),
        columns=block.columns,
    )
