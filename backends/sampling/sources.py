"""Randomness is always an argument, so that a run can be recorded, replayed or enumerated."""

import hashlib
import math
import secrets
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import TypeVar

from blindchi.backends.sampling.gaussian import discrete_gaussian

T = TypeVar("T")


class Randomness(ABC):
    """A source of uniform integers."""

    @abstractmethod
    def below(self, bound: int) -> int:
        """Draw uniformly from 0 to `bound` − 1."""

    def many_below(self, bound: int, count: int) -> list[int]:
        """So many independent draws."""
        return [self.below(bound) for _ in range(count)]

    def unit(self, modulus: int) -> int:
        """Draw uniformly from the integers below `modulus` that are coprime to it."""
        while True:
            value = self.below(modulus)
            if math.gcd(value, modulus) == 1:
                return value

    def gaussian(self, variance: int) -> int:
        """Draw from the discrete Gaussian about 0, whose σ² is `variance`."""
        return discrete_gaussian(variance, self.below)

    def shuffled(self, items: Iterable[T]) -> list[T]:
        """The items in a uniform order (Fisher and Yates)."""
        result = list(items)
        for k in range(len(result) - 1, 0, -1):
            other = self.below(k + 1)
            result[k], result[other] = result[other], result[k]
        return result


class SystemRandomness(Randomness):
    """The operating system's generator: the only source fit for real data."""

    def below(self, bound: int) -> int:
        return secrets.randbelow(int(bound))

    def many_below(self, bound: int, count: int) -> list[int]:
        """They are cut from one long draw, which spares a system call each."""
        if bound < 1:
            raise ValueError("the bound of a draw must be positive")
        bits = int(bound - 1).bit_length()
        size = bits // 8 + 1
        values: list[int] = []
        while missing := count - len(values):
            data = self.below(1 << 8 * size * missing).to_bytes(size * missing)
            drawn = (int.from_bytes(data[k : k + size]) for k in range(0, len(data), size))
            values += [value for own in drawn if (value := own >> 8 * size - bits) < bound]
        return values


class SeededRandomness(Randomness):
    """A repeatable stream for tests and audits. Whoever knows the seed knows every secret."""

    def __init__(self, seed: int | str) -> None:
        self._seed = seed
        self._counter = 0

    def below(self, bound: int) -> int:
        if bound < 1:
            raise ValueError("the bound of a draw must be positive")
        bits = int(bound - 1).bit_length()
        size = -(-bits // 8)
        spare_bits = 8 * size - bits
        while True:
            self._counter += 1
            block = hashlib.shake_256(f"{self._seed}/{self._counter}".encode())
            value = int.from_bytes(block.digest(size)) >> spare_bits
            if value < bound:
                return value
