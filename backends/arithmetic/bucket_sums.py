"""Sums by group, with the additions shared between groupings.

Several groupings are read as the digits of one bucket number, so a single pass over the
ciphertexts serves them all. Folding the buckets, a digit at a time, then gives each its sums.

The peer can time this. So every ciphertext goes in a bucket, wanted or not, and buckets start
from a full-size encryption of zero: the count and size of the additions depend on shapes alone.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

C = TypeVar("C")
Groups = NDArray[np.integer[Any]]
"""A row for each grouping, which holds each ciphertext's group."""


class Buckets(NamedTuple):
    numbers: NDArray[np.int64]
    """The bucket that each ciphertext goes in."""
    size: int
    """How many buckets there are."""


def shared_sums(
    add: Callable[[C, C], C],
    zero: C,
    ciphertexts: Sequence[C],
    groups: Groups,
    counts: Sequence[int],
) -> Iterator[C]:
    """For each grouping q and each g < counts[q], sum the ciphertexts i with groups[q, i] = g."""
    for batch in batches(counts, len(ciphertexts)):
        numbers, size = assign_buckets(batch, groups, counts)
        buckets = [zero] * size
        for number, ciphertext in zip(numbers.tolist(), ciphertexts, strict=True):
            buckets[number] = add(buckets[number], ciphertext)
        yield from _fold(add, buckets, radices(batch, counts))


def _fold(add: Callable[[C, C], C], buckets: list[C], radices: Sequence[int]) -> Iterator[C]:
    """Sum the buckets by their top digit. Then merge that digit away, and go on to the next."""
    for radix in radices:
        size = len(buckets) // radix
        by_digit = [buckets[start : start + size] for start in range(0, len(buckets), size)]
        for group in by_digit[:-1]:
            yield reduce(add, group)
        if size > 1:
            buckets = [reduce(add, alike) for alike in zip(*by_digit, strict=True)]


def radices(batch: Sequence[int], counts: Sequence[int]) -> list[int]:
    """The base of each digit: a grouping's groups, and one more for what it leaves out."""
    return [counts[grouping] + 1 for grouping in batch]


def assign_buckets(batch: Sequence[int], groups: Groups, counts: Sequence[int]) -> Buckets:
    """The batch's first grouping gives the top digit."""
    numbers = np.zeros(groups.shape[1], np.int64)
    size = 1
    for grouping, radix in zip(batch, radices(batch, counts), strict=True):
        numbers = numbers * radix + groups[grouping].astype(np.int64)
        size *= radix
    return Buckets(numbers, size)


def batches(counts: Sequence[int], length: int) -> Iterator[list[int]]:
    """Grow each batch while that lowers the cost per grouping: (length + 2·buckets) / groupings."""
    batch: list[int] = []
    buckets = 1
    for grouping, count in enumerate(counts):
        if count == 0:
            continue
        radix = count + 1
        cost = length + 2 * buckets
        grown_cost = length + 2 * buckets * radix
        if grown_cost * len(batch) >= cost * (len(batch) + 1):
            yield batch
            batch = []
            buckets = 1
        batch.append(grouping)
        buckets *= radix
    if batch:
        yield batch
