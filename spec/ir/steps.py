"""The functions that the language itself puts in `Compute` nodes."""

from collections.abc import Sequence
from math import isqrt


def sum_entries(values: Sequence[int]) -> Sequence[int]:
    return [sum(values)]


def one_entry(value: int) -> Sequence[int]:
    return [value]


def count_runs(length: int, size: int) -> int:
    """The last run may be short."""
    return -(-length // size)


def same_length(given: int, declared: int) -> int:
    if given != declared:
        raise ValueError(f"a call is given {given} entries, where its protocol takes {declared}")
    return declared


def gaussian_reach(variance: int) -> int:
    """12 times the noise's usual size. One draw in over 2^102 goes beyond it."""
    return isqrt(144 * variance - 1) + 1
