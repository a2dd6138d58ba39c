"""Slots: mod a prime p = 1 mod 2N, a polynomial is N numbers that multiply one by one.

They are its values at the roots of X^N + 1. The number-theoretic transform that finds them is done
by matrix products in floats. Every number in those is an integer below 2^53, so each is exact.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import count
from math import isqrt, prod
from operator import mul
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Residues = NDArray[np.float64]
"""Integers, from about −p/2 to p/2."""

PRIME_BITS = 25
_RADIX = 32
"""32 products of two residues stay below 2^53."""
_BLOCK = 2048
"""Numbers that are worked on at once, to stay in the cache."""


@lru_cache(maxsize=32)
def primes_for(degree: int, bits: int) -> tuple[int, ...] | None:
    """The fewest whose product is at least 2^bits, largest first. None if they run out."""
    chosen: list[int] = []
    for prime in _primes(degree):
        chosen.append(prime)
        if prod(chosen) >> bits:
            return tuple(chosen)
    return None


def _primes(degree: int) -> Iterator[int]:
    top = 1 << PRIME_BITS
    divisors = np.arange(3, isqrt(top) + 1, 2, dtype=np.uint32)
    candidates = range(top - 2 * degree + 1, top // 2, -2 * degree)
    return (p for p in candidates if (p % divisors).all())


def residues(values: Sequence[int], primes: Sequence[int]) -> Residues:
    """A row for each prime, of integers of any size."""
    try:
        unsigned = np.fromiter(values, "<i8", len(values)).view("<u2").reshape(-1, 4)
    except OverflowError:
        modulus = prod(primes)
        size = 2 * (modulus.bit_length() // 16 + 1)
        data = b"".join([(value % modulus).to_bytes(size, "little") for value in values])
        unsigned = np.frombuffer(data, "<u2").reshape(len(values), -1)
    length = unsigned.shape[1]
    weights = np.array([[pow(2, 16 * k, p) for k in range(length)] for p in primes], float)
    moduli = np.array(primes, float)[:, np.newaxis]
    rows = np.empty((len(primes), len(values)))
    for start in range(0, len(values), _BLOCK):
        part = slice(start, start + _BLOCK)
        digits = unsigned[part].astype(float)
        digits[:, -1] = unsigned[part, -1].view("<i2")
        rows[:, part] = _reduced(weights @ digits.T, moduli)
    return rows


def from_residues(rows: NDArray[np.int64], primes: Sequence[int]) -> list[int]:
    """By the Chinese remainder theorem, from 0 up."""
    modulus = prod(primes)
    basis = [modulus // p * pow(modulus // p, -1, p) for p in primes]
    return [sum(map(mul, residues, basis)) % modulus for residues in rows.T.tolist()]


def to_polynomials(slots: Residues, prime: int) -> NDArray[np.int64]:
    """The polynomials that have these slots, with coefficients from about −p/2 to p/2."""
    values = slots
    for matrix, twiddles in reversed(_stages(prime, slots.shape[-1], inverse=True)):
        if twiddles.shape[1] > 1:
            values = _reduced(values.reshape(-1, *twiddles.shape) * twiddles, prime)
        values = _reduced(_applied(matrix.T, values, twiddles.shape[1]), prime)
    return values.reshape(slots.shape).astype(np.int64)


def to_slots(polynomials: NDArray[np.int64], prime: int) -> NDArray[np.int64]:
    values = _reduced(polynomials.astype(float), prime)
    for matrix, twiddles in _stages(prime, polynomials.shape[-1], inverse=False):
        values = _reduced(_applied(matrix, values, twiddles.shape[1]), prime)
        if twiddles.shape[1] > 1:
            values = _reduced(values * twiddles, prime)
    return values.reshape(polynomials.shape).astype(np.int64)


class _Stage(NamedTuple):
    """Splits each block of values into rows, mixes the rows, and turns each entry."""

    matrix: Residues
    twiddles: Residues


@lru_cache(maxsize=64)
def _stages(prime: int, degree: int, *, inverse: bool) -> list[_Stage]:
    """Cooley and Tukey's. The first takes odd powers of the root, as the ring is negacyclic."""
    powers = _powers_of_a_root(prime, 2 * degree)
    mask = len(powers) - 1  # Exponents wrap at the root's order.
    stages = []
    size = degree
    while size > 1:
        rows = min(size, _RADIX)
        columns = size // rows
        steps = 2 * (degree // size) * np.arange(rows) + (size == degree)
        steps *= -1 if inverse else 1
        matrix = powers[np.outer(steps, columns * np.arange(rows)) & mask]
        twiddles = powers[np.outer(steps, np.arange(columns)) & mask]
        if inverse:
            matrix = _reduced(matrix * pow(rows, -1, prime), prime)
        stages.append(_Stage(matrix, twiddles))
        size = columns
    return stages


def _powers_of_a_root(prime: int, order: int) -> Residues:
    roots = (pow(base, (prime - 1) // order, prime) for base in count(2))
    root = next(root for root in roots if pow(root, order // 2, prime) == prime - 1)
    powers = np.ones(1)
    while len(powers) < order:
        higher = _reduced(powers * pow(root, len(powers), prime), prime)
        powers = np.concatenate([powers, higher])
    return powers


def _applied(matrix: Residues, values: Residues, columns: int) -> Residues:
    if columns == 1:
        return values.reshape(-1, len(matrix)) @ matrix.T
    return matrix @ values.reshape(-1, len(matrix), columns)


def _reduced(values: Residues, prime: int | Residues) -> Residues:
    """In place. The quotient's rounding can leave a value up to 2 past ±p/2."""
    multiples = values * (1 / prime)
    np.rint(multiples, out=multiples)
    multiples *= prime
    values -= multiples
    return values
