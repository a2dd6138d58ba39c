"""Randomised response, and random orders of rows, straight from the operating system."""

import secrets
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Code = TypeVar("Code", bound=np.integer[Any])

_DIGITS_PER_TRY = 30


def randomised_response(codes: NDArray[Code], levels: int, epsilon: Decimal) -> NDArray[Code]:
    """Keep each code with probability e^ε / (e^ε + levels − 1), or give any other alike."""
    noised = codes.copy()
    if levels > 1:
        changed = _changed(len(codes), levels, epsilon)
        others = _below(levels - 1, int(changed.sum()))
        noised[changed] = others + (others >= codes[changed])  # Skip over the true code.
    return noised


def random_ranks(rows: int) -> NDArray[np.intp]:
    """A permutation."""
    return np.argsort(np.frombuffer(secrets.token_bytes(8 * rows), np.uint64))


def _changed(rows: int, levels: int, epsilon: Decimal) -> NDArray[np.bool_]:
    """Whether a uniform real is below the chance of a change, with no rounding of either.

    The two are compared a base-256 digit at a time, until they differ.
    """
    changed = np.zeros(rows, np.bool_)
    tied = np.arange(rows)
    scale = 1
    while len(tied):
        scale *= 256
        digit = _chance_of_change(levels, epsilon, scale) % 256
        draws = np.frombuffer(secrets.token_bytes(len(tied)), np.uint8)
        changed[tied[draws < digit]] = True
        tied = tied[draws == digit]
    return changed


def _chance_of_change(levels: int, epsilon: Decimal, scale: int) -> int:
    """⌊scale · (levels − 1) / (e^ε + levels − 1)⌋. e^ε is irrational, so its bounds will agree."""
    others = levels - 1
    context = Context(_DIGITS_PER_TRY)
    while True:
        power = context.exp(epsilon)
        low = scale * others // (Fraction(context.next_plus(power)) + others)
        high = scale * others // (Fraction(context.next_minus(power)) + others)
        if low == high:
            return low
        context.prec += _DIGITS_PER_TRY


def _below(bound: int, size: int) -> NDArray[np.uint16]:
    """So many uniform draws, by rejection."""
    mask = (1 << (bound - 1).bit_length()) - 1
    kept = np.zeros(0, np.uint16)
    while len(kept) < size:
        lacking = size - len(kept)
        draws = np.frombuffer(secrets.token_bytes(2 * lacking), np.uint16) & mask
        kept = np.concatenate([kept, draws[draws < bound]])
    return kept
