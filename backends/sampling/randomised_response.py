"""Randomised response, and random orders of rows, straight from the operating system."""

import secrets
from decimal import Context, Decimal
from fractions import Fraction
from itertools import count
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Code = TypeVar("Code", bound=np.integer[Any])


def randomised_response(codes: NDArray[Code], levels: int, epsilon: Decimal) -> NDArray[Code]:
    """Keep each code with probability e^ε / (e^ε + levels − 1), or give any other alike."""
    noised = codes.copy()
    if levels > 1:
        changed = _changed(len(codes), levels, epsilon)
        others = _below(levels - 1, int(changed.sum()))
        noised[changed] = others + (others >= codes[changed])
    return noised


def random_ranks(rows: int) -> NDArray[np.intp]:
    """A permutation."""
    return np.argsort(np.frombuffer(secrets.token_bytes(8 * rows), np.uint64))


def _changed(rows: int, levels: int, epsilon: Decimal) -> NDArray[np.bool_]:
    """Whether a uniform real is below the chance of a change, with no rounding of either.

    The two are compared a base-256 digit at a time, until they differ.
    """
    changed, tied, place = np.zeros(rows, np.bool_), np.arange(rows), 0
    while len(tied):
        digit = _chance_of_change(levels, epsilon, 256 ** (place := place + 1)) % 256
        draws = np.frombuffer(secrets.token_bytes(len(tied)), np.uint8)
        changed[tied[draws < digit]] = True
        tied = tied[draws == digit]
    return changed


def _chance_of_change(levels: int, epsilon: Decimal, scale: int) -> int:
    """⌊scale · (levels − 1) / (e^ε + levels − 1)⌋. e^ε is irrational, so its bounds will agree."""
    for digits in count(30, 30):
        power = (context := Context(digits)).exp(epsilon)
        bounds = Fraction(context.next_minus(power)), Fraction(context.next_plus(power))
        low, high = (scale * (levels - 1) // (bound + levels - 1) for bound in bounds)
        if low == high:
            break
    return low


def _below(bound: int, size: int) -> NDArray[np.uint16]:
    kept, mask = np.zeros(0, np.uint16), (1 << (bound - 1).bit_length()) - 1
    while len(kept) < size:
        draws = np.frombuffer(secrets.token_bytes(2 * (size - len(kept))), np.uint16) & mask
        kept = np.concatenate([kept, draws[draws < bound]])
    return kept
