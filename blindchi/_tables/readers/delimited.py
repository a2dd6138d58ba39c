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
from blindchi._tables.readers.dialect import Dialect
from blindchi._tables.readers.furniture import may_have_a_footer
from blindchi._tables.readers.layout import TOP_ROWS
from blindchi._tables.readers.lines import MAX_LINE, Lines
from blindchi._tables.readers.records import Chunk, Piece, build_table
from blindchi._tables.readers.separator import declared_separator, dialect_of
from blindchi._tables.readers.splitting import Splitter
from blindchi._tables.readers.unquoted import Block, parse_unquoted
from blindchi._tables.table import RawTable, ReadOptions, Unit

_BLOCK_CHARACTERS = 1 << 21
_MIN_BLOCK_ROWS = 1024
"""A wide table gets blocks long enough for this many rows of one-character values."""
_BLOCKS_PER_THREAD = 4
_MAX_BUSY_THREADS = 8
_FOOTER_CHARACTERS = 200
_COMMENTS = ("% ", "%%", "%\n", "%\r")


def read_delimited(source: str, file: BinaryIO, options: ReadOptions) -> RawTable:
    with Decoded(source, file, options) as text:
        lines = Lines(source, text, if_long=text.survey)
        sample = _first_lines(lines)
        _check_not_arff(source, sample)
        declared = declared_separator(sample[0]) if sample else None
        if declared:
            sample[0] = "\n"  # Blank, so that the other lines keep their numbers.
        dialect = dialect_of(source, sample, declared, options)
        lines.rewind(sample)
        splitter = Splitter(lines, dialect)
        # Where commas part the values, they are unlikely to be decimal marks too.
        ends = sample[:1] + sample[-1:]
        has_commas = dialect.separator == "," and any("," in line for line in ends)
        read_rest = partial(_read_in_blocks, lines, splitter, dialect, options.threads)
        return build_table(
            source,
            splitter.records(),
            options,
            unit=Unit.LINE,
            decimal="." if has_commas else None,
            read_rest=read_rest if dialect.is_one_byte else None,
            starts_quoted=all(line.startswith('"') for line in sample),
        )


def _first_lines(lines: Lines) -> list[str]:
    """Enough lines to find the separator and the header, without any byte-order mark."""
    sample = [next(lines, "")]
    while len(sample) < TOP_ROWS and sum(map(len, sample)) < MAX_LINE:
        sample.append(next(lines, ""))
    return [line.lstrip("\ufeff") or "\n" for line in sample if line]


def _check_not_arff(source: str, sample: list[str]) -> None:
    uncommented = (line.split() for line in sample if not line.startswith("%"))
    first_words = next(filter(None, uncommented), [])
    is_all_comment = not first_words and len(sample) == TOP_ROWS and sample[0].startswith(_COMMENTS)
    if is_all_comment or (first_words and first_words[0].lower() == "@relation"):
        raise UsageError(f"{source} is in ARFF, Weka's format. In Weka, save it as CSV.")


def _read_in_blocks(
    lines: Lines, splitter: Splitter, dialect: Dialect, threads: int, width: int, wanted: list[int]
) -> Iterator[Piece]:
    """Read the rest of the file, a batch of blocks at a time, by the quick parser where it can."""
    longest = min(csv.field_size_limit(), MAX_LINE // width - 2)

    def parse(text: str) -> Block | None:
        if may_have_a_footer(text[-_FOOTER_CHARACTERS - width :]):
            return None  # It would pass for a row.
        return parse_unquoted(text, dialect.separator, width, wanted, longest)

    block_size = max(_BLOCK_CHARACTERS, _MIN_BLOCK_ROWS * 2 * width)
    batch_size = 1  # The first block is parsed here, so that a small file starts no thread.
    with ThreadPoolExecutor(threads) as pool:
        while True:
            yield splitter.records(only_waiting=True)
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
