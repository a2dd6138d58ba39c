"""What a column is coded by: its distinct spellings or, where few values repeat, its rows."""

import attrs
import numpy as np
import polars as pl
from numpy.typing import NDArray

from blindchi._tables.coding.binning import Counts, Keys
from blindchi._tables.coding.column import Kind
from blindchi._tables.coding.text import trimmed
from blindchi._tables.series import column_text
from blindchi._tables.table import RawTable, Rows, clean
from blindchi._tables.text_column import Factorised

Places = NDArray[np.intp]
"""Among a column's entries."""
NOWHERE: Places = np.zeros(0, np.intp)

Readings = dict[str, Keys]
"""The keys in each reading, by the option that chooses it, such as "--dates dmy"."""

FEW_WORDS = 10
LEAST_SHARE_OF_FIGURES = 0.9


@attrs.define(eq=False, repr=False)
class Entries:
    table: RawTable
    name: str
    rows: Rows
    distinct: Factorised | None
    """None if each row is an entry."""
    _counts: Counts | None = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        self._counts = self.distinct and np.bincount(self.distinct.spelling_of)

    def __len__(self) -> int:
        return len(self.distinct.spellings if self.distinct else self.rows)

    def spelt(self, places: Places) -> pl.Series:
        if self.distinct:
            return trimmed(self.distinct.spellings.gather(places))
        return trimmed(column_text(self.table, self.name, self.rows[places]))

    def one(self, place: int) -> str:
        if self.distinct:
            return clean(self.distinct.spellings[place])
        return str(self.spelt(np.array([place]))[0])

    def counts(self, places: Places) -> Counts:
        """How many rows each stands for."""
        return np.ones(len(places), np.int64) if self._counts is None else self._counts[places]

    def counts_among(self, scored: Rows) -> Counts:
        """How many of the rows at those positions each entry stands for."""
        entry_of = self.distinct.spelling_of[scored] if self.distinct else scored
        return np.bincount(entry_of, minlength=len(self))

    def first_row(self, places: Places) -> int:
        """The first in the file that has any of these."""
        among = np.isin(self.distinct.spelling_of, places) if self.distinct else places
        return int(self.rows[among].min())

    def by_row(self, by_entry: NDArray[np.unsignedinteger]) -> NDArray[np.unsignedinteger]:
        return by_entry.take(self.distinct.spelling_of) if self.distinct else by_entry


@attrs.frozen(eq=False, repr=False)
class Parsed:
    """What a column's entries turn out to be. Each is a figure, a word or missing."""

    entries: Entries
    kind: Kind
    missing: Places = NOWHERE
    words: Places = NOWHERE
    """In text, all that are not missing."""
    figures: Places = NOWHERE
    """The numbers or dates."""
    readings: Readings = attrs.field(factory=dict)
    """Of the figures. The likeliest comes first."""
    marks: Places = NOWHERE
    """Those that are missing by a tool's own mark, which is not among the usual spellings."""
