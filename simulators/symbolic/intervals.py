"""Interval arithmetic on exact numbers. An end may be infinite."""

from collections.abc import Iterable
from fractions import Fraction
from math import inf
from typing import NamedTuple

Number = int | Fraction
End = Number | float
"""The only floats are the two infinities."""


class Interval(NamedTuple):
    low: End
    high: End

    @property
    def reach(self) -> End:
        """The largest absolute value."""
        return max(-self.low, self.high)

    @property
    def has_zero(self) -> bool:
        return self.low <= 0 <= self.high

    def times(self, other: "Interval") -> "Interval":
        if self.low >= 0 and other.low >= 0:
            return Interval(_multiply(self.low, other.low), _multiply(self.high, other.high))
        corners = [_multiply(a, b) for a in self for b in other]
        return Interval(min(corners), max(corners))

    def scaled(self, factor: Number) -> "Interval":
        low = _multiply(self.low, factor)
        high = _multiply(self.high, factor)
        return Interval(low, high) if factor >= 0 else Interval(high, low)

    def floor_divided(self, divisor: Number) -> "Interval":
        """By a positive number."""
        low, high = (end if isinstance(end, float) else end // divisor for end in self)
        return Interval(low, high)


ANYTHING = Interval(-inf, inf)
BIT = Interval(0, 1)


def added(intervals: Iterable[Interval]) -> Interval:
    low: End = 0
    high: End = 0
    for own_low, own_high in intervals:
        low, high = _add(low, own_low), _add(high, own_high)
    return Interval(low, high)


def hull(intervals: Iterable[Interval]) -> Interval:
    lows, highs = zip(*intervals, strict=True)
    return Interval(min(lows), max(highs))


# A long integer cannot be turned into a float, so none may meet an infinity in arithmetic.


def _add(a: End, b: End) -> End:
    if isinstance(a, float):
        return a
    return b if isinstance(b, float) else a + b


def _multiply(a: End, b: End) -> End:
    if a == 0 or b == 0:
        return 0
    if isinstance(a, float) or isinstance(b, float):
        return inf if (a > 0) == (b > 0) else -inf
    return a * b
