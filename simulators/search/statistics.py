"""Distinguishers as yes-or-no tests on a reading, and what samples of their answers show."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import count
from math import ceil, comb, log, sqrt
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from blindchi.simulators.search.readings import Observable, Place, Readings

CONFIDENCE = 0.95
_ABSENT = -1
_MOST_BITS = 4096

Counts = NDArray[np.int64]


@attrs.frozen
class Distinguishers:
    """Many distinguishers on one reading: equal to a value, up to a value, or a bit set."""

    reading: Observable
    equal: tuple[int, ...]
    up_to: tuple[int, ...] = ()
    bits: int = 0

    @classmethod
    def suggested_by(cls, reading: Observable, samples: Sequence[Readings]) -> "Distinguishers":
        if reading.kind == "fact":
            return cls(reading, (1,))
        values = sorted(sample.get(reading, _ABSENT) for sample in samples)
        common = [value for value, times in Counter(values).most_common(4) if times > 1]
        cuts = {values[k * (len(values) - 1) // 4] for k in range(5)} | {values[0] - 1}
        bits = min(values[-1].bit_length() + 1, _MOST_BITS) if reading.kind == "bits" else 0
        return cls(reading, tuple(sorted(common)), tuple(sorted(cuts)), bits)

    def counts(self, samples: Sequence[Readings]) -> Counts:
        """How many samples pass each test."""
        values = sorted(sample.get(self.reading, _ABSENT) for sample in samples)
        counts = [*map(values.count, self.equal), *(bisect_right(values, v) for v in self.up_to)]
        if self.bits:
            size = -(-self.bits // 8)
            data = b"".join((value % 256**size).to_bytes(size, "little") for value in values)
            rows = np.frombuffer(data, np.uint8).reshape(len(values), size)
            counts += np.unpackbits(rows, 1, self.bits, "little").sum(0).tolist()
        return np.array(counts, np.int64)

    def describe(self, index: int) -> str:
        what = self.reading.what
        if self.reading.kind == "fact":
            return what
        if index < len(self.equal):
            return f"{what} is {_short(self.equal[index])}"
        if (index := index - len(self.equal)) < len(self.up_to):
            return f"{what} is at most {_short(self.up_to[index])}"
        return f"bit {index - len(self.up_to)} of {what} is set"


class Suspect(NamedTuple):
    """One distinguisher that seems to tell two kinds of view apart."""

    tests: Distinguishers
    number: int
    gap: float
    """The share of the first kind that pass, less that of the second."""

    def __str__(self) -> str:
        return f'"{self.tests.describe(self.number)}"'

    @property
    def place(self) -> Place:
        return self.tests.reading.place

    @property
    def runs_needed(self) -> int:
        """Of each kind, to confirm a gap of this size."""
        return ceil(20 / self.gap**2)

    def ranked(self, first: int, second: int) -> tuple[int, int]:
        """The passes of each kind, with the kind that it suspects of more put first."""
        return (first, second) if self.gap > 0 else (second, first)

    def passes(self, samples: Sequence[Readings]) -> int:
        return int(self.tests.counts(samples)[self.number])


def families(samples: Sequence[Readings]) -> list[Distinguishers]:
    readings = dict.fromkeys(reading for sample in samples for reading in sample)
    return [Distinguishers.suggested_by(reading, samples) for reading in readings]


def suspects(
    tried: Sequence[Distinguishers], first: Sequence[Readings], second: Sequence[Readings]
) -> Iterator[Suspect]:
    """The best test of each place, if chance is an unlikely cause of its gap.

    A false suspect costs only time, so the bar is higher where fresh runs are many.
    """
    size = len(first)
    best: dict[Place, tuple[float, Suspect]] = {}
    tests_at = Counter[Place]()
    for tests in tried:
        ours = tests.counts(first)
        theirs = tests.counts(second)
        scores = contrast(ours, theirs, size)
        number = int(scores.argmax())
        place = tests.reading.place
        tests_at[place] += len(scores)
        if place not in best or scores[number] > best[place][0]:
            gap = int(ours[number] - theirs[number]) / size
            best[place] = scores[number], Suspect(tests, number, gap)
    for place, (_, suspect) in best.items():
        fewer, more = sorted([suspect.passes(first), suspect.passes(second)])
        if fisher(more, fewer, size) * tests_at[place] * size < 0.5:
            yield suspect


def levels(false_alarms: float) -> Iterator[float]:
    """For any number of tests in turn. They sum to less than `false_alarms`."""
    return (false_alarms / (k * (k + 1)) for k in count(1))


def contrast(one: Counts, other: Counts, size: int) -> NDArray[np.float64]:
    """Each test's squared z-score, for ranking."""
    total = one + other
    spread = np.maximum(total * (2 * size - total), 1)
    return np.asarray(2 * size * (one - other) ** 2 / spread, np.float64)


def fisher(more: int, fewer: int, size: int) -> float:
    """The chance of so lopsided a split, in this direction, if both sides are alike."""
    total = more + fewer
    tail = sum(comb(size, k) * comb(size, total - k) for k in range(more, min(size, total) + 1))
    return tail / comb(2 * size, total)


def interval(passes: int, size: int) -> tuple[float, float]:
    """Clopper and Pearson's, for a probability."""
    from scipy.special import betaincinv  # It is slow to load, and checking rules needs none of it.

    tail = (1 - CONFIDENCE) / 2
    low = betaincinv(passes, size - passes + 1, tail) if passes else 0
    high = betaincinv(passes + 1, size - passes, 1 - tail) if passes < size else 1
    return float(low), float(high)


def least_advantage(more: int, fewer: int, size: int) -> float:
    return max(0, interval(more, size)[0] - interval(fewer, size)[1])


def most_advantage(gap: int, size: int, tests: int) -> float:
    """By Hoeffding's inequality, a bound on all the tests at once, given the largest gap seen."""
    return min(1, gap / size + sqrt(log(2 * tests / (1 - CONFIDENCE)) / size))


def _short(value: int) -> str:
    if abs(value) < 10**12:
        return str(value)
    return f"a certain {'negative ' * (value < 0)}{value.bit_length()}-bit number"
