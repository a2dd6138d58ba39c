"""From rows of text, in any format, to a table: finding the header, and keeping rows even.

Polars is slow to import, so `text_column` is imported only once a column turns out to hold text.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, dropwhile, islice
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from blindchi._base.errors import UsageError, Weight, notify
from blindchi._base.memory import check_room
from blindchi._base.text import count
from blindchi._tables.readers import furniture
from blindchi._tables.readers.fields import Fields, whole_columns
from blindchi._tables.table import Integers, NoRows, RawTable, ReadOptions, Unit, check_size
from blindchi._tables.threads import thread_map

if TYPE_CHECKING:
    import polars as pl

    from blindchi._tables.text_column import TextColumn

TOP_ROWS = 100
"""How far down a header is looked for."""
_CHUNK_CELLS = 1 << 18
_MIN_CHUNK_ROWS = 1024

Record = tuple[int, list[str]]
"""A row's line number and its values. A plain pair, since one is made for every row."""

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


class _Layout(NamedTuple):
    positions: dict[str, int]
    """Where each wanted column is in a row."""
    width: int
    """The number of columns, up to the last that has a name."""
    first_data_row: int
    """Its index among the top rows."""
    header: list[str]


def is_blank(row: list[str]) -> bool:
    if row and row[0].strip():
        return False  # The usual case, which needs no join.
    return not "".join(row).strip()


def find_header(rows: Sequence[list[str]], options: ReadOptions) -> int:
    """The index of the first row with the most of the named columns.

    If no row has any, it is the first that is too full to be a title.
    """
    if not options.header:
        return 0
    named = [options.count_named(row) for row in rows]
    if max(named):
        return named.index(max(named))
    filled = [_filled_cells(row) for row in rows]
    median = sorted(filled)[len(filled) // 2]
    return next(k for k, cells in enumerate(filled) if cells > median / 2)


def _filled_cells(row: list[str]) -> int:
    return sum(1 for cell in row if cell.strip())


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
    top = list(islice(dropwhile(_is_blank_record, records), TOP_ROWS))
    if not top:
        raise NoRows(f"{source} is empty.")
    layout = _find_layout(source, top, options, unit)
    if options.header and unit is Unit.LINE:
        layout = _past_row_names(source, layout, top, starts_quoted=starts_quoted)
    positions, width, first_data_row, header = layout
    wanted = list(positions.values())
    rest = read_rest(width, wanted) if read_rest else [records]
    pieces = chain([iter(top[first_data_row:])], rest)

    chunks = []
    rows = 0
    for chunk in _as_chunks(source, pieces, width, wanted, unit):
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
        positions=positions,
    )
    return furniture.without_repeated_headers(table, header, options) if options.header else table


def _joined(parts: list[Cells], rows: int) -> "Integers | pl.Series":
    arrays = [part for part in parts if isinstance(part, np.ndarray)]
    if len(arrays) == len(parts):
        return np.concatenate(arrays)
    from blindchi._tables.text_column import concatenate, spelt_out

    check_room(rows)
    return concatenate(
        [spelt_out(part) if isinstance(part, np.ndarray) else part for part in parts]
    )


def _is_blank_record(record: Record) -> bool:
    _, row = record
    return is_blank(row)


def _find_layout(source: str, top: list[Record], options: ReadOptions, unit: Unit) -> _Layout:
    rows = [row for _, row in top]
    candidates = [k for k, row in enumerate(rows) if not is_blank(row)]
    start = candidates[find_header([rows[k] for k in candidates], options)]
    line, first_row = top[start]
    if unit is Unit.ROW and not options.header:
        first_row = max(rows, key=len)  # A workbook's rows stop at their last filled cell.
    elif not options.header:
        _check_first_line(source, line, first_row, [rows[k] for k in candidates])
    positions = options.positions(source, first_row)
    header = options.header_of(first_row)
    width = max(k + 1 for k, name in enumerate(header) if name)
    if not all(furniture.is_furniture(row, width) for row in rows[:start]):
        text = f"{source}: took {unit} {line} as the header, and skipped what is above it"
        notify(f"{text}. If those are rows, pass --no-header", Weight.DECIDED)
    first_data_row = start + options.header
    if options.header and unit is Unit.LINE and furniture.is_underlining(rows[first_data_row:]):
        furniture.note_dropped(f"{source}, line {top[first_data_row][0]}")
        first_data_row += 1
    return _Layout(positions, width, first_data_row, header)


def _past_row_names(
    source: str, layout: _Layout, top: list[Record], *, starts_quoted: bool
) -> _Layout:
    """R starts each row with its name, for which the header has no place."""
    body = [record for record in top[layout.first_data_row :] if not _is_blank_record(record)]
    rows = [row for _, row in body]
    are_longer = all(len(row) == len(layout.header) + 1 for row in rows)
    if not are_longer or all(is_blank(row[-1:]) for row in rows):
        return layout
    if len({row[0] for row in rows}) < len(rows) or len(rows) == 1:
        return layout
    if not starts_quoted:
        raise UsageError(
            f"{source}, line {body[0][0]} has {len(rows[0])} values, and the header has "
            f"{len(layout.header)}, as do the next. If the first is a row name from R, write the "
            "file with row.names = FALSE. Otherwise name every column, and quote values that hold "
            "the separator."
        )
    text = (
        f"{source}: each row has a value more than the header, so took the first for R's row name"
    )
    notify(text, Weight.DECIDED)
    positions = {name: position + 1 for name, position in layout.positions.items()}
    return layout._replace(positions=positions, width=layout.width + 1)


def usual_row(rows: Sequence[list[str]]) -> list[str]:
    """The first of the commonest width."""
    [(width, _)] = Counter(map(len, rows)).most_common(1)
    return next(row for row in rows if len(row) == width)


def _check_first_line(source: str, line: int, first: list[str], rows: list[list[str]]) -> None:
    """With no header, it sets the width. So if it is the odd one, the error must name it."""
    usual = usual_row(rows)
    if len(first) > len(usual) or not all(
        is_blank(row[len(first) :]) for row in rows if len(row) == len(usual)
    ):
        raise UsageError(
            f"{source}, line {line} has {count(len(first), 'value')}, and most lines have "
            f"{len(usual)}. Delete it, if it is a title or a count of the rows."
        )


def _as_chunks(
    source: str, pieces: Iterable[Piece], width: int, wanted: list[int], unit: Unit
) -> Iterator[Chunk]:
    for piece in pieces:
        if isinstance(piece, Chunk):
            yield piece
        else:
            yield from _transposed(_evened(source, piece, width, unit), width, wanted, unit)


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


def _evened(source: str, records: Iterable[Record], width: int, unit: Unit) -> Iterator[Record]:
    """Give every row `width` values, dropping only what is empty."""
    first_stray = 0
    for record in records:
        line, row = record
        if len(row) == width > 2:
            yield record
        elif furniture.is_furniture(row, width):
            furniture.note_dropped(f"{source}, {unit} {line}")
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
