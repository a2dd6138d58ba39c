"""What the two sides settle about levels with too few rows, before the rounds.

Felix gives the size of each column's smallest level, and Carol the size that her label needs. Each
is a power of two. A column that falls short is scored a second time, with its small levels pooled.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from blindchi._base.limits import MAX_CELLS, MAX_COLUMNS, MAX_VALUES
from blindchi._scoring.messages import Catalogue
from blindchi._tables.coding.column import Column
from blindchi._tables.pooling import smallest_level
from blindchi._tables.variant import ColumnVariant

T = TypeVar("T")


class Pooling(NamedTuple):
    fewest: int = 0
    """The rows in any level of a pooled copy."""
    columns: Sequence[int] = ()
    """The places, among those that are scored, of the columns that have one."""

    @classmethod
    def of(cls, chosen: Catalogue, fewest: int | None, *, rows: int, classes: int) -> "Pooling":
        """Both sides work it out. A run that copies would put over a limit has none."""
        if not fewest or 2 * fewest > rows:
            return cls()
        sizes = enumerate(zip(chosen.levels, chosen.smallest, strict=True))
        columns = [k for k, (levels, size) in sizes if levels > 2 and size and size < fewest]
        pooling = cls(fewest, columns)
        levels = pooling.extended(chosen.levels)
        has_room = len(levels) <= min(MAX_COLUMNS, MAX_VALUES // rows)
        return pooling if columns and has_room and sum(levels) * classes <= MAX_CELLS else cls()

    def extended(self, by_column: Sequence[T]) -> list[T]:
        """With an entry for each copy too. A copy keeps its column's levels, and empties some."""
        return [*by_column, *(by_column[place] for place in self.columns)]


def rounded_up(rows: int) -> int:
    return 1 << (rows - 1).bit_length()


def disclosed_size(column: Column) -> int | None:
    """Nothing is said of a noised copy."""
    if column.epsilon:
        return None
    return 1 << smallest_level(column.codes).bit_length() - 1


def sizes_under_noise(offered: Catalogue, rows: int) -> list[int | None]:
    """For each noised copy, the fewest rows that noise could be expected to leave in a level."""
    clean = dict(zip(offered.variants, offered.smallest, strict=True))
    sizes: list[int | None] = []
    for variant, levels in zip(offered.variants, offered.levels, strict=True):
        if variant.epsilon is None:
            sizes.append(None)
            continue
        unnoised = clean.get(ColumnVariant(variant.column)) or 0
        size = max(rows / (math.exp(variant.epsilon) + levels - 1), min(unnoised, rows / levels))
        if variant.fraction:
            size = min(size * variant.fraction, rows * (1 - variant.fraction))
        sizes.append(max(1, int(size)))
    return sizes
