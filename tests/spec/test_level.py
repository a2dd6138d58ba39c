"""`level` against χ² and comparisons made in the clear."""

from fractions import Fraction
from itertools import product
from types import SimpleNamespace

import pytest
from harness import parties, plan_of, rows_of, run, scipy_test, tables
from hypothesis import example, given, settings
from hypothesis import strategies as st

from blindchi.backends import get_backend
from blindchi.backends.arithmetic import KERNEL_SETTING
from blindchi.backends.arithmetic.ristretto import sodium
from blindchi.engine import exchange
from blindchi.spec import CAROL
from blindchi.spec.protocols.chi_squared import chi_squared
from blindchi.spec.protocols.level import steps as local

BAND = Fraction(1, 2**32)
REAL = {"pk": get_backend("paillier", 384), "zk": get_backend("elgamal")}


def plan_for(thresholds, backend="ideal", **sizes):
    """`thresholds` are rounded down."""
    numerators = [int(threshold * 2**80) for threshold in thresholds]
    return plan_of("level", backend, 640, thresholds=numerators, denominator=2**80, **sizes)


@pytest.mark.heavy
@given(tables(), st.lists(st.fractions(0, 60), min_size=3, max_size=3), st.integers(0, 99))
def test_the_verdicts_are_scipys(case, thresholds, seed):
    sizes, c, f = case
    plan = plan_for(thresholds * len(f), **sizes)
    ours, ideal = run(plan, c, f, seed), plan.ideal({"c": c}, {"f": f})[CAROL]
    assert ours == ideal
    for verdicts, column, levels in zip(ours, f, sizes["levels"], strict=True):
        chi2, varies = scipy_test(c, column).statistic, min(levels, sizes["classes"]) > 1
        for verdict, threshold in zip(verdicts, thresholds, strict=True):
            assert verdict == (varies and chi2 >= threshold) or abs(chi2 - threshold) < 1e-9


def at_the_edges(case, backend, seed):
    sizes, c, f = case
    exact = [chi_squared(c, column) for column in f]
    edges = [edge for chi2 in exact for edge in (chi2, chi2 + BAND + Fraction(1, 2**80), 10**9)]
    expected = [[int(min(k, sizes["classes"]) > 1), 0, 0] for k in sizes["levels"]]
    assert run(plan_for(edges, backend, **sizes), c, f, seed) == expected


@pytest.mark.heavy
@given(tables(), st.integers(0, 99))
@example(({"n": 3, "classes": 3, "levels": [3, 1]}, [0, 1, 2], [[0, 1, 2], [0, 0, 0]]), 0)
def test_a_threshold_is_met_on_it_and_missed_from_the_end_of_the_band(case, seed):
    at_the_edges(case, "ideal", seed)


@settings(max_examples=6)
@given(tables(), st.integers(0, 99))
def test_the_same_on_paillier_and_ristretto(case, seed):
    at_the_edges(case, REAL, seed)


def test_the_same_on_many_rows():
    c, f = rows_of([[30_000, 20_001], [19_999, 30_000], [1, 0]])
    at_the_edges(({"n": len(c), "classes": 2, "levels": [3]}, c, [f]), "ideal", 0)


@pytest.mark.parametrize("M", [1, 2, 3, 4])
def test_the_comparison_on_every_pair_of_short_numbers(M):
    sizes = SimpleNamespace(M=M, span=M, d=0, rungs=1)
    for a, gap in product(range(2 << M, 4 << M), range(-(1 << M), 1 << M)):
        z_bits, a_bits = local.carols_bits(sizes, [a + gap]), local.felixs_bits(sizes, [a])
        differ = [z ^ a for z, a in zip(z_bits, a_bits, strict=True)]
        tests = [
            z_bits[k] - a_bits[k] + 1 - 2 * top + 3 * sum(differ[:k])
            for k, top in enumerate(local.felixs_tops(sizes, [a]))
        ]
        assert tests.count(0) <= 1
        tops = local.carols_tops(sizes, [a + gap])
        assert local.verdicts(sizes, [tests.count(0)], tops) == [[gap >= 0]]


def test_felixs_group_operations_do_not_depend_on_his_data(monkeypatch):
    log, logs = [], []
    source = sodium._source()
    logged = (lambda *given, o=own: log.append(o) or o(*given) for own in source)
    spy = source._make(logged)
    monkeypatch.setattr(sodium, "_source", lambda: spy)
    monkeypatch.setenv(KERNEL_SETTING, "gmpy2")
    plan = plan_for([2], REAL, n=4, classes=2, levels=[2])
    for seed, f in enumerate([[0, 0, 1, 1], [0, 1, 0, 1], [0, 0, 0, 0]]):
        exchange(*parties(plan, {"c": [0, 0, 1, 1]}, {"f": [f]}, seed))
        logs.append(log.copy())
        log.clear()
    assert len(logs[0]) > 500
    assert logs[0] == logs[1] == logs[2]
