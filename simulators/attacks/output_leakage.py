"""What a result alone tells Carol about a binary column: the tables that could have given it.

Of n rows, s have the label 1, t have the value 1, and D have both.
"""

from collections.abc import Iterator
from fractions import Fraction
from itertools import chain
from math import isqrt
from numbers import Rational
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blindchi.simulators._errors import AuditError
from blindchi.simulators.attacks._arguments import whole_number

Table = tuple[tuple[int, int], tuple[int, int]]
Integers = NDArray[np.int64]

_BLOCK = 1 << 13
_MOST_ROWS_FOR_FLOATS = 1 << 26
"""So that the product of two counts is exact as a float."""
_SLACK = 2.0**-48
"""Well above the relative error of three operations on floats."""


def tables_between(totals: tuple[int, int], low: Fraction, high: Fraction) -> Iterator[Table]:
    """The tables, levels × classes, with these class totals and low ≤ χ² ≤ high."""
    totals = _checked_totals(totals)
    for name, bound in (("low", low), ("high", high)):
        if not isinstance(bound, Rational):
            raise AuditError(f"{name} must be a Fraction or an int, not {type(bound).__name__}")
    return _tables_between(totals, low, high)


def count_between(totals: tuple[int, int], low: Fraction, high: Fraction) -> int:
    up_to_high = _count_up_to(totals, high, is_strict=False)
    return max(0, up_to_high - _count_up_to(totals, low, is_strict=True))


def _checked_totals(totals: Any) -> tuple[int, int]:
    try:
        zeros, ones = totals
    except (TypeError, ValueError):
        raise AuditError("totals must be the sizes of the two classes, as in (60, 40)") from None
    return whole_number("each total", zeros), whole_number("each total", ones)


def _tables_between(totals: tuple[int, int], low: Fraction, high: Fraction) -> Iterator[Table]:
    zeros, ones = totals
    for block in _blocks(1, zeros + ones):
        inside = _widths(totals, block, high, is_strict=False)
        below = _widths(totals, block, low, is_strict=True)
        for t in block[inside > below].tolist():
            outer = _counts_up_to(totals, t, high, is_strict=False)
            inner = _counts_up_to(totals, t, low, is_strict=True)
            sides = [range(outer.start, inner.start), range(inner.stop, outer.stop)]
            for D in chain(*sides) if inner else outer:
                C = t - D
                yield (zeros - C, ones - D), (C, D)


def _count_up_to(totals: tuple[int, int], bound: Fraction, *, is_strict: bool) -> int:
    """Swapping the column's two values turns t into n − t, and leaves χ² as it is."""
    half, is_odd = divmod(sum(totals), 2)
    blocks = _blocks(1, half + is_odd)
    count = 2 * sum(int(_widths(totals, t, bound, is_strict=is_strict).sum()) for t in blocks)
    if half and not is_odd:
        count += len(_counts_up_to(totals, half, bound, is_strict=is_strict))
    return count


def _counts_up_to(totals: tuple[int, int], t: int, bound: Fraction, *, is_strict: bool) -> range:
    """The D at which χ² = n·(nD − st)² / (s(n − s)·t(n − t)) is at most the bound, or below it."""
    n = sum(totals)
    s = totals[1]
    margins = s * (n - s) * t * (n - t)
    most_square = (bound.numerator * margins - is_strict) // (bound.denominator * n)
    if most_square < 0:
        return range(0)
    reach = isqrt(most_square)  # Of |nD − st|.
    least_D = max(-((reach - s * t) // n), s + t - n, 0)
    most_D = min((s * t + reach) // n, s, t)
    return range(least_D, most_D + 1)


def _widths(totals: tuple[int, int], t: Integers, bound: Fraction, *, is_strict: bool) -> Integers:
    """`len(_counts_up_to(...))` at each t. Floats give it, unless their rounding could matter."""
    n = sum(totals)
    s = totals[1]
    if bound < 0 or (is_strict and bound == 0):
        return np.zeros_like(t)
    widths = np.zeros_like(t)
    in_doubt = np.arange(len(t))
    if n <= _MOST_ROWS_FOR_FLOATS:
        scale = float(min(bound, Fraction(n + 1)) * s * (n - s) / n)  # χ² is at most n.
        reach = np.sqrt(scale * (t * (n - t)))
        centre, least, most = s * t, np.maximum(s + t - n, 0), np.minimum(s, t)

        def width(whole_reach: Integers) -> Integers:
            first = np.maximum(-((whole_reach - centre) // n), least)
            last = np.minimum((centre + whole_reach) // n, most)
            widths: Integers = np.maximum(last - first + 1, 0)
            return widths

        widths = width((reach * (1 - _SLACK)).astype(np.int64))
        in_doubt = np.flatnonzero(widths != width((reach * (1 + _SLACK)).astype(np.int64)))
    for place in in_doubt:
        widths[place] = len(_counts_up_to(totals, int(t[place]), bound, is_strict=is_strict))
    return widths


def _blocks(start: int, stop: int) -> Iterator[Integers]:
    """Of values of t. A constant column is left out, as Carol is told that it has one level."""
    for first in range(start, stop, _BLOCK):
        yield np.arange(first, min(first + _BLOCK, stop), dtype=np.int64)
