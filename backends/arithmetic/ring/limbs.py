"""Coefficients mod 2^bits, cut into limbs that are narrow enough to multiply exactly.

An array of limbs has the shape (..., limbs, coefficients), with the lowest limb first. Limbs are
signed, and may outgrow their width: carries are made only when bits are read out.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Limbs = NDArray[np.int64]
Digits = NDArray[np.int32]
"""Limbs that keep to their width."""
Integers = NDArray[np.int64]

_WORD = 64
WIDEST = 30
"""So that a limb fits 32 bits, and its product with a residue fits a word."""


class Radix(NamedTuple):
    bits: int
    width: int

    @classmethod
    def within(cls, bits: int, widest: int) -> "Radix":
        """With as few limbs as will do, of even width."""
        count = -(-bits // min(widest, WIDEST))
        return cls(bits, -(-bits // count))

    @property
    def starts(self) -> Sequence[int]:
        """The place of each limb's lowest bit."""
        return range(0, self.bits, self.width)

    def read(self, data: bytes, count: int, bits: int | None = None) -> Digits:
        """`count` little-endian numbers of one size, each as the signed value of its low bits.

        No limb is over 2^(width − 1) in size: each is read as signed, and the next makes up for it.
        """
        end = self.bits if bits is None else bits
        starts = range(0, end, self.width)
        stride = len(data) // count
        padded = bytes(8) + data
        limbs = np.zeros((len(self.starts), count), np.int32)
        for limb, start in zip(limbs, starts, strict=False):
            stop = min(start + self.width, end)
            width, above = stop - start, -stop % 8
            size = 4 if width + above <= 32 else 8
            offset = 8 + (stop + above) // 8 - size
            words = np.ndarray(count, f"<i{size}", padded, offset, (stride,)).copy()
            words <<= above
            np.right_shift(words, 8 * size - width, out=limb)
        limbs[1 : len(starts)] += limbs[: len(starts) - 1] < 0
        return limbs

    def write(self, limbs: Limbs) -> bytes:
        """As `read` takes them. `bits` must be whole bytes."""
        words = [self.window(limbs, start) for start in range(0, self.bits, _WORD)]
        return low_bytes(np.stack(words, axis=-1), self.bits // 8)

    def window(self, limbs: Limbs, start: int) -> Integers:
        """Bits `start` to `start` + 63 of each number, exactly. Those past `bits` mean nothing."""
        last = start // self.width
        total: Integers = limbs[..., 0, :]
        for k in range(1, last + 1):
            total = (total >> self.width) + limbs[..., k, :]
        total = total >> (start - last * self.width)
        for k, place in enumerate(self.starts):
            if 0 < place - start < _WORD:
                total += limbs[..., k, :] << (place - start)
        return total

    def signed(self, limbs: Limbs) -> Integers:
        """Each number, from −2^(bits − 1) up. It must fit a word."""
        unused = _WORD - self.bits
        return (self.window(limbs, 0) << unused) >> unused

    def add_scaled(
        self, limbs: Limbs, values: Integers, modulus: int, dither: Integers | int = 0
    ) -> None:
        """Add ⌊(2^bits·value + dither) / modulus⌋, for values and a dither smaller than it.

        The modulus is a power of 2, or has at most WIDEST bits.
        """
        quotient, rest = divmod(1 << self.bits, modulus)
        mask = (1 << self.width) - 1
        if rest:
            limbs[..., 0, :] += (values * rest + dither) // modulus
            for k, start in enumerate(self.starts):
                limbs[..., k, :] += values * ((quotient >> start) & mask)
            return
        first, shift = divmod(quotient.bit_length() - 1, self.width)
        for k in range(first, len(self.starts)):
            limbs[..., k, :] += (values & mask) << shift
            values = values >> self.width


def low_bytes(words: Integers, size: int) -> bytes:
    """The first bytes of each number, whose little-endian words are the last axis."""
    octets = np.ascontiguousarray(words, "<i8")
    count = octets.size // words.shape[-1]
    return np.ndarray(count, f"V{size}", octets, 0, (8 * words.shape[-1],)).tobytes()
