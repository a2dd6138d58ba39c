"""A coded column."""

from enum import Enum

import attrs
import numpy as np
from numpy.typing import NDArray

from blindchi._tables.coding.doubts import Doubt
from blindchi._tables.distinct import by_counting
from blindchi._tables.table import Rows
from blindchi._tables.variant import ColumnVariant

Codes = NDArray[np.unsignedinteger]
Floats = NDArray[np.float64]


class Kind(Enum):
    NUMBERS = "numbers"
    DATES = "dates"
    DURATIONS = "durations"
    TEXT = "text"
    CATEGORIES = "categories"
    """Figures that name things, such as postcodes."""


@attrs.frozen(eq=False, repr=False)
class Column:
    """A coded column: each row has a code from 0 to `levels` − 1.

    Levels found in the data all occur. Fixed ones, and those of a copy, need not.
    """

    name: str
    codes: Codes
    levels: int
    kind: str = ""
    """What `inspect` calls it, such as "numbers" or "text, fixed"."""
    missing: int = 0
    """How many rows have no value."""
    missing_as: tuple[str, ...] = ()
    """How those rows spell that."""
    cuts: tuple[str, ...] = ()
    """The largest value in each bin but the last, if the column is cut."""
    alone: tuple[str, ...] = ()
    """The values that are in no bin, but each a level by itself."""
    ordered: int = 0
    """How many of the first levels are numbers or dates, in rising order."""
    pooled: int = 0
    """How many rare values share one level."""
    last_is_missing: bool = False
    """Whether the last level is the one for missing values."""
    fixed: bool = False
    """Whether its levels were set in advance."""
    needs_naming: bool = False
    """Whether it goes to another machine only if it is asked for, as its reading is a guess."""
    doubts: tuple[Doubt, ...] = ()
    epsilon: float | None = None
    fraction: float | None = None

    @property
    def title(self) -> ColumnVariant:
        return ColumnVariant(self.name, self.epsilon, self.fraction)

    def at(self, places: Rows) -> "Column":
        """On those of its rows. A level that none of them has is dropped, unless it is fixed."""
        codes = self.codes[places]
        missing = int(np.count_nonzero(codes == self.levels - 1)) if self.last_is_missing else 0
        if self.fixed:
            return attrs.evolve(self, codes=codes, missing=missing)
        occurring, _, level_of = by_counting(codes)
        return attrs.evolve(
            self,
            codes=level_of.astype(codes.dtype, copy=False),
            levels=len(occurring),
            ordered=int(np.count_nonzero(occurring < self.ordered)),
            missing=missing,
            last_is_missing=missing > 0,
        )


@attrs.frozen
class Skipped:
    """Text with too many levels."""

    doubts: tuple[Doubt, ...]
