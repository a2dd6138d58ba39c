"""Each party's own table: its rows in a common order, then its codes. Neither needs the other's."""

from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np
import polars as pl

from blindchi._errors import UsageError, count, listing, notify
from blindchi._tables.levels import MAX_TEXT_LEVELS, Coding, Column, code, is_missing, trimmed
from blindchi._tables.sheet import MAX_COLUMNS, Rows, Sheet, too_many_columns

MAX_CLASSES = 256


@attrs.frozen(eq=False, repr=False)
class Holding:
    """A side's rows in the order that both share, with its label or the features it offers."""

    sheet: Sheet
    rows: Rows
    ids: pl.Series | None
    coding: Coding
    features: Sequence[str] = ()
    label: str | None = None

    def code(self, places: Rows | None = None) -> list[Column]:
        """Code all the rows, or only those at these places."""
        rows = self.rows if places is None else self.rows[places]
        if self.label is None:
            return _code_features(self.sheet, self.features, rows, self.coding)
        return [_code_label(self.sheet, self.label, rows, self.coding)]


class Index(NamedTuple):
    """A sheet's IDs in sorted order, and the row of each."""

    ids: pl.Series
    rows: Rows


def index(sheet: Sheet, column: str) -> Index:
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


def filled_rows(sheet: Sheet) -> int:
    """The rows up to the last one that is not blank."""
    return int(np.flatnonzero(~sheet.blank)[-1]) + 1


def labelled(sheet: Sheet, label: str, rows: Rows, *, drop: bool) -> Rows:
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


def _code_label(sheet: Sheet, label: str, rows: Rows, coding: Coding) -> Column:
    column = code(sheet, label, rows, attrs.evolve(coding, bins=None, most_levels=MAX_CLASSES))
    where = f"{sheet.source}: the label {label!r}"
    if column is None or column.levels > MAX_CLASSES:
        raise UsageError(
            f"{where} is over the limit of {MAX_CLASSES} classes. Group its values into classes."
        )
    if column.levels == 1:
        raise UsageError(
            f"{where} has one class, so nothing can predict it. Name another with --label."
        )
    alone = np.flatnonzero(np.bincount(column.codes)[column.codes] == 1)
    if len(alone) and len(rows) >= 20:
        notify(
            f"{sheet.at(rows[alone].min())} is the only row of its class ({len(alone):,} such in "
            "all). A row of totals or units there makes every column look predictive"
        )
    return column


def _code_features(sheet: Sheet, names: Sequence[str], rows: Rows, coding: Coding) -> list[Column]:
    if len(names) > MAX_COLUMNS:
        raise too_many_columns(sheet.source)
    columns = {name: code(sheet, name, rows, coding) for name in names}
    if skipped := [name for name, column in columns.items() if column is None]:
        notify(
            f"{sheet.source}: skipped {listing(skipped, len(skipped))}: "
            f"text with more than {MAX_TEXT_LEVELS} levels"
        )
    if len(skipped) == len(names):
        raise UsageError(f"{sheet.source} has no column to score, besides any ID and free text.")
    return [column for column in columns.values() if column is not None]
