"""From rows of text, in any format, to a table of even rows.

Polars is slow to import, so `text_column` is imported only once a column turns out to hold text.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, dropwhile, islice
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from blindchi._base.errors import UsageError, Weight, notify
from blindchi._base.memory import check_room
from blindchi._base.text import count
from blindchi._tables.readers import furniture
from blindchi._tables.readers.fields import Fields, whole_columns
from blindchi._tables.readers.layout import (
    TOP_ROWS,
    Record,
    find_layout,
    is_blank,
    is_blank_record,
    past_row_names,
    witness,
)
from blindchi._tables.table import Integers, NoRows, RawTable, ReadOptions, Unit, check_size
from blindchi._tables.threads import thread_map

if TYPE_CHECKING:
    import polars as pl

    from blindchi._tables.text_column import TextColumn

_CHUNK_CELLS = 1 << 18
_MIN_CHUNK_ROWS = 1024

Cells: TypeAlias = "Integers | TextColumn"
"""Some rows of one column."""


class Chunk(NamedTuple):
    """Some rows: the line of each, whether it is blank, and the wanted columns."""

    lines: NDArray[np.int64]
    blank: NDArray[np.bool_]
    columns: list[Cells]


Piece = Chunk | Iterator[Record]
"""Part of a table: either in columns already, or still row by row."""

ReadRest = Callable[[int, list[int]], Iterator[Piece]]
"""Given the width and the wanted positions, reads on from the last record taken."""


def build_table(
    source: str,
    records: Iterator[Record],
    options: ReadOptions,
    *,
    unit: Unit,
    decimal: str | None,
    read_rest: ReadRest | None = None,
    starts_quoted: bool = False,
) -> RawTable:
    """Find the header among the first records, and gather the wanted columns of those below it.

    `read_rest` is a quicker way than `records` to the rows after the first TOP_ROWS.
    `starts_quoted` says that the first lines all begin with a quote, as R writes them.
    """
    top = list(islice(dropwhile(is_blank_record, records), TOP_ROWS))
    if not top:
        raise NoRows(f"{source} is empty.")
    layout = find_layout(source, top, options, unit)
    extra = witness(layout, top) if options.header else {}
    layout = layout._replace(positions=layout.positions | extra)
    if options.header and unit is Unit.LINE:
        layout = past_row_names(source, layout, top, starts_quoted=starts_quoted)
    positions, width, first_data_row, header, is_underlined = layout
    wanted = list(positions.values())
    rest = read_rest(width, wanted) if read_rest else [records]
    pieces = chain([iter(top[first_data_row:])], rest)

    chunks = []
    rows = 0
    dropped: list[int] = []
    for chunk in _as_chunks(source, pieces, width, wanted, unit, dropped):
        rows += len(chunk.lines)
        check_size(source, rows, len(wanted))
        check_room()
        chunks.append(chunk)
    if all(chunk.blank.all() for chunk in chunks):
        raise NoRows(f"{source} has a header and no rows.")

    def column_at(k: int) -> "Integers | pl.Series":
        return _joined([chunk.columns[k] for chunk in chunks], rows)

    columns = thread_map(column_at, range(len(wanted)), threads=options.threads, rows=rows)
    table = RawTable(
        source=source,
        columns=dict(zip(positions, columns, strict=True)),
        lines=np.concatenate([chunk.lines for chunk in chunks]),
        blank=np.concatenate([chunk.blank for chunk in chunks]),
        unit=unit,
        decimal=decimal,
        doubtful=list(positions) if is_underlined or (dropped and width == 1) else (),
    )
    if dropped:
        furniture.note_dropped(f"{source}, {unit} {dropped[-1]}")
    if options.header:
        table = furniture.without_repeated_headers(table, header, options)
    kept = {name: position for name, position in positions.items() if name not in extra}
    return attrs.evolve(table, columns={name: table.columns[name] for name in kept}, positions=kept)


def _joined(parts: list[Cells], rows: int) -> "Integers | pl.Series":
    arrays = [part for part in parts if isinstance(part, np.ndarray)]
    if len(arrays) == len(parts):
        return np.concatenate(arrays)
    from blindchi._tables.text_column import concatenate, spelt_out

    check_room(rows)
    return concatenate(
        [spelt_out(part) if isinstance(part, np.ndarray) else part for part in parts]
    )


def _as_chunks(
    source: str,
    pieces: Iterable[Piece],
    width: int,
    wanted: list[int],
    unit: Unit,
    dropped: list[int],
) -> Iterator[Chunk]:
    for piece in pieces:
        if isinstance(piece, Chunk):
            yield piece
        else:
            yield from _transposed(
                _evened(source, piece, width, unit, dropped), width, wanted, unit
            )


def _transposed(
    records: Iterator[Record], width: int, wanted: list[int], unit: Unit
) -> Iterator[Chunk]:
    """Turn rows of `width` values into columns, a chunk at a time."""
    chunk_rows = max(_MIN_CHUNK_ROWS, _CHUNK_CELLS // width)
    while batch := list(islice(records, chunk_rows)):
        lines, rows = zip(*batch, strict=True)
        cells = list(chain.from_iterable(rows))
        whole = _whole_columns(cells, width, wanted) if unit is Unit.LINE else {}
        yield Chunk(
            lines=np.array(lines),
            blank=np.array(list(map(is_blank, rows))),
            columns=[whole[k] if k in whole else _text(cells[k::width]) for k in wanted],
        )


def _whole_columns(cells: list[str], width: int, wanted: list[int]) -> dict[int, Integers]:
    """Only for a text file, in which no value holds a NUL."""
    if not any(cells[position].removeprefix("-").isdecimal() for position in wanted):
        return {}
    data = "\0".join([*cells, ""]).encode(errors="replace")
    octets = np.frombuffer(data, np.uint8)
    return whole_columns(Fields.of(octets, np.flatnonzero(octets == 0), width), wanted)


def _text(cells: list[str]) -> "TextColumn":
    from blindchi._tables.text_column import from_texts

    return from_texts(cells)


def _evened(
    source: str, records: Iterable[Record], width: int, unit: Unit, dropped: list[int]
) -> Iterator[Record]:
    """Give every row `width` values, dropping what is empty. A footer's line joins `dropped`."""
    first_stray = 0
    for record in records:
        line, row = record
        if len(row) == width and not row[0].startswith("("):
            yield record
        elif furniture.is_furniture(row, width):
            dropped.append(line)
        elif len(row) == width:
            yield record
        elif len(row) > width and is_blank(row[width:]):
            yield line, row[:width]
        elif is_blank(row):
            if width == 1:  # With one column, an empty line is a missing value.
                yield line, [""]
        elif len(row) < width and unit is Unit.ROW:
            # A workbook leaves out the empty cells at the end of a row.
            yield line, row + [""] * (width - len(row))
        elif unit is Unit.ROW:
            first_stray = first_stray or line
            if not is_blank(row[:width]):
                yield line, row[:width]
        else:
            raise UsageError(
                f"{source}, {unit} {line} has {count(len(row), 'value')}, and the header has "
                f"{width}. Name every column, quote values that hold the separator, and delete "
                "any notes below the table."
            )
    if first_stray:
        notify(
            f"{source}, row {first_stray}: passed over cells to the right of the table, whose "
            "column has no name. Check that the row has not slipped sideways",
            Weight.MAY_BE_WRONG,
        )
