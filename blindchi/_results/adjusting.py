"""Allowing for the number of tests. `tests` counts any whose p-values are not given, too."""

from collections.abc import Iterable, Sequence
from itertools import accumulate


def holm(p_values: Sequence[float], tests: int) -> list[float]:
    """Of all whose adjusted p is at most 5%, any is a fluke at most 5% of the time."""
    scaled = (p * (tests - passed) for passed, p in enumerate(sorted(p_values)))
    return _in_order_of(p_values, accumulate(scaled, max))


def benjamini_hochberg(p_values: Sequence[float], tests: int = 0) -> list[float]:
    """Of all whose adjusted p is at most 5%, on average at most 5% are flukes."""
    tests = tests or len(p_values)
    scaled = [p * tests / rank for rank, p in enumerate(sorted(p_values), 1)]
    least_from_the_end = list(accumulate(reversed(scaled), min))
    return _in_order_of(p_values, reversed(least_from_the_end))


def _in_order_of(p_values: Sequence[float], rising: Iterable[float]) -> list[float]:
    adjusted = dict(zip(sorted(p_values), rising, strict=True))  # Equal ones are adjusted alike.
    return [min(1.0, adjusted[p]) for p in p_values]
