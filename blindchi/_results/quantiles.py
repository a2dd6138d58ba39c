"""Critical values of χ² in fixed point. Both sides must get the same, whatever their machines."""

from functools import cache

import gmpy2
from scipy import special

_PRECISION_BITS = 192
_SECANT_STEPS = 3


@cache
def quantile(confidence: float, dof: int, unit: int) -> int:
    """The critical value, multiplied by `unit` and rounded down.

    SciPy's last digits vary with the machine. So its answer is refined by secants, in MPFR, whose
    functions are correctly rounded.
    """
    with gmpy2.context(precision=_PRECISION_BITS):
        a = gmpy2.mpfr(dof) / 2
        wanted_p = 1 - gmpy2.mpfr(repr(confidence))
        chi2 = gmpy2.mpfr(float(special.chdtri(dof, 1 - confidence)))
        for _ in range(_SECANT_STEPS):
            p = gmpy2.gamma_inc(a, chi2 / 2) / gmpy2.gamma(a)
            p_nearby = gmpy2.gamma_inc(a, (chi2 + 1 / unit) / 2) / gmpy2.gamma(a)
            chi2 += (wanted_p - p) / (p_nearby - p) / unit
        return int(gmpy2.floor(chi2 * unit))
