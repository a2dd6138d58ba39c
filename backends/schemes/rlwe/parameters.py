"""The sizes of a ring and its modulus q = 2^bits, from the public sizes of an operation."""

from math import ceil, sqrt
from typing import NamedTuple

from blindchi.backends.sampling.streams import ERROR_VARIANCE, SEED_SIZE

FULL_DEGREE = 8192
FLOOD_SECURITY = 42
"""All the answers of one operation are within 2^-this of ones that hold only its results."""
_MOST_PLAINTEXT_BITS = 48


class Ring(NamedTuple):
    degree: int
    most_bits: int
    """Of the public key's modulus. Every other modulus divides that one."""


def rings(degree: int) -> tuple[Ring, Ring]:
    """A key has a secret in each.

    For 128 bits against a quantum attacker and a ternary secret, the HomomorphicEncryption.org
    standard allows 101 bits at the degree 4096, and 202 at 8192.
    """
    return Ring(degree // 2, 96), Ring(degree, 144)


class Parameters(NamedTuple):
    degree: int
    bits: int
    modulus: int
    """Of the plaintexts: t."""
    stride: int
    """An answer keeps only the last of every so many coefficients of b."""
    noise: float
    """A bound on the root mean square of an answer's noise, before it is flooded."""

    @property
    def sent(self) -> slice:
        return slice(self.stride - 1, None, self.stride)

    @property
    def results(self) -> int:
        """In one answer."""
        return self.degree // self.stride

    @property
    def flood_bits(self) -> int:
        """A flood is within ±q/4t."""
        return self.bits - _bits_of(self.modulus) - 1

    @property
    def answer_bits(self) -> int:
        """Of an answer's own modulus. Rounding to it adds ±q/8t at most, so none decrypts wrong."""
        return _whole_bytes(_bits_of(self.modulus) + self.degree.bit_length() + 1)

    @property
    def ask_size(self) -> int:
        return SEED_SIZE + self.degree * self.bits // 8

    @property
    def answer_size(self) -> int:
        return (self.degree + self.results) * self.answer_bits // 8


def fitted(ring: Ring, modulus: int, stride: int, answers: int, norm: float) -> Parameters | None:
    """With the least q that floods so many answers, or None if the ring cannot take it.

    `norm` bounds the Euclidean norm of all the plaintexts that are multiplied into one answer.
    """
    # Those multiply errors and roundings. Re-randomising adds two errors times a ternary vector.
    variance = (ERROR_VARIANCE + 1 / 4) * norm * norm + 2 * ring.degree * ERROR_VARIANCE
    noise = sqrt(variance) + 1  # Scaling the addend rounds it too.
    # Noise d moves a flood of 2^F values by |d| / 2^F, and the moves of all results add up.
    results = max(1, answers) * (ring.degree // stride)
    flood_bits = FLOOD_SECURITY + ceil(results * noise).bit_length()
    bits = _whole_bytes(_bits_of(modulus) + 1 + flood_bits)
    if bits > ring.most_bits or _bits_of(modulus) > _MOST_PLAINTEXT_BITS:
        return None
    return Parameters(ring.degree, bits, modulus, stride, noise)


def _bits_of(modulus: int) -> int:
    return (modulus - 1).bit_length()


def _whole_bytes(bits: int) -> int:
    return 8 * -(-bits // 8)
