"""A baseline as an array, and together with her own columns."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from decisions import Case, by_files, on_one_machine
from scipy.special import expit, softmax

from blindchi import Notice, UsageError

pytestmark = pytest.mark.filterwarnings("ignore::blindchi.Notice")

ROWS = 1500
RNG = np.random.default_rng(0)
A, B, NEW = RNG.normal(size=(3, ROWS))
Y = (RNG.random(ROWS) < expit(A + B + NEW)).astype(int)
P = expit(0.7 * A)
HIS = {"a": A, "b": B, "new": NEW}


def scores(y=Y, **options):
    result = on_one_machine(Case({"y": y, "p": P, "b": B}, HIS, options))
    return {own.name: own.chi2 for own in result.features}


@pytest.mark.heavy
@pytest.mark.parametrize(
    "kind",
    [
        np.array,
        list,
        pd.Series,
        pl.Series,
        lambda p: np.column_stack([1 - p, p]),
        lambda p: [(1 - own, own) for own in p],
    ],
    ids=["array", "list", "pandas", "polars", "predict_proba", "pairs"],
)
def test_an_array_scores_as_a_column_does(kind):
    assert scores(baseline=kind(P)) == pytest.approx(scores(baseline="p"), rel=1e-3)


def test_an_array_for_three_classes_and_for_an_amount():
    logits = np.outer(A, [0, 1, 2])
    y = (logits + np.random.default_rng(1).gumbel(size=logits.shape)).argmax(axis=1)
    assert scores(y, baseline=softmax(logits, axis=1))["a"] < 30 < scores(y)["a"]
    found = scores(A + NEW, baseline=np.round(100 * A), numeric_label=True)
    assert found["a"] < 20 < found["new"]


def test_an_array_follows_her_rows_when_some_are_left_out():
    ids = np.arange(ROWS)[::-1]
    his = {"id": ids[:1000], "a": A[:1000]}
    hers = {"id": ids, "y": [None, *Y[1:].tolist()], "p": P}
    options = {"align": "psi", "drop_missing_labels": True}
    as_array, as_column = (
        on_one_machine(Case(hers, his, options | {"baseline": own})) for own in (P, "p")
    )
    assert as_array == as_column


@pytest.mark.heavy
def test_an_array_is_kept_between_the_steps_of_a_run_by_files(tmp_path):
    case = Case({"y": Y}, HIS, {"baseline": P})
    assert by_files(case, tmp_path).features == on_one_machine(case).features


@pytest.mark.parametrize(
    ("baseline", "words"),
    [
        (P[:-1], "1,499"),
        (np.array([]), "a number, or a row of them"),
        (pd.Series([None, *P[1:]], dtype="Float64"), "baseline"),
        (np.zeros((ROWS, 2, 2)), "a number, or a row of them"),
        (np.where(A > 2, np.nan, P), "baseline"),
        (P + 1, "0 to 1"),
    ],
)
def test_a_wrong_array(baseline, words):
    with pytest.raises(UsageError, match=words):
        scores(baseline=baseline)


def test_a_baseline_in_another_order_gets_a_note():
    with pytest.warns(Notice, match="no better than chance"):
        scores(baseline=P[::-1])


def test_many_numbered_stores_get_a_note():
    hers = {"y": Y, "store": np.arange(ROWS) % 500}
    with pytest.warns(Notice, match="If they are codes.* --categorical"):
        on_one_machine(Case(hers, HIS, {"given": "store"}))


def test_a_baseline_and_her_columns_go_together():
    def significant(**options):
        result = on_one_machine(Case({"y": Y, "p": P, "b": B}, HIS, options))
        return {own.name for own in result.features if own.significant}

    assert significant(baseline="p") == {"b", "new"}
    assert significant(given="b") == {"a", "new"}
    assert significant(baseline="p", given="b") == {"new"}
