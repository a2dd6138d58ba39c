"""From rows of text, in any format, to a sheet: finding the header, and keeping rows even."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, dropwhile, islice
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from blindchi._base.errors import UsageError, notify
from blindchi._base.text import count
from blindchi._tables.table import RawTable, ReadOptions, check_size
from blindchi._tables.text_column import TextColumn, joined
from blindchi._tables.threads import each

TOP_ROWS = 100
"""How far down a header is looked for."""
_CHUNK_CELLS = 1 << 18

Record = tuple[int, list[str]]


class Chunk(NamedTuple):
    """Some rows: the line of each, whether it is blank, and the wanted columns."""

    lines: NDArray[np.int64]
    blank: NDArray[np.bool_]
    columns: list[TextColumn]


Rest = Callable[[int, list[int]], Iterator[Chunk | Iterator[Record]]]
"""Given the width and the wanted positions, reads on from the last record taken."""


def header_among(rows: Sequence[list[str]], request: ReadOptions) -> int:
    """The first row with the most of the named columns, or else the first that is no title."""
    if not request.header:
        return 0
    found = [request.found_in(row) for row in rows]
    if max(found):
        return found.index(max(found))
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    usual = sorted(filled)[len(filled) // 2]
    return next(k for k, cells in enumerate(filled) if cells > usual / 2)


def sheet_of(
    source: str,
    records: Iterator[Record],
    request: ReadOptions,
    *,
    unit: str,
    decimal: str | None,
    rest: Rest | None = None,
) -> RawTable:
    """Where the unit is "row", as in a workbook, a short row just has empty cells at its end."""
    top = list(islice(dropwhile(lambda record: is_blank(record[1]), records), TOP_ROWS))
    if not top:
        raise UsageError(f"{source} is empty.")
    filled = [k for k, (_, row) in enumerate(top) if not is_blank(row)]
    start = filled[header_among([top[k][1] for k in filled], request)]
    line, first = top[start]
    if unit == "row" and not request.header:
        first = max((row for _, row in top), key=len)
    positions = request.positions(source, first)
    if start:
        notify(f"{source}: took {unit} {line} as the header, and skipped what is above it")
    width = max(k + 1 for k, name in enumerate(request.header_of(first)) if name)
    wanted = list(positions.values())
    chunks: list[list[TextColumn]] = [[] for _ in wanted]
    lines, blank, rows = [], [], 0
    for some in chain(
        [iter(top[start + request.header :])], rest(width, wanted) if rest else [records]
    ):
        ready = (
            [some]
            if isinstance(some, Chunk)
            else _chunks(_even(source, some, width, unit), width, wanted)
        )
        for chunk in ready:
            lines.append(chunk.lines)
            blank.append(chunk.blank)
            check_size(source, rows := rows + len(chunk.lines), len(wanted))
            for own, cells in zip(chunks, chunk.columns, strict=True):
                own.append(cells)
    if all(some.all() for some in blank):
        raise UsageError(f"{source} has a header and no rows.")
    whole = each(joined, chunks, threads=request.threads, rows=rows)
    columns = dict(zip(positions, whole, strict=True))
    return RawTable(source, columns, np.concatenate(lines), np.concatenate(blank), unit, decimal)


def _chunks(rows: Iterator[Record], width: int, wanted: list[int]) -> Iterator[Chunk]:
    while chunk := list(islice(rows, max(1024, _CHUNK_CELLS // width))):
        numbers, values = zip(*chunk, strict=True)
        cells = list(chain.from_iterable(values))
        columns = (pl.Series(cells[position::width], dtype=pl.String) for position in wanted)
        yield Chunk(
            np.array(numbers),
            np.array([*map(is_blank, values)]),
            [TextColumn(c).compact() for c in columns],
        )


def _even(source: str, records: Iterable[Record], width: int, unit: str) -> Iterator[Record]:
    """Give every row `width` values, dropping only what is empty."""
    for record in records:
        line, row = record
        if len(row) == width:
            yield record
        elif len(row) > width and is_blank(row[width:]):
            yield line, row[:width]
        elif is_blank(row):
            yield from [(line, [""])] * (width == 1)
        elif len(row) < width and unit == "row":
            yield line, row + [""] * (width - len(row))
        else:
            raise UsageError(
                f"{source}, {unit} {line} has {count(len(row), 'value')}, and the header has "
                f"{width}. Name every column, quote values that hold the separator, and delete "
                "any notes below the table."
            )


def is_blank(row: list[str]) -> bool:
    return not (row and row[0].strip()) and not "".join(row).strip()
