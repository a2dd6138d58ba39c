import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from blindchi.simulators.search.statistics import fisher, interval, most_advantage

COUNTS = st.integers(0, 40)


@given(COUNTS, COUNTS)
def test_fisher_is_scipys(a, b):
    expected = stats.fisher_exact([[a, 40 - a], [b, 40 - b]], "greater").pvalue
    assert fisher(a, b, 40) == pytest.approx(expected)


@given(COUNTS)
def test_the_interval_is_scipys(passes):
    assert interval(passes, 40) == pytest.approx(stats.binomtest(passes, 40).proportion_ci())


def test_the_bound_covers_a_true_advantage():
    random = np.random.default_rng(0)
    gaps = abs(random.binomial(200, 0.65, 2000) - random.binomial(200, 0.35, 2000))
    bounds = np.array([most_advantage(gap, 200, 1) for gap in gaps])
    assert (bounds >= 0.3).mean() >= 0.95
    assert bounds.mean() < 0.5
