"""One party's table, with its rows in order and ready to code. Coding needs no other table.

What codes text is imported only once a column needs it, as Polars is slow to import.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

import attrs
import numpy as np

from blindchi._base.errors import UsageError
from blindchi._base.limits import MAX_CLASSES, MAX_COLUMNS
from blindchi._base.memory import check_room
from blindchi._tables.coding import doubts
from blindchi._tables.coding.column import Column, Skipped
from blindchi._tables.coding.doubts import Cause, Doubt
from blindchi._tables.coding.integers import code_integers
from blindchi._tables.coding.options import CodingOptions
from blindchi._tables.distinct import counts_of
from blindchi._tables.offering import Offering
from blindchi._tables.table import Integers, RawTable, Rows, too_many_columns
from blindchi._tables.threads import thread_map

if TYPE_CHECKING:
    import polars as pl

_MIN_ROWS_TO_DOUBT_A_CLASS = 20
"""In a shorter table, a class with one row is no surprise."""


class _Taken(NamedTuple):
    """The rows that are coded."""

    rows: Rows
    are_the_first: bool
    """Whether they are 0, 1, 2 and so on, which spares copying each column."""
    scored: Rows | None
    """The positions among them that both parties have, if that is not all."""

    @classmethod
    def of(cls, rows: Rows, scored: Rows | None = None) -> "_Taken":
        return cls(rows, np.array_equal(rows, np.arange(len(rows))), scored)

    def among(self, array: Integers) -> Integers:
        """The values in the rows that are scored."""
        if self.scored is not None:
            return array.take(self.rows[self.scored])
        return array[: len(self.rows)] if self.are_the_first else array.take(self.rows)

    def narrowed(self, column: Column) -> Column:
        return column if self.scored is None else column.at(self.scored)


@attrs.frozen(eq=False, repr=False)
class PartyTable:
    """A party's rows in the order that both share, with Carol's label or Felix's features."""

    sheet: RawTable
    rows: Rows
    ids: "pl.Series | None"
    """The ID of each of `rows`, if they are still to be matched with the other party's."""
    coding: CodingOptions
    features: Sequence[str] = ()
    label: str | None = None
    key: Sequence[str] = ()
    """The columns of the IDs."""
    offering: Offering = attrs.field(factory=Offering)
    named: Collection[str] | None = None
    """The columns that Felix asked for by name, if his offer is for another machine."""

    def code(self) -> list[Column]:
        """Code the label, or all that is offered, and tell the table's owner what came of it."""
        if self.label is not None:
            return [_code_label(self.sheet, self.label, self.rows, self.coding)]
        columns = self._code_sources(None)
        doubts.report(self.sheet, chain.from_iterable(column.doubts for column in columns))
        offered = self._offered(columns)
        self.offering.report_cost([column.title for column in offered], self._source_columns())
        return offered

    def code_at(self, places: Rows) -> list[Column]:
        """The same offer, on those positions of `rows`.

        The other party chooses them. So how a column is read, whether it is withheld and which
        values are pooled are all judged on the whole table. Only the cuts follow these rows.
        """
        return self._offered(self._code_sources(places))

    def class_names(self, label: Column) -> list[str]:
        """As the first row of each class spells it."""
        firsts = self.rows[[np.argmax(label.codes == code) for code in range(label.levels)]]
        if (array := self.sheet.integers(label.name)) is not None:
            return [str(value).lower() for value in array[firsts]]
        from blindchi._tables.coding.text import trimmed
        from blindchi._tables.series import column_text

        return trimmed(column_text(self.sheet, label.name, firsts)).to_list()

    def _code_sources(self, places: Rows | None) -> list[Column | Skipped]:
        if len(self.features) > MAX_COLUMNS:
            raise too_many_columns(self.sheet.source)
        code = partial(self._code_column, _Taken.of(self.rows, places))
        sources = self._source_columns()
        return thread_map(code, sources, threads=self.coding.threads, rows=len(self.rows))

    def _offered(self, sources: Sequence[Column | Skipped]) -> list[Column]:
        coded = {column.name: column for column in sources if isinstance(column, Column)}
        return self.offering.build(self._scorable(coded), coded)

    def _scorable(self, coded: Mapping[str, Column]) -> list[Column]:
        scorable = [coded[name] for name in self.features if name in coded]
        if not scorable and not self.offering.crosses:
            raise UsageError(
                f"{self.sheet.source} has no column to score, besides any ID and free text."
            )
        return scorable

    def _source_columns(self) -> list[str]:
        """The columns that the offer is made from: the features and the parts of crosses."""
        names = dict.fromkeys(chain(self.features, *self.offering.crosses))
        return [name for name in names if name in self.sheet.columns]

    def _code_column(self, taken: _Taken, name: str) -> Column | Skipped:
        if fixed := self.offering.fixed.get(name):
            from blindchi._tables.coding.declared import code_fixed

            check_room(len(taken.rows))
            return taken.narrowed(code_fixed(self.sheet, name, taken.rows, self.coding, fixed))
        column = _code_inferred(self.sheet, name, taken, self.coding)
        is_unasked = self.named is not None and name not in self.named
        if is_unasked and isinstance(column, Column) and column.needs_naming:
            are_bands = name in self.sheet.needs_naming
            return Skipped((Doubt(Cause.BANDS_NOT_NAMED if are_bands else Cause.NOT_NAMED, name),))
        return column


def _code_inferred(
    table: RawTable, name: str, taken: _Taken, coding: CodingOptions
) -> Column | Skipped:
    # These have one reading and are never withheld, on any rows.
    array = None if name in table.doubtful else table.integers(name)
    if array is not None and (column := code_integers(name, taken.among(array), coding)):
        return column
    from blindchi._tables.coding import inferred

    check_room(len(taken.rows))
    found = inferred.code(table, name, taken.rows, coding, taken.scored)
    return taken.narrowed(found) if isinstance(found, Column) else found


def _code_label(table: RawTable, label: str, rows: Rows, coding: CodingOptions) -> Column:
    unbinned = attrs.evolve(coding, bins=None, most_levels=MAX_CLASSES, pooled=(), ordered=())
    column = _code_inferred(table, label, _Taken.of(rows), unbinned)
    where = f"{table.source}: the label {label!r}"
    if isinstance(column, Skipped) or column.levels > MAX_CLASSES:
        raise UsageError(
            f"{where} is over the limit of {MAX_CLASSES} classes. If it is an amount, pass "
            "--numeric-label. Otherwise group its values into classes."
        )
    doubts.report(table, [*column.doubts, *_odd_classes(table, column, rows, coding)])
    if column.levels == 1:
        raise UsageError(
            f"{where} has one class, so nothing can predict it. Name another with --label."
        )
    return column


def _odd_classes(
    table: RawTable, label: Column, rows: Rows, coding: CodingOptions
) -> Iterator[Doubt]:
    class_sizes = counts_of(label.codes)
    if class_sizes.min() == 1 and len(rows) >= _MIN_ROWS_TO_DOUBT_A_CLASS:
        alone = rows[class_sizes[label.codes] == 1]
        yield Doubt(Cause.LONE_CLASS, label.name, alone.min(), (f"{len(alone):,}",))
    if label.kind == "text" and table.integers(label.name) is None:
        from blindchi._tables.coding.missing import class_like_none

        if spelling := class_like_none(table, label.name, rows, coding):
            yield Doubt(Cause.NONE_CLASS, label.name, values=(spelling,))
