"""Pearson's χ² in the clear, as exact fractions: the protocols' ideal functions."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from blindchi.spec import Ints, Table

Tables = list[list[list[int]]]
"""For each column, a row for each level and in it an entry for each class."""


def chi_squared_of(table: Sequence[Ints]) -> Fraction:
    """n·(Σ O_ij² / (R_i·C_j) − 1), over the levels and classes that occur."""
    shares = [share(*cell) for cell in cells_of(table)]
    return sum(map(sum, table)) * sum(shares, Fraction(-1))


def cells_of(table: Sequence[Ints]) -> list[tuple[int, int, int]]:
    """Each count O_ij, with the totals R_i of its level and C_j of its class."""
    R = [sum(row) for row in table]
    C = [sum(column) for column in zip(*table, strict=True)]
    return [(count, R[i], C[j]) for i, row in enumerate(table) for j, count in enumerate(row)]


def share(count: int, R: int, C: int) -> Fraction:
    return Fraction(count, R) * Fraction(count, C) if count else Fraction(0)


def chi_squared(c: Ints, f: Ints) -> Fraction:
    return chi_squared_of(cross_table(c, f, max(c) + 1, max(f) + 1))


def chi_squared_by_column(c: Ints, f: Table) -> list[Fraction]:
    return [chi_squared(c, column.tolist()) for column in f]


def tables(c: Ints, f: Table, classes: int, levels: Ints) -> Tables:
    return [
        cross_table(c, column.tolist(), classes, k) for column, k in zip(f, levels, strict=True)
    ]


def totals(codes: Ints | Table, size: int) -> list[int]:
    """How often each value occurs."""
    if size == 2:  # Far quicker, on the usual column.
        return [len(codes) - (ones := int(np.count_nonzero(codes))), ones]
    counts: list[int] = np.bincount(codes, minlength=size).tolist()
    return counts


def cross_table(c: Ints, f: Ints, classes: int, levels: int) -> list[list[int]]:
    cells = Counter(zip(f, c, strict=True))
    return [[cells[i, j] for j in range(classes)] for i in range(levels)]
