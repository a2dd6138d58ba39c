"""The discrete Gaussian, against its exact probabilities and against OpenDP's sampler."""

from collections import Counter

import mpmath
import numpy as np
import pytest
from scipy.stats import chi2_contingency, chisquare

from blindchi.backends import SeededRandomness
from blindchi.spec.ir.steps import gaussian_reach

pytestmark = pytest.mark.heavy


def drawn(variance, count):
    source = SeededRandomness(variance)
    return [source.gaussian(variance) for _ in range(count)]


def binned(values, variance, weights=None):
    """Each value near 0 has a bin to itself if the noise is small, and the tails have one each."""
    edges = np.unique(np.round(np.linspace(-2.5, 2.5, 21) * variance**0.5)) - 0.5
    return np.bincount(np.digitize(values, edges), weights, minlength=len(edges) + 1)


@pytest.mark.parametrize("variance", [1, 2, 42, 822, 10**6])
def test_the_exact_probabilities(variance):
    values = np.arange(-gaussian_reach(variance), gaussian_reach(variance) + 1)
    chances = binned(values, variance, np.exp(-(values**2) / (2 * variance)))
    seen = binned(drawn(variance, 12_000), variance)
    assert chisquare(seen, chances / chances.sum() * seen.sum()).pvalue > 0.001


def test_that_test_tells_a_rounded_normal_from_it():
    rounded = np.random.default_rng(0).normal(size=12_000).round()
    values = np.arange(-12, 13)
    chances = binned(values, 1, np.exp(-(values**2) / 2))
    assert chisquare(binned(rounded, 1), chances / chances.sum() * len(rounded)).pvalue < 0.001


@pytest.mark.parametrize("variance", [1, 42])
def test_opendps_sampler(variance):
    """That one takes no seed, so the bound is for one false alarm in 10⁹."""
    import opendp.prelude as dp

    dp.enable_features("contrib")
    space = dp.vector_domain(dp.atom_domain(T=int)), dp.l2_distance(T=float)
    theirs = dp.m.make_gaussian(*space, scale=variance**0.5)([0] * 12_000)
    both = [binned(own, variance) for own in (theirs, drawn(variance, 12_000))]
    assert chi2_contingency(both).pvalue > 1e-9


@pytest.mark.parametrize("variance", [1, 2, 3, 42, 822])
def test_the_tails_that_a_proof_leaves_out(variance):
    reach = gaussian_reach(variance)
    assert (reach - 1) ** 2 < 144 * variance <= reach**2
    weights = Counter()
    for x in range(-3 * reach, 3 * reach + 1):
        weights[abs(x) > reach] += mpmath.exp(mpmath.mpf(-x * x) / (2 * variance))
    assert weights[True] / weights[False] < 2**-102
