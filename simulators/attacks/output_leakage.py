"""What a result alone tells Carol about a binary column: the tables that could have given it."""

from collections.abc import Iterator
from fractions import Fraction
from math import isqrt

Table = tuple[tuple[int, int], tuple[int, int]]


def tables_between(totals: tuple[int, int], low: Fraction, high: Fraction) -> Iterator[Table]:
    """The tables, levels × classes, with these class totals and low ≤ χ² ≤ high."""
    for t, counts in _counts_between(totals, low, high):
        for D in counts:
            yield (totals[0] - t + D, totals[1] - D), (t - D, D)


def count_between(totals: tuple[int, int], low: Fraction, high: Fraction) -> int:
    return sum(len(counts) for _, counts in _counts_between(totals, low, high))


def _counts_between(
    totals: tuple[int, int], low: Fraction, high: Fraction
) -> Iterator[tuple[int, range]]:
    """Solve χ² = n·(nD − st)² / (s(n − s)·t(n − t)) for D, at each t.

    A constant column is left out, as Carol is told that it has one level.
    """
    n, s = sum(totals), totals[1]
    for t in range(1, n):
        scale = s * (n - s) * t * (n - t)
        least = -(-max(low.numerator, 0) * scale // (low.denominator * n))
        near = least and isqrt(least - 1) + 1
        far = isqrt(high.numerator * scale // (high.denominator * n))
        for first, last in [(s * t - far, s * t - near), (s * t + max(near, 1), s * t + far)]:
            yield t, range(max(-(-first // n), s + t - n, 0), min(last // n, s, t) + 1)
