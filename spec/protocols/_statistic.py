"""Pearson's χ² in the clear, as exact fractions: the protocols' ideal functions."""

from collections import Counter
from fractions import Fraction

from blindchi.spec import Ints, Table


def chi_squared(c: Ints, f: Ints) -> Fraction:
    """n·(Σ O_ij² / (R_i·C_j) − 1), over the levels and classes that occur."""
    R, C, cells = Counter(f), Counter(c), Counter(zip(f, c, strict=True))
    ratios = (Fraction(count**2, R[i] * C[j]) for (i, j), count in cells.items())
    return len(c) * sum(ratios, Fraction(-1))


def chi_squared_by_column(c: Ints, f: Table) -> list[Fraction]:
    return [chi_squared(c, column.tolist()) for column in f]
