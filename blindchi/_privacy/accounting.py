"""Costs in ρ, the measure of zero-concentrated differential privacy (zCDP), which adds up.

ρ and ε are converted as Canonne, Kamath and Steinke do, in "The Discrete Gaussian for Differential
Privacy". For any α > 1, ρ gives ε = αρ + slack(α) at δ. Every rounding is against Carol.
"""

import math
from collections.abc import Callable, Iterable
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction

from blindchi._base.errors import UsageError
from blindchi._tables.variant import LEAST_EPSILON, MOST_EPSILON, ColumnVariant, exactly

DELTA = 1e-6

_MARGIN = 1e-9
"""Far more than a float's error here."""


def checked_epsilon(option: str, epsilon: float) -> float:
    if not LEAST_EPSILON <= epsilon <= MOST_EPSILON:
        raise UsageError(f"--{option} is an ε, and must be from {LEAST_EPSILON} to {MOST_EPSILON}.")
    return float(epsilon)


def rho_allowed(epsilon: float) -> Fraction:
    rho = -_least(lambda alpha: (_slack(alpha) - epsilon) / alpha)
    return Fraction(Context(6, ROUND_FLOOR).create_decimal(rho * (1 - _MARGIN)))


def epsilon_of(rho: Fraction) -> Decimal:
    epsilon = _least(lambda alpha: alpha * float(rho) + _slack(alpha)) if rho else 0
    return Context(3, ROUND_CEILING).create_decimal(max(0, epsilon) * (1 + _MARGIN))


def variance_for(epsilon: float, columns: int) -> int:
    """The σ² with which so many tables of counts cost at most this."""
    return math.ceil(columns / rho_allowed(epsilon))


def cost_of_counts(variance: int, columns: int) -> Fraction:
    """One row moves two cells of each table by 1, and a cell that moves by 1 costs 1 / 2σ²."""
    return Fraction(columns, variance)


def cost_of_copies(variants: Iterable[ColumnVariant]) -> Fraction:
    """Randomised response at ε costs ε²/2. A partial copy is cut from the noised one."""
    noised = {(variant.column, variant.epsilon) for variant in variants}
    return sum((Fraction(exactly(own)) ** 2 / 2 for _, own in noised if own), Fraction(0))


def _slack(alpha: float) -> float:
    return (-math.log(DELTA) - math.log(alpha)) / (alpha - 1) + math.log1p(-1 / alpha)


def _least(of_alpha: Callable[[float], float]) -> float:
    """By ternary search on ln(α − 1). Any α is sound, so a poor one only adds noise."""

    def at(place: float) -> float:
        return of_alpha(1 + math.exp(place))

    best = min(range(-10, 20), key=at)
    low, high = best - 1.0, best + 1.0
    for _ in range(60):
        third = (high - low) / 3
        low, high = (
            (low, high - third) if at(low + third) < at(high - third) else (low + third, high)
        )
    return at(low)
