"""Our own tails of χ², against mpmath and SciPy."""

import math

import mpmath
import numpy as np
import pytest
from scipy import special

from blindchi._results.feature import CONFIDENCE_LEVELS
from blindchi._results.tails import SMALLEST_P, critical_value, log_p, p_value

DOFS = [1, 2, 3, 4, 5, 9, 30, 59, 60, 61, 62, 63, 255, 1000, 2549, 9999, 65_024, 65_025, 1_000_001]
TAILS = [1e-299, 1e-200, 1e-100, 1e-30, 1e-12, 1e-5, 0.001, 0.05, 0.3, 0.5]


def statistics(dof):
    """From where p is 1 − 10⁻²⁹⁹ to where it is 10⁻²⁹⁹, and each side of the mean."""
    low = 2 * special.gammaincinv(dof / 2, TAILS)
    high = special.chdtri(dof, TAILS)
    return [float(chi2) for chi2 in (*low, math.nextafter(dof, 0), dof, *high) if chi2 > 1e-300]


def exact_log_p(chi2, dof):
    """By Kummer's series below the mean, and by Legendre's continued fraction well above it."""
    a, x = mpmath.mpf(dof) / 2, mpmath.mpf(chi2) / 2
    scale = mpmath.exp(a * mpmath.log(x) - x - mpmath.loggamma(a))
    if x < a + 5 * mpmath.sqrt(a) + 20:
        return mpmath.log1p(-scale / a * mpmath.hyp1f1(1, a + 1, x, maxterms=10**6))
    rest = 0
    for k in range(80, 0, -1):
        rest = k * (a - k) / (x - a + 2 * k + 1 + rest)
    return mpmath.log(scale / (x - a + 1 + rest))


@pytest.mark.heavy
@pytest.mark.parametrize("dof", DOFS)
def test_p_and_its_logarithm_agree_with_mpmath(dof):
    for chi2 in [*statistics(dof), 2.0 * dof + 2000, 1e10]:
        with mpmath.workdps(50):
            logarithm = exact_log_p(chi2, dof)
            p = float(mpmath.exp(logarithm))
        assert log_p(chi2, dof) == pytest.approx(float(logarithm), rel=1e-12, abs=0)
        assert p_value(chi2, dof) == pytest.approx(p, rel=1e-12, abs=SMALLEST_P * 1e-12)


def test_p_agrees_with_scipy():
    """SciPy's own error passes 10⁻¹² far out in the tail of a large dof, so mpmath judges that."""
    for dof in [*range(1, 300), *DOFS]:
        chi2 = special.chdtri(dof, np.array([1e-6, 1e-4, 0.01, 0.1, 0.5, 0.9, 0.999]))
        ours = [p_value(each, dof) for each in chi2.tolist()]
        np.testing.assert_allclose(ours, special.chdtrc(dof, chi2), rtol=1e-12)


@pytest.mark.parametrize("dof", [1, 2, 61, 65_025])
@pytest.mark.parametrize("chi2", [0.0, 5e-324, 1e-320])
def test_nothing_is_less_than_no_association(chi2, dof):
    assert p_value(chi2, dof) == 1
    assert -1e-150 < log_p(chi2, dof) <= 0


@pytest.mark.parametrize("dof", [1, 2, 9, 255, 65_025])
def test_critical_values_agree_with_scipy(dof):
    for level in CONFIDENCE_LEVELS:
        assert critical_value(level, dof) == pytest.approx(special.chdtri(dof, 1 - level), 1e-12)
