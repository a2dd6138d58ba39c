"""The tails of χ², without SciPy, which takes longer to load than most runs take.

With a = dof / 2 and x = χ² / 2, let t(k) = x^k·e^−x / Γ(k + 1). Then

    below = t(a) + t(a + 1) + …
    above = t(a − 1) + t(a − 2) + … down to t(0), or for an odd dof to t(½) and then erfc(√x).

The tail that lies away from the mean is summed, as its terms shrink. The other is the rest.
"""

import math
from collections.abc import Callable
from functools import cache

SMALLEST_P = 1e-300
"""Below this, a p-value is too near the end of a float's range to be trusted."""

_NEGLIGIBLE = 1e-17
_STIRLING_FROM = 30
"""From here on, four terms of Stirling's series are exact in a float."""


def p_value(chi2: float, dof: int) -> float:
    a, x = dof / 2, chi2 / 2
    return 1 - _below(a, x) if x < a else _above(a, x)


def log_p(chi2: float, dof: int) -> float:
    """ln p, which still tells columns apart where p itself rounds to 0 or 1."""
    if dof == 0:
        return 0.0
    a, x = dof / 2, chi2 / 2
    if x < a:
        return math.log1p(-_below(a, x))
    p = _above(a, x)
    if p > SMALLEST_P:
        return math.log(p)
    # This far out, the terms below t(0) add up to erfc(√x) before they begin to grow.
    return _log_term(a - 1, x) + math.log(series(lambda k: (a - k) / x))


@cache
def critical_value(confidence: float, dof: int) -> float:
    """The least χ² that reaches a confidence level, by bisection."""
    low, high = 0.0, float(dof)
    while p_value(high, dof) > 1 - confidence:
        low, high = high, 2 * high
    while low < (middle := (low + high) / 2) < high:
        if p_value(middle, dof) > 1 - confidence:
            low = middle
        else:
            high = middle
    return high


def series(ratio: Callable[[int], float]) -> float:
    """1 + r(1) + r(1)·r(2) + …"""
    k = 0
    term = 1.0
    total = 1.0
    while abs(term) > _NEGLIGIBLE:
        k += 1
        term *= ratio(k)
        total += term
    return total


def _below(a: float, x: float) -> float:
    if x <= 0:
        return 0.0
    k = a
    term = 1.0
    total = 0.0
    while term > _NEGLIGIBLE:
        total += term
        k += 1
        term *= x / k
    return total * math.exp(_log_term(a, x))


def _above(a: float, x: float) -> float:
    rest = math.erfc(math.sqrt(x)) if a % 1 else 0.0
    if a < 1:
        return rest
    k = a - 1
    term = 1.0
    total = 0.0
    while k >= 0 and term > _NEGLIGIBLE:
        total += term
        term *= k / x
        k -= 1
    return total * math.exp(_log_term(a - 1, x)) + rest


def _log_term(k: float, x: float) -> float:
    """ln t(k). For a large k its three parts nearly cancel, so Stirling's series joins them."""
    if k < _STIRLING_FROM:
        return k * math.log(x) - x - math.lgamma(k + 1)
    square = k * k
    correction = (1 / 12 - (1 / 360 - (1 / 1260 - 1 / 1680 / square) / square) / square) / k
    return -_deviance(k, x) - math.log(math.tau * k) / 2 - correction


def _deviance(k: float, x: float) -> float:
    """k·ln(k / x) + x − k. Where that would cancel, ln(k / x) is expanded as 2·atanh(v)."""
    v = (k - x) / (k + x)
    if abs(v) > 0.5:
        return k * (math.log(k / x) - 1) + x
    higher_powers = v**3 / 3 * series(lambda j: v * v * (2 * j + 1) / (2 * j + 3))
    return (k - x) * v + 2 * k * higher_powers
