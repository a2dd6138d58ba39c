"""Numbers mod n² as the C kernel holds them, and calls to it. `_kernel.h` has the arithmetic."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from gmpy2 import mpz
from numpy.typing import ArrayLike, NDArray

Words = NDArray[np.uint64]
Indices = NDArray[np.integer[Any]]

_SPARE_BITS = 4  # The kernel needs Montgomery's R to be at least 16n.
_WORD_BYTES = 8


class Kernel(Protocol):
    """A compiled module."""

    def supported(self) -> bool:
        """Whether this processor can run it."""

    def limb_bits(self) -> int:
        """The width of a limb."""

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
    """Makes, multiplies and reads arrays of cells.

    A cell is one number x in Montgomery form, xR = a − bn, as a row: the limbs of a, then of b.
    """

    def __init__(self, n: mpz, kernel: Kernel) -> None:
        self._n = n
        self._square = n * n
        self._kernel = kernel
        bits = kernel.limb_bits()
        self._limbs = -(-(n.bit_length() + _SPARE_BITS) // bits)
        self._limb_mask = np.uint64((1 << bits) - 1)
        # A limb lies within the word that starts at its first byte.
        self._first_bytes, shifts = np.divmod(np.arange(self._limbs) * bits, 8)
        self._shifts = shifts.astype(np.uint64)
        self._half_bytes = int(self._first_bytes[-1]) + _WORD_BYTES
        self._modulus = self._to_limbs([n])
        # The kernel divides each product by R. So a factor R² enters the form, and 1 leaves it.
        R = mpz(1 << (self._limbs * bits))
        self.one = self._unscaled_cells([R % self._square])
        self._to_montgomery = self._unscaled_cells([R * R % self._square])
        self._from_montgomery = self._unscaled_cells([mpz(1)])

    def empty(self, count: int) -> Words:
        return np.zeros((count, 2 * self._limbs), np.uint64)

    def of(self, values: Sequence[mpz]) -> Words:
        """Values must be below n²."""
        return self._times(self._unscaled_cells(values), self._to_montgomery)

    def values(self, cells: Words) -> list[mpz]:
        halves = self._from_limbs(self._times(cells, self._from_montgomery))
        pairs = zip(halves[::2], halves[1::2], strict=True)
        return [(a - b * self._n) % self._square for a, b in pairs]

    def products(self, cells: Words, factors: Indices, squarings: ArrayLike = 0) -> Words:
        """A new cell for each row of `factors`."""
        out = self.empty(len(factors))
        self._run(cells, out, np.arange(len(out)), factors, squarings, len(out))
        return out

    def update(self, cells: Words, targets: Indices, *factors: Indices) -> None:
        """cells[targets] = Π cells[factor], one row of `targets` after another."""
        chains = np.stack([np.broadcast_to(factor, targets.shape) for factor in factors], -1)
        row_size = targets[:1].size
        self._run(cells, cells, targets, chains, 0, row_size)

    def _run(
        self,
        cells: Words,
        out: Words,
        targets: Indices,
        factors: Indices,
        squarings: ArrayLike,
        width: int,
    ) -> None:
        """`Kernel.chains`, on arrays of any layout."""
        gaps = np.broadcast_to(squarings, factors.shape[-1] - 1)
        self._kernel.chains(
            self._modulus, cells, out, _words(targets), _words(factors), _words(gaps), max(width, 1)
        )

    def _times(self, cells: Words, factor: Words) -> Words:
        """Each cell times the one cell `factor`."""
        count = len(cells)
        chains = np.column_stack([np.arange(count), np.full(count, count)])
        return self.products(np.concatenate([cells, factor]), chains)

    def _unscaled_cells(self, values: Sequence[mpz]) -> Words:
        """Write each value as a − bn."""
        n = self._n
        halves: list[mpz] = []
        for value in values:
            quotient, remainder = divmod(value, n)
            halves += remainder, n - quotient
        return self._to_limbs(halves).reshape(-1, 2 * self._limbs)

    def _to_limbs(self, halves: Sequence[mpz]) -> Words:
        data = b"".join([half.to_bytes(self._half_bytes, "little") for half in halves])
        words = self._word_at_each_byte(data)[:, self._first_bytes]
        return np.ascontiguousarray((words >> self._shifts) & self._limb_mask)

    def _from_limbs(self, limbs: Words) -> list[mpz]:
        shifted = limbs.reshape(-1, self._limbs) << self._shifts
        buffer = bytearray(len(shifted) * self._half_bytes)
        words = self._word_at_each_byte(buffer)
        # Neighbouring limbs' words overlap, so the even limbs go in first and then the odd.
        words[:, self._first_bytes[::2]] = shifted[:, ::2]
        words[:, self._first_bytes[1::2]] |= shifted[:, 1::2]
        data = bytes(buffer)
        size = self._half_bytes
        return [mpz.from_bytes(data[k : k + size], "little") for k in range(0, len(data), size)]

    def _word_at_each_byte(self, halves: bytes | bytearray) -> Words:
        """A view of overlapping words, with a row for each half."""
        size = self._half_bytes
        shape = len(halves) // size, size - _WORD_BYTES + 1
        return np.ndarray(shape, "<u8", halves, strides=(size, 1))


def _words(array: ArrayLike) -> Words:
    return np.array(array, np.uint64, order="C")
