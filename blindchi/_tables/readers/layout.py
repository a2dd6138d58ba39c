"""Finding the header among a table's first rows, and where each wanted column is."""

from collections import Counter
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from blindchi._base.errors import UsageError, Weight, notify
from blindchi._base.text import count
from blindchi._tables.readers import furniture
from blindchi._tables.table import ReadOptions, Unit

TOP_ROWS = 100
"""How far down a header is looked for."""

Record = tuple[int, list[str]]
"""A row's line number and its values. A plain pair, since one is made for every row."""


class Layout(NamedTuple):
    positions: dict[str, int]
    """Where each wanted column is in a row."""
    width: int
    """The number of columns, up to the last that has a name."""
    first_data_row: int
    """Its index among the top rows."""
    header: list[str]
    is_underlined: bool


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


def is_blank_record(record: Record) -> bool:
    _, row = record
    return is_blank(row)


def find_layout(source: str, top: list[Record], options: ReadOptions, unit: Unit) -> Layout:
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
    below = rows[first_data_row : first_data_row + 1] if options.header else []
    is_underlined = unit is Unit.LINE and any(
        furniture.is_underlining(row, header) for row in below
    )
    if is_underlined:
        furniture.note_dropped(f"{source}, line {top[first_data_row][0]}")
    return Layout(positions, width, first_data_row + is_underlined, header, is_underlined)


def witness(layout: Layout, top: list[Record]) -> dict[str, int]:
    """A lone column of words cannot tell a repeated header from a value, so another is read too."""
    if len(layout.positions) != 1:
        return {}
    [position] = layout.positions.values()
    body = (row for _, row in top[layout.first_data_row :] if len(row) > position)
    if not any(row[position].strip().isalpha() for row in body):
        return {}
    names = enumerate(layout.header)
    others = {
        name: k for k, name in names if name and k != position and name not in layout.positions
    }
    return dict(islice(others.items(), 1))


def past_row_names(
    source: str, layout: Layout, top: list[Record], *, starts_quoted: bool
) -> Layout:
    """R starts each row with its name, for which the header has no place."""
    body = [record for record in top[layout.first_data_row :] if not is_blank_record(record)]
    rows = [row for _, row in body]
    are_longer = all(len(row) == len(layout.header) + 1 for row in rows)
    if not are_longer or all(is_blank(row[-1:]) for row in rows):
        return layout
    if len({row[0] for row in rows}) < len(rows) or len(rows) == 1:
        return layout
    if not starts_quoted or not all(row[0].isdecimal() for row in rows):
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
