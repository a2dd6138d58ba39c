"""The allowance for small levels, against exact tails and against sampling."""

import numpy as np
import pytest
from scipy import stats

from blindchi._results.adjusting import holm
from blindchi._results.skew import Skew

ROWS = 4000


def exact_tests(ones, size):
    """For each count of ones in a level of this size: its χ², and how often χ² is as large."""
    counts = np.arange(min(ones, size) + 1)
    variance = size * (ROWS - size) * ones * (ROWS - ones) / ROWS**3
    chi2 = (counts - size * ones / ROWS) ** 2 / variance
    chances = stats.hypergeom.pmf(counts, ROWS, ones, size)
    return chi2, np.array([chances[chi2 >= own].sum() for own in chi2])


@pytest.mark.parametrize("ones", [8, 40, 400, 2000])
@pytest.mark.parametrize("size", [1, 3, 16, 100, 700])
def test_a_discounted_p_is_never_below_the_exact_one(ones, size):
    skew = Skew.of_classes([ones, ROWS - ones], ROWS)
    for chi2, exact in zip(*exact_tests(ones, size), strict=True):
        if 1e-12 < exact < 0.05:
            # The bound is for each side of the mean, and an even label has two long sides.
            assert stats.chi2.sf(skew.discount(size, chi2) * chi2, 2) >= exact / 2


@pytest.mark.parametrize("ones", [40, 200, 2000])
@pytest.mark.parametrize("tests", [1, 10, 100])
def test_a_level_with_the_rows_needed_has_about_the_false_alarms_that_p_says(ones, tests):
    size = min(Skew.of_classes([ones, ROWS - ones], ROWS).rows_needed(tests), ROWS // 2)
    chi2, exact = exact_tests(ones, size)
    alpha = 0.05 / tests
    assert exact[stats.chi2.sf(chi2, 1) <= alpha].max(initial=0) <= 2.5 * alpha


@pytest.mark.parametrize("size", [2, 8, 64])
def test_a_long_tailed_amount(size):
    rng = np.random.default_rng(0)
    amounts = rng.lognormal(0, 1.5, ROWS)
    vector = np.round(amounts * 65_535 / amounts.max()).astype(np.uint16)
    skew = Skew.of_vectors(vector[np.newaxis], None, ROWS)
    sums = rng.choice(stats.zscore(vector.astype(float)), (20_000, size)).sum(axis=1)
    once_in_500 = np.quantile(sums**2 / size, 0.998)
    assert skew.rows_needed(10) > size
    assert stats.chi2.sf(once_in_500, 1) < 0.002 / 10
    assert stats.chi2.sf(skew.discount(size, once_in_500) * once_in_500, 2) >= 0.002


def test_holms_method_by_its_definition():
    """Each p in turn is multiplied by the tests that are left, and none falls below the last."""
    assert holm([0.01, 0.04, 0.03, 0.005], 4) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.01, 0.04, 0.03, 0.005], 6) == pytest.approx([0.05, 0.12, 0.12, 0.03])
