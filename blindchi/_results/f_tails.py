"""The tails of F, for a numeric label. SciPy is slow to load, so import this only for one."""

import math

from scipy import special

from blindchi._results.tails import SMALLEST_P, series


def p_value_of_f(f: float, dof: int, residual_dof: int) -> float:
    return float(special.fdtrc(dof, residual_dof, f))


def log_p_of_f(f: float, dof: int, residual_dof: int) -> float:
    if min(dof, residual_dof) == 0:
        return 0.0
    p = p_value_of_f(f, dof, residual_dof)
    if p > 0.5:
        return math.log1p(-special.fdtr(dof, residual_dof, f))
    if p > SMALLEST_P:
        return math.log(p)
    return _log_beta_tail(a=residual_dof / 2, b=dof / 2, odds=residual_dof / (dof * f))


def _log_beta_tail(a: float, b: float, odds: float) -> float:
    """ln I_x(a, b) for x / (1 − x) = odds, far out in the tail.

    I_x(a, b) = x^a·(1 − x)^(b−1) / (a·B(a, b)) · Σ_k odds^k·(b − 1)…(b − k) / ((a + 1)…(a + k)).
    """
    total = series(lambda k: odds * (b - k) / (a + k))
    powers = -a * math.log1p(1 / odds) - (b - 1) * math.log1p(odds)
    return powers - math.log(a) - float(special.betaln(a, b)) + math.log(total)
