"""What a result alone tells Carol about a binary column: the tables that could have given it.

Of n rows, s have the label 1, t have the value 1, and D have both.
"""

from collections.abc import Iterator
from fractions import Fraction
from math import isqrt
from numbers import Rational
from typing import Any

from blindchi.simulators._errors import AuditError
from blindchi.simulators.attacks._arguments import whole_number

Table = tuple[tuple[int, int], tuple[int, int]]


def tables_between(totals: tuple[int, int], low: Fraction, high: Fraction) -> Iterator[Table]:
    """The tables, levels × classes, with these class totals and low ≤ χ² ≤ high."""
    totals = _checked_totals(totals)
    for name, bound in (("low", low), ("high", high)):
        if not isinstance(bound, Rational):
            raise AuditError(f"{name} must be a Fraction or an int, not {type(bound).__name__}")
    return _tables_between(totals, low, high)


def count_between(totals: tuple[int, int], low: Fraction, high: Fraction) -> int:
    return sum(len(counts) for _, counts in _counts_between(totals, low, high))


def _checked_totals(totals: Any) -> tuple[int, int]:
    try:
        zeros, ones = totals
    except (TypeError, ValueError):
        raise AuditError("totals must be the sizes of the two classes, as in (60, 40)") from None
    return whole_number("each total", zeros), whole_number("each total", ones)


def _tables_between(totals: tuple[int, int], low: Fraction, high: Fraction) -> Iterator[Table]:
    zeros, ones = totals
    for t, counts in _counts_between(totals, low, high):
        for D in counts:
            C = t - D
            yield (zeros - C, ones - D), (C, D)


def _counts_between(
    totals: tuple[int, int], low: Fraction, high: Fraction
) -> Iterator[tuple[int, range]]:
    """Solve χ² = n·(nD − st)² / (s(n − s)·t(n − t)) for D, at each t.

    A constant column is left out, as Carol is told that it has one level.
    """
    n = sum(totals)
    s = totals[1]
    for t in range(1, n):
        margins = s * (n - s) * t * (n - t)
        least_square = -(-max(low.numerator, 0) * margins // (low.denominator * n))
        most_square = high.numerator * margins // (high.denominator * n)
        # near ≤ |nD − st| ≤ far
        near = isqrt(least_square - 1) + 1 if least_square else 0
        far = isqrt(most_square)
        below = (s * t - far, s * t - near)
        above = (s * t + max(near, 1), s * t + far)  # nD = st is counted below.
        for first, last in (below, above):
            least_D = max(-(-first // n), s + t - n, 0)
            most_D = min(last // n, s, t)
            yield t, range(least_D, most_D + 1)
