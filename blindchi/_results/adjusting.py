"""Allowing for the number of tests. Each method takes p-values in rising order."""

from collections.abc import Sequence
from itertools import accumulate


def holm(p_values: Sequence[float], tests: int) -> list[float]:
    """Of all whose adjusted p is at most 5%, any is a fluke at most 5% of the time."""
    scaled = (min(1.0, p * (tests - passed)) for passed, p in enumerate(p_values))
    return list(accumulate(scaled, max))


def benjamini_hochberg(p_values: Sequence[float], tests: int = 0) -> list[float]:
    """Of all whose adjusted p is at most 5%, on average at most 5% are flukes."""
    tests = tests or len(p_values)
    scaled = [min(1.0, p * tests / rank) for rank, p in enumerate(p_values, 1)]
    least_from_the_end = list(accumulate(reversed(scaled), min))
    return least_from_the_end[::-1]
