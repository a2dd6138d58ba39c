"""Each party's own table: its rows in a common order, then its codes. Neither needs the other's."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import attrs
import numpy as np
import polars as pl

from blindchi._errors import UsageError, count, listing, notify
from blindchi._tables.fixed import code_fixed
from blindchi._tables.levels import MAX_TEXT_LEVELS, Coding, Column, code, is_missing, trimmed
from blindchi._tables.offering import Offering, cross_name
from blindchi._tables.sheet import MAX_COLUMNS, Rows, Sheet, too_many_columns
from blindchi._tables.threads import each
from blindchi._titles import Title, epsilon_spent, plain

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
    offering: Offering = attrs.field(factory=Offering)

    def code(self, places: Rows | None = None) -> list[Column]:
        """Code all the rows, or only those at these places."""
        rows = self.rows if places is None else self.rows[places]
        if self.label is not None:
            return [_code_label(self.sheet, self.label, rows, self.coding)]
        sheet, offering = self.sheet, self.offering
        if len(self.features) > MAX_COLUMNS:
            raise too_many_columns(sheet.source)
        names, threads = self._needed(), self.coding.threads
        columns = each(partial(self._column, rows), names, threads=threads, rows=len(rows))
        coded = dict(zip(names, columns, strict=True))
        if skipped := [name for name in self.features if coded[name] is None]:
            notify(
                f"{sheet.source}: skipped {listing(skipped, len(skipped))}: "
                f"text with more than {MAX_TEXT_LEVELS} levels"
            )
        if len(skipped) == len(self.features) and not offering.crosses:
            raise UsageError(
                f"{sheet.source} has no column to score, besides any ID and free text."
            )
        offered = offering.made_of([c for name in self.features if (c := coded[name])], coded)
        self._tell_spending([column.title for column in offered], "")
        return offered

    def foretell(self) -> None:
        """Before rows are matched: the mistakes that can show now, and the most ε to be spent."""
        for name in self.offering.fixed.keys() & self._needed():
            self._column(self.rows, name)
        names = [*self.features, *map(cross_name, self.offering.crosses)]
        self._tell_spending([t for name in names for t in self.offering.titles(name)], "up to ")

    def _needed(self) -> list[str]:
        crossed = (name for names in self.offering.crosses for name in names)
        return [
            name for name in dict.fromkeys([*self.features, *crossed]) if name in self.sheet.columns
        ]

    def _column(self, rows: Rows, name: str) -> Column | None:
        if fixed := self.offering.fixed.get(name):
            return code_fixed(self.sheet, name, rows, self.coding, fixed)
        return code(self.sheet, name, rows, self.coding)

    def _tell_spending(self, titles: list[Title], bound: str) -> None:
        if not (spent := epsilon_spent(titles)):
            return
        text = f"Felix spends {bound}ε = {plain(spent)} on each row, and ε adds up over runs"
        if not self.offering.withhold_clean:
            text += ". It bounds nothing while the clean columns are offered too (--withhold-clean)"
        offered = {title.column for title in titles}
        used = {name for names in self.offering.crosses for name in names} | offered
        if loose := [n for n in self._needed() if n in used and n not in self.offering.fixed]:
            text += (
                f". It does not cover the levels of {listing(loose)}, which come from the data "
                "(--levels)"
            )
        notify(text)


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
