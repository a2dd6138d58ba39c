"""The cost of noise, and the test that allows for it."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.stats import chi2, chi2_contingency
from scipy.stats.contingency import association

from blindchi._privacy import accounting
from blindchi._results import noisy_counts
from blindchi._results.verdicts import decided
from blindchi._scoring import noisy
from blindchi._tables.variant import ColumnVariant


def test_the_published_conversion():
    assert accounting.rho_allowed(1) == Fraction("0.0243559")
    assert [accounting.variance_for(1, columns) for columns in (1, 20)] == [42, 822]


@pytest.mark.heavy
@pytest.mark.parametrize("epsilon", [0.001, 0.1, 1, 3.3, 8, 50])
def test_opendp_finds_that_a_run_spends_just_under_what_felix_allows(epsilon):
    import opendp.prelude as dp

    dp.enable_features("contrib")
    space = dp.vector_domain(dp.atom_domain(T=int)), dp.l2_distance(T=float)
    variance = accounting.variance_for(epsilon, 5000)
    run = dp.c.make_zCDP_to_approxDP(dp.m.make_gaussian(*space, scale=variance**0.5))
    spent = run.map((2 * 5000) ** 0.5).epsilon(1e-6)
    assert 0.995 * epsilon < spent <= epsilon
    ours = accounting.epsilon_of(accounting.cost_of_counts(variance, 5000))
    assert spent <= ours < 1.01 * spent


def noised(random, table, variance):
    return tuple(
        map(tuple, (table + random.normal(0, variance**0.5, table.shape).round()).astype(int))
    )


def with_no_link(random, rows, levels, classes):
    return random.multinomial(rows, np.outer(levels, classes).ravel()).reshape(len(levels), -1)


@pytest.mark.parametrize("seed", range(5))
def test_with_no_noise_it_is_pearsons(seed):
    table = np.random.default_rng(seed).integers(5, 60, (2 + seed, 2 + seed % 3))
    found = noisy_counts.tested(table.tolist(), table.sum(axis=0).tolist(), 0)
    expected = chi2_contingency(table, correction=False).statistic
    assert (found.chi2, found.unnoised, found.signal) == pytest.approx((expected, expected, 1))


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("rows", "variance", "levels", "classes"),
    [
        (10_000, 822, [0.5, 0.5], [0.5, 0.5]),
        (2000, 822, [0.1] * 10, [0.95, 0.05]),
        (600, 247, [0.9, 0.09, 0.01, 0], [0.4, 0.3, 0.3]),
        (30, 4106, [0.5, 0.5], [0.5, 0.5]),
        (500, 1, [0.97, 0.01, 0.01, 0.01], [0.98, 0.02]),
        (40, 1, [0.05] * 20, [0.9, 0.1]),
    ],
)
def test_false_alarms(rows, variance, levels, classes):
    random = np.random.default_rng(0)
    ps = []
    for _ in range(2000):
        table = with_no_link(random, rows, levels, classes)
        [feature] = verdicts_on([noised(random, table, variance)], [*table.sum(axis=0)], variance)
        ps.append(feature.p_cautious)
    assert np.mean(np.array(ps) <= 0.05) < 0.07
    assert np.mean(np.array(ps) <= 0.005) < 0.01


def verdicts_on(tables, totals, variance):
    variants = [ColumnVariant(str(k)) for k in range(len(tables))]
    judged = noisy.judged(variants, tables, totals, variance)
    return decided([own.table.feature for own in judged], [own.evidence for own in judged])


def linked(random, totals, agreement):
    """A binary column that is the label so often."""
    same = random.binomial(totals, agreement)
    return np.array([[same[0], totals[1] - same[1]], [totals[0] - same[0], same[1]]])


@pytest.mark.heavy
def test_five_useful_columns_of_twenty_rank_first_at_an_epsilon_of_1():
    random, variance, totals = (
        np.random.default_rng(0),
        accounting.variance_for(1, 20),
        [5000, 5000],
    )
    found = []
    for _ in range(100):
        tables = [linked(random, totals, 0.55 if k < 5 else 0.5) for k in range(20)]
        ranked = verdicts_on([noised(random, own, variance) for own in tables], totals, variance)
        found += [int(own.name) < 5 for own in ranked[:5]]
    assert np.mean(found) >= 0.9


@pytest.mark.parametrize("has_an_empty_level", [False, True])
@pytest.mark.parametrize("totals", [[1000, 1000], [1700, 300]])
def test_the_effect_is_that_of_the_table_without_noise(totals, has_an_empty_level):
    random = np.random.default_rng(0)
    errors = []
    for _ in range(200):
        table = linked(random, totals, 0.7)
        sent = np.vstack([table, [0, 0]]) if has_an_empty_level else table
        [feature] = verdicts_on([noised(random, sent, 822)], totals, 822)
        errors.append(feature.effect_size - association(table))
    assert abs(np.mean(errors)) < 0.02


def test_a_column_is_not_called_useless_if_noise_could_hide_its_link():
    def verdict(rows, variance):
        [feature] = verdicts_on([((rows, rows), (rows, rows))], [2 * rows] * 2, variance)
        return feature.significant, "noise could hide" in (feature.cannot_tell or "")

    assert verdict(50, 822) == verdict(100, 80) == (False, True)
    assert verdict(5000, 822) == verdict(50, 1) == (False, False)


@pytest.mark.heavy
def test_the_weakest_effect_is_found_4_times_in_5():
    random, totals = np.random.default_rng(0), [1000, 1000]
    effect = noisy_counts.weakest_effect(rows=2000, levels=2, variance=822, significance=0.0025)
    tables = (noised(random, linked(random, totals, 0.5 + effect / 2), 822) for _ in range(1500))
    ps = [chi2.sf(noisy_counts.tested(table, totals, 822).chi2, 1) for table in tables]
    assert np.mean(np.array(ps) <= 0.0025) == pytest.approx(0.8, abs=0.04)
    assert noisy_counts.weakest_effect(rows=50, levels=2, variance=822, significance=0.05) is None


def test_noise_alone_is_not_blown_up_into_an_effect():
    random, totals = np.random.default_rng(0), [300, 300]
    tables = [noised(random, linked(random, totals, 0.5), 10**6) for _ in range(40)]
    assert {own.effect_size for own in verdicts_on(tables, totals, 10**6)} == {0}
