"""Which rows of one table count, and their order by ID."""

from typing import NamedTuple

import numpy as np
import polars as pl

from blindchi._base.errors import UsageError, notify
from blindchi._base.text import count
from blindchi._tables.coding.text import is_missing, trimmed
from blindchi._tables.table import RawTable, Rows

# How much the error about a repeated ID shows.
_SHOWN_LINES = 5
_SHOWN_CHARACTERS = 80


class Index(NamedTuple):
    """A table's IDs in sorted order, and the row of each."""

    ids: pl.Series
    rows: Rows


def index(table: RawTable, column: str) -> Index:
    """Sort the rows that are not blank by their IDs. Each must have one, and no two the same."""
    rows = np.flatnonzero(~table.blank)
    ids = trimmed(table.text(column, rows)).str.normalize("NFC")
    empty = ids == ""
    if table.columns[column].dtype.is_float():
        empty |= ids == "NaN"
    if empty.any():
        where = table.at(rows[empty.arg_true()[0]])
        raise UsageError(f"{where} has no ID in {column!r}. Fill it in, or delete the row.")
    order = ids.arg_sort()
    sorted_ids = ids.gather(order)
    if (sorted_ids[1:] == sorted_ids[:-1]).any():
        raise _repeated_id(table, ids, rows)
    return Index(sorted_ids, rows[order.to_numpy()])


def _repeated_id(table: RawTable, ids: pl.Series, rows: Rows) -> UsageError:
    repeated = ids.filter(ids.is_duplicated())[0]
    its_rows = rows[(ids == repeated).to_numpy()]
    *lines, last_line = map(str, table.lines[its_rows[:_SHOWN_LINES]])
    return UsageError(
        f"{table.source}: the ID {repeated[:_SHOWN_CHARACTERS]!r} is on {table.unit}s "
        f"{', '.join(lines)} and {last_line}. Keep one row for each ID."
    )


def filled_rows(table: RawTable) -> int:
    """The number of rows, without the blank ones at the end."""
    return int(np.flatnonzero(~table.blank)[-1]) + 1


def labelled(table: RawTable, label: str, rows: Rows, *, drop: bool) -> Rows:
    """The positions in `rows` that have a label. A row with none is an error, unless `drop`."""
    missing = is_missing(table.text(label, rows)).to_numpy()
    if missing.all():
        raise UsageError(f"{table.source}: {label!r} has no values. Name another with --label.")
    if missing.any():
        how_many = count(int(missing.sum()), "row")
        if not drop:
            raise UsageError(
                f"{table.at(rows[missing].min())} has no label in {label!r} ({how_many} in all). "
                "Fill it in, or pass --drop-missing-labels."
            )
        notify(f"{table.source}: left out {how_many} with no label")
    return np.flatnonzero(~missing)
