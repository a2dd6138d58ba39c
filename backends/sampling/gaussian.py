"""The discrete Gaussian, sampled exactly and with no floats.

These are Algorithms 1 to 3 of Canonne, Kamath and Steinke, "The Discrete Gaussian for Differential
Privacy". The time that a draw takes shows its size.
"""

from collections.abc import Callable
from math import isqrt

Below = Callable[[int], int]
"""Draws uniformly from 0 to its argument less 1."""


def discrete_gaussian(variance: int, below: Below) -> int:
    """An integer x, with a chance in proportion to exp(−x² / 2σ²). `variance` is σ²."""
    t = isqrt(variance) + 1
    while True:
        y = _discrete_laplace(t, below)
        # It is kept with the chance exp(−(|y| − σ²/t)² / 2σ²).
        if _with_chance_exp((abs(y) * t - variance) ** 2, 2 * variance * t * t, below):
            return y


def _discrete_laplace(t: int, below: Below) -> int:
    """With a chance in proportion to exp(−|x| / t)."""
    while True:
        remainder = below(t)
        if not _with_chance_exp(remainder, t, below):
            continue
        quotient = 0
        while _with_chance_exp(1, 1, below):
            quotient += 1
        size = quotient * t + remainder
        is_negative = below(2) == 1
        if size or not is_negative:  # Or 0 would have two ways to come.
            return -size if is_negative else size


def _with_chance_exp(numerator: int, denominator: int, below: Below) -> bool:
    """True with the chance exp(−γ), where γ is that fraction."""
    while numerator > denominator:
        if not _with_chance_exp(1, 1, below):
            return False
        numerator -= denominator
    k = 1
    while below(denominator * k) < numerator:
        k += 1
    return k % 2 == 1
