"""Sums by group, with the additions shared between groupings.

Several groupings are read as the digits of one bucket number, so a single pass over the
ciphertexts serves them all. Folding the buckets, a digit at a time, then gives each its sums.

The peer can time this. So every ciphertext goes in a bucket, wanted or not, and buckets start
from a full-size encryption of zero: the count and size of the additions depend on shapes alone.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

C = TypeVar("C")
Groups = NDArray[np.integer[Any]]


def shared_sums(
    add: Callable[[C, C], C],
    zero: C,
    ciphertexts: Sequence[C],
    groups: Groups,
    counts: Sequence[int],
) -> Iterator[C]:
    """Yield what `PublicKey.sum_by_group` describes."""
    for batch in batches(counts, len(ciphertexts)):
        numbers, size = bucket_numbers(batch, groups, counts)
        buckets = [zero] * size
        for number, ciphertext in zip(numbers.tolist(), ciphertexts, strict=True):
            buckets[number] = add(buckets[number], ciphertext)
        for q in batch:
            size //= counts[q] + 1
            parts = [buckets[start : start + size] for start in range(0, len(buckets), size)]
            yield from (reduce(add, part) for part in parts[:-1])
            if size > 1:
                buckets = [reduce(add, same) for same in zip(*parts, strict=True)]


def bucket_numbers(
    batch: Sequence[int], groups: Groups, counts: Sequence[int]
) -> tuple[NDArray[np.int64], int]:
    """The bucket of each ciphertext, with the first grouping as its top digit; and how many."""
    numbers, size = np.zeros(groups.shape[1], np.int64), 1
    for q in batch:
        numbers = numbers * (counts[q] + 1) + groups[q].astype(np.int64)
        size *= counts[q] + 1
    return numbers, size


def batches(counts: Sequence[int], length: int) -> Iterator[list[int]]:
    """Grow each batch while that lowers the cost per grouping: (length + 2·buckets) / groupings."""
    batch: list[int] = []
    buckets = 1
    for q, count in enumerate(counts):
        if count == 0:
            continue
        grown = buckets * (count + 1)
        if (length + 2 * grown) * len(batch) >= (length + 2 * buckets) * (len(batch) + 1):
            yield batch
            batch, grown = [], count + 1
        batch.append(q)
        buckets = grown
    if batch:
        yield batch
