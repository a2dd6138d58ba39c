"""One party's table, with its rows in order and ready to code. Coding needs no other table."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import chain

import attrs
import numpy as np
import polars as pl

from blindchi._base.errors import UsageError, notify
from blindchi._base.limits import MAX_CLASSES, MAX_COLUMNS
from blindchi._base.text import listing
from blindchi._tables.coding.declared import code_fixed
from blindchi._tables.coding.inferred import MAX_TEXT_LEVELS, CodingOptions, Column, code
from blindchi._tables.offering import Offering, cross_name
from blindchi._tables.table import RawTable, Rows, too_many_columns
from blindchi._tables.threads import thread_map

_MIN_ROWS_TO_DOUBT_A_CLASS = 20
"""In a shorter table, a class with one row is no surprise."""


@attrs.frozen(eq=False, repr=False)
class PartyTable:
    """A party's rows in the order that both share, with Carol's label or Felix's features."""

    sheet: RawTable
    rows: Rows
    ids: pl.Series | None
    """The ID of each of `rows`, if they are still to be matched with the other party's."""
    coding: CodingOptions
    features: Sequence[str] = ()
    label: str | None = None
    offering: Offering = attrs.field(factory=Offering)

    def code(self, places: Rows | None = None) -> list[Column]:
        """Code the label, or all that is offered. `places` keeps those positions of `rows`."""
        rows = self.rows if places is None else self.rows[places]
        if self.label is not None:
            return [_code_label(self.sheet, self.label, rows, self.coding)]
        return self._code_features(rows)

    def preflight(self) -> None:
        """Before rows are matched, check the fixed levels and say how much ε may be spent."""
        sources = self._source_columns()
        for name in self.offering.fixed.keys() & sources:
            self._code_column(self.rows, name)  # For its errors and notices alone.
        names = [*self.features, *map(cross_name, self.offering.crosses)]
        variants = [variant for name in names for variant in self.offering.variants(name)]
        self.offering.report_cost(variants, sources, upper_bound=True)

    def _code_features(self, rows: Rows) -> list[Column]:
        if len(self.features) > MAX_COLUMNS:
            raise too_many_columns(self.sheet.source)
        sources = self._source_columns()
        columns = thread_map(
            partial(self._code_column, rows), sources, threads=self.coding.threads, rows=len(rows)
        )
        coded = dict(zip(sources, columns, strict=True))
        offered = self.offering.build(self._scorable(coded), coded)
        self.offering.report_cost([column.title for column in offered], sources)
        return offered

    def _scorable(self, coded: Mapping[str, Column | None]) -> list[Column]:
        """The features that could be coded. A notice names the others."""
        source = self.sheet.source
        if skipped := [name for name in self.features if coded[name] is None]:
            notify(
                f"{source}: skipped {listing(skipped, len(skipped))}: "
                f"text with more than {MAX_TEXT_LEVELS} levels"
            )
        scorable = [column for name in self.features if (column := coded[name]) is not None]
        if not scorable and not self.offering.crosses:
            raise UsageError(f"{source} has no column to score, besides any ID and free text.")
        return scorable

    def _source_columns(self) -> list[str]:
        """The columns that the offer is made from: the features and the parts of crosses."""
        names = dict.fromkeys(chain(self.features, *self.offering.crosses))
        return [name for name in names if name in self.sheet.columns]

    def _code_column(self, rows: Rows, name: str) -> Column | None:
        if fixed := self.offering.fixed.get(name):
            return code_fixed(self.sheet, name, rows, self.coding, fixed)
        return code(self.sheet, name, rows, self.coding)


def _code_label(table: RawTable, label: str, rows: Rows, coding: CodingOptions) -> Column:
    unbinned = attrs.evolve(coding, bins=None, most_levels=MAX_CLASSES)
    column = code(table, label, rows, unbinned)
    where = f"{table.source}: the label {label!r}"
    if column is None or column.levels > MAX_CLASSES:
        raise UsageError(
            f"{where} is over the limit of {MAX_CLASSES} classes. Group its values into classes."
        )
    if column.levels == 1:
        raise UsageError(
            f"{where} has one class, so nothing can predict it. Name another with --label."
        )
    class_sizes = np.bincount(column.codes)
    alone = np.flatnonzero(class_sizes[column.codes] == 1)
    if len(alone) and len(rows) >= _MIN_ROWS_TO_DOUBT_A_CLASS:
        notify(
            f"{table.at(rows[alone].min())} is the only row of its class ({len(alone):,} such in "
            "all). A row of totals or units there makes every column look predictive"
        )
    return column
