"""Numbers mod n² as the C kernel holds them, and calls to it. `_kernel.h` has the arithmetic."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from gmpy2 import mpz
from numpy.typing import ArrayLike, NDArray

Words = NDArray[np.uint64]
Indices = NDArray[np.integer[Any]]

_BITS = 52
_MASK = np.uint64((1 << _BITS) - 1)
# Two limbs are 13 bytes. These two words overlap, and each holds one of the limbs whole.
_PAIR = np.dtype({"names": ["even", "odd"], "formats": ["<u8", "<u8"], "offsets": [0, 5]})


class Kernel(Protocol):
    """A compiled module."""

    def supported(self) -> bool:
        """Whether this processor can run it."""

    def chains(
        self,
        modulus: Words,
        cells: Words,
        out: Words,
        targets: Words,
        factors: Words,
        squarings: Words,
        width: int,
        /,
    ) -> None:
        """For each chain i, set out[targets[i]] to a product of the cells factors[i].

        Before factor k + 1 joins it, the product is squared squarings[k] times. Chains are taken
        `width` at a time, in order. If `out` is `cells`, they may read what earlier steps wrote.
        """


class LimbArrays:
    """Makes, multiplies and reads arrays of cells. A cell is a row: the limbs of a, then of b."""

    def __init__(self, n: mpz, kernel: Kernel) -> None:
        self._n, self._square, self._kernel = n, n * n, kernel
        self._limbs = -(-(n.bit_length() + 4) // (2 * _BITS)) * 2
        self._bytes = self._limbs * _BITS // 8
        self._modulus = self._split([n])
        radix = mpz(1 << self._limbs * _BITS)
        self.one, self._inward, self._outward = (
            self._raw([value % self._square]) for value in (radix, radix * radix, mpz(1))
        )

    def empty(self, count: int) -> Words:
        return np.zeros((count, 2 * self._limbs), np.uint64)

    def of(self, values: Sequence[mpz]) -> Words:
        """Values must be below n²."""
        return self._scaled(self._raw(values), self._inward)

    def values(self, cells: Words) -> list[mpz]:
        limbs = self._scaled(cells, self._outward).reshape(-1, 2)
        pairs = np.zeros(len(limbs), _PAIR)
        pairs["even"] = limbs[:, 0]
        pairs["odd"] = limbs[:, 1] << np.uint64(12) | limbs[:, 0] >> np.uint64(40)
        data, size = pairs.tobytes(), self._bytes
        halves = [mpz.from_bytes(data[k : k + size], "little") for k in range(0, len(data), size)]
        return [
            (a - b * self._n) % self._square for a, b in zip(halves[::2], halves[1::2], strict=True)
        ]

    def products(self, cells: Words, factors: Indices, squarings: ArrayLike = 0) -> Words:
        """A new cell for each row of `factors`."""
        out = self.empty(len(factors))
        self._run(cells, out, np.arange(len(out)), factors, squarings, len(out))
        return out

    def update(self, cells: Words, targets: Indices, *factors: Indices) -> None:
        """cells[targets] = Π cells[factor], one row of `targets` after another."""
        stacked = np.stack([np.broadcast_to(factor, targets.shape) for factor in factors], -1)
        self._run(cells, cells, targets, stacked, 0, targets[:1].size)

    def _run(
        self,
        cells: Words,
        out: Words,
        targets: Indices,
        factors: Indices,
        squarings: ArrayLike,
        width: int,
    ) -> None:
        gaps = np.broadcast_to(squarings, factors.shape[-1] - 1)
        a, b, c = (np.array(array, np.uint64, order="C") for array in (targets, factors, gaps))
        self._kernel.chains(self._modulus, cells, out, a, b, c, max(width, 1))

    def _scaled(self, cells: Words, factor: Words) -> Words:
        factors = np.column_stack([np.arange(len(cells)), np.full(len(cells), len(cells))])
        return self.products(np.concatenate([cells, factor]), factors)

    def _raw(self, values: Sequence[mpz]) -> Words:
        """Write each value as a − bn."""
        n, halves = self._n, list[mpz]()
        for value in values:
            quotient, remainder = divmod(value, n)
            halves += remainder, n - quotient
        return self._split(halves).reshape(-1, 2 * self._limbs)

    def _split(self, values: Sequence[mpz]) -> Words:
        data = b"".join([value.to_bytes(self._bytes, "little") for value in values])
        pairs = np.frombuffer(data, _PAIR)
        return np.column_stack([pairs["even"] & _MASK, pairs["odd"] >> np.uint64(12)])
