"""Which rows of one sheet count, and their order by ID."""

from typing import NamedTuple

import numpy as np
import polars as pl

from blindchi._base.errors import UsageError, notify
from blindchi._base.text import count
from blindchi._tables.coding.inferred import is_missing, trimmed
from blindchi._tables.table import RawTable, Rows


class Index(NamedTuple):
    """A sheet's IDs in sorted order, and the row of each."""

    ids: pl.Series
    rows: Rows


def index(sheet: RawTable, column: str) -> Index:
    rows = np.flatnonzero(~sheet.blank)
    ids = trimmed(sheet.text(column, rows)).str.normalize("NFC")
    empty = (ids == "") | (sheet.columns[column].dtype.is_float() & (ids == "NaN"))
    if empty.any():
        where = sheet.at(rows[empty.arg_true()[0]])
        raise UsageError(f"{where} has no ID in {column!r}. Fill it in, or delete the row.")
    order = ids.arg_sort()
    in_order = ids.gather(order)
    if (in_order[1:] == in_order[:-1]).any():
        first = ids.filter(ids.is_duplicated())[0]
        *lines, last = map(str, sheet.lines[rows[(ids == first).to_numpy()][:5]])
        raise UsageError(
            f"{sheet.source}: the ID {first[:80]!r} is on {sheet.unit}s {', '.join(lines)} and "
            f"{last}. Keep one row for each ID."
        )
    return Index(in_order, rows[order.to_numpy()])


def filled_rows(sheet: RawTable) -> int:
    """The rows up to the last one that is not blank."""
    return int(np.flatnonzero(~sheet.blank)[-1]) + 1


def labelled(sheet: RawTable, label: str, rows: Rows, *, drop: bool) -> Rows:
    """Which places in `rows` have a label."""
    missing = is_missing(sheet.text(label, rows)).to_numpy()
    if missing.all():
        raise UsageError(f"{sheet.source}: {label!r} has no values. Name another with --label.")
    if missing.any():
        such = count(int(missing.sum()), "row")
        if not drop:
            raise UsageError(
                f"{sheet.at(rows[missing].min())} has no label in {label!r} ({such} in all). "
                "Fill it in, or pass --drop-missing-labels."
            )
        notify(f"{sheet.source}: left out {such} with no label")
    return np.flatnonzero(~missing)
