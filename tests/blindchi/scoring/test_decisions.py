"""True conclusions on tables that mislead a plain p. benchmarks/added_value.py takes many more."""

from functools import cache

import numpy as np
import pytest
from decisions import CASES, by_files, mistakes, on_one_machine, over_a_link
from harness import scipy_test

pytestmark = [pytest.mark.heavy, pytest.mark.filterwarnings("ignore::blindchi.Notice")]

each_case = pytest.mark.parametrize("make", CASES.values(), ids=lambda make: make.__name__)


def verdicts(result):
    return {own.name: (own.significant, own.cannot_tell) for own in result.features}


def figures(result):
    return {
        (own.name, field): getattr(own, field)
        for own in result.features
        for field in ("p_deciding", "pooled_levels", "auc_gain", "variance_share")
        if getattr(own, field) is not None
    }


@cache
def result_of(make, seed):
    return on_one_machine(make(np.random.default_rng(seed)))


@each_case
def test_at_most_one_table_in_ten_gets_a_wrong_conclusion(make):
    options = make(np.random.default_rng(0)).options
    is_slow = options.keys() & {"align", "protocol"} or isinstance(options.get("given"), list)
    tables = 10 if is_slow else 20
    results = (result_of(make, seed) for seed in range(tables))
    false_alarms, misses = np.sum([mistakes(result) for result in results], axis=0)
    assert false_alarms <= tables / 10
    assert misses <= tables / 10


@each_case
def test_every_way_to_run_concludes_the_same(make, tmp_path):
    case = make(np.random.default_rng(0))
    expected = result_of(make, 0)
    for result in (over_a_link(case)[0], by_files(case, tmp_path)):
        assert verdicts(result) == verdicts(expected)
        assert figures(result) == pytest.approx(figures(expected), rel=1e-4, abs=1e-9)
        assert (result.auc, result.coverage) == (expected.auc, expected.coverage)


@pytest.mark.parametrize("make", list(CASES.values())[:2], ids=lambda make: make.__name__)
def test_shared_results_give_felix_her_verdicts(make):
    case = make(np.random.default_rng(0))
    hers, his = over_a_link(case._replace(options=case.options | {"share": True}))
    assert verdicts(his) == verdicts(hers)
    assert any(own.pooled_levels for own in his.features)
    assert {own.auc_gain for own in his.features} == {his.auc} == {None}


def test_a_pooled_column_keeps_the_figures_of_its_table_as_read():
    case = CASES["1% label; rare flags and shops"](np.random.default_rng(1))
    features = on_one_machine(case).features
    assert any(own.pooled_levels for own in features)
    for own in features:
        expected = scipy_test(case.hers["y"].tolist(), list(case.his[own.name]))
        assert (own.chi2, own.dof) == (pytest.approx(expected.statistic), expected.dof)
        assert own.p_value == pytest.approx(expected.pvalue)
        assert own.p_deciding >= own.p_cautious
