"""Distinguishers as yes-or-no tests on a reading, and what samples of their answers show."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from math import comb, log, sqrt

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv

from blindchi.simulators.replay import Observable, Readings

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


def interval(passes: int, size: int, confidence: float = CONFIDENCE) -> tuple[float, float]:
    """Clopper and Pearson's, for a probability."""
    tail = (1 - confidence) / 2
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
