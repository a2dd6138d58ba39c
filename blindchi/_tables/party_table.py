"""Each party's own table: its rows in a common order, then its codes. Neither needs the other's."""

from collections.abc import Sequence
from functools import partial

import attrs
import numpy as np
import polars as pl

from blindchi._base.errors import UsageError, notify
from blindchi._base.limits import MAX_CLASSES, MAX_COLUMNS
from blindchi._base.text import listing
from blindchi._tables.coding.declared import code_fixed
from blindchi._tables.coding.inferred import MAX_TEXT_LEVELS, Coding, Column, code
from blindchi._tables.offering import Offering, cross_name
from blindchi._tables.table import RawTable, Rows, too_many_columns
from blindchi._tables.threads import each


@attrs.frozen(eq=False, repr=False)
class PartyTable:
    """A side's rows in the order that both share, with its label or the features it offers."""

    sheet: RawTable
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
        offering.tell_cost([column.title for column in offered], names)
        return offered

    def preflight(self) -> None:
        """Before rows are matched: the mistakes that can show now, and the most ε to be spent."""
        for name in self.offering.fixed.keys() & self._needed():
            self._column(self.rows, name)
        names = [*self.features, *map(cross_name, self.offering.crosses)]
        titles = [title for name in names for title in self.offering.titles(name)]
        self.offering.tell_cost(titles, self._needed(), "up to ")

    def _needed(self) -> list[str]:
        crossed = (name for names in self.offering.crosses for name in names)
        return [
            name for name in dict.fromkeys([*self.features, *crossed]) if name in self.sheet.columns
        ]

    def _column(self, rows: Rows, name: str) -> Column | None:
        if fixed := self.offering.fixed.get(name):
            return code_fixed(self.sheet, name, rows, self.coding, fixed)
        return code(self.sheet, name, rows, self.coding)


def _code_label(sheet: RawTable, label: str, rows: Rows, coding: Coding) -> Column:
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
