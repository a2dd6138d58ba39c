import json
import subprocess
import sys

import attrs
import numpy as np
import pandas as pd
import polars as pl
import pytest
from harness import ROOT, SAMPLES, csv_of, scipy_test
from scipy.stats import false_discovery_control

import blindchi
from blindchi._scoring.settings import Settings

QUICK = {"backend": "ideal", "insecure": True}
RANDOM = np.random.default_rng(0)
Y = RANDOM.integers(0, 2, 300)
X = np.column_stack([Y ^ (RANDOM.random(300) < noise) for noise in (0.5, 0.2, 0.44, 0.42, 0.5)])
NAMED = {str(k + 1): column for k, column in enumerate(X.T)}
RESULT = blindchi.run(Y, X, by_position=True, **QUICK)


def test_every_public_name_exists_and_the_options_are_the_settings():
    assert all(getattr(blindchi, name).__name__ == name for name in blindchi.__all__)
    assert blindchi.Options.__annotations__.keys() == attrs.fields_dict(Settings).keys()


def test_arrays_match_scipy():
    for feature in RESULT.features:
        assert feature.chi2 == pytest.approx(scipy_test(Y, NAMED[feature.name]).statistic)


@pytest.mark.parametrize(
    ("labels", "features"),
    [
        (Y.tolist(), X.tolist()),
        (Y.astype(bool), X.astype(np.float32)),
        (pd.Series(Y), pd.DataFrame(NAMED).astype("category")),
        (pd.Series(Y, dtype="Int64"), pd.DataFrame(NAMED).astype(str)),
        (pl.Series(Y), pl.DataFrame(NAMED).lazy()),
        ({"y": Y}, NAMED),
        (Y, pd.DataFrame(NAMED).to_dict()),
        (Y, pd.DataFrame(NAMED).to_dict("records")),
    ],
    ids=lambda table: type(table).__module__.split(".")[0],
)
def test_every_kind_of_table_gives_one_result(labels, features):
    assert blindchi.run(labels, features, by_position=True, **QUICK) == RESULT


def test_ids_match_across_kinds_of_table(tmp_path):
    (tmp_path / "c.csv").write_text(csv_of(y=Y))
    features = pd.DataFrame(NAMED, index=pd.Index(np.arange(300.0), name="id"))[::-1]
    assert blindchi.run(tmp_path / "c.csv", features, id="id", **QUICK).features == RESULT.features


def test_pandas_indexes_that_differ_get_a_note():
    with pytest.warns(blindchi.Notice, match="indexes differ"):
        blindchi.run(pd.Series(Y), pd.DataFrame(NAMED)[::-1], by_position=True, **QUICK)


def test_an_unprotected_run_does_not_claim_privacy():
    assert "encrypts nothing" in RESULT.learned["Felix"]


def test_each_librarys_missing_value_is_missing():
    frame = pd.DataFrame(
        {
            "a": [1.0, np.nan, 2.0],
            "b": pd.array([1, None, 2], dtype="Int64"),
            "c": pd.to_datetime(["2024-01-02", None, "2024-01-01"]),
            "d": ["x", None, "y"],
            "e": pd.to_timedelta(["10h", None, "9h"]),
        }
    )
    columns = blindchi.inspect(frame).columns
    assert [(c.kind[0], c.levels, c.missing) for c in columns] == [(k, 3, 1) for k in "nndtn"]
    assert [c.missing for c in blindchi.inspect(frame.to_numpy()).columns] == [1] * 5
    assert blindchi.inspect(np.ma.array([1, 2, 3], mask=[0, 1, 0])).columns[0].missing == 1


@pytest.mark.parametrize(
    ("labels", "options", "words"),
    [
        (Y, {}, "--id or --by-position"),
        (Y[1:], {"by_position": True}, "299 rows"),
        (X, {"by_position": True}, "--label"),
        (np.zeros((2, 2, 2)), {"by_position": True}, "must be a path"),
        ({"a": [1], "b": [1, 2]}, {"by_position": True}, "differ in length"),
        ([], {"by_position": True}, "no rows"),
        (Y, {"by_position": True, "key_bits": 2}, "no 2-bit keys"),
        ({"id": [1.0, np.nan], "y": [0, 1]}, {"id": "id"}, "row 1 has no ID"),
    ],
)
def test_mistakes_raise_usage_errors(labels, options, words):
    with pytest.raises(blindchi.UsageError, match=words):
        blindchi.run(labels, NAMED | {"id": range(300)}, **QUICK | options)


def test_adjusted_p_values_are_scipys_and_ignore_selection():
    adjusted = false_discovery_control([feature.p_value for feature in RESULT.features])
    assert [feature.p_adjusted for feature in RESULT.features] == pytest.approx(adjusted)
    assert RESULT.select(top=2).features == RESULT.features[:2]
    sure = RESULT.select(min_confidence=0.97)
    assert sure.features == tuple(f for f in RESULT.features if f.p_value <= 0.03)
    assert (0 < len(sure.features) < 5, sure.scored) == (True, 5)


def test_selection_on_the_command_line(score):
    text = csv_of(y=Y, **NAMED)
    outcome = score(text, None, "--top", 1, "--min-confidence", 0.99)
    assert (list(outcome.features), "showing 1 of 5" in outcome.err) == (["2"], True)
    score(text, None, "--top", 0).refused("--top")
    score(text, None, "--min-confidence", 95).refused("0.95")


def test_frames_and_display():
    first = RESULT.to_pandas().iloc[0]
    assert first.where(first.notna(), None).to_dict() == attrs.asdict(RESULT.features[0])
    with_lists = json.loads(json.dumps([*map(attrs.asdict, RESULT.features)]))
    assert RESULT.to_polars().to_dicts() == with_lists
    table, _ = repr(RESULT).split("\n\n")
    assert RESULT._repr_html_().count("<tr>") == len(table.splitlines()) == 6


def test_saved_results_load(tmp_path):
    RESULT.select(top=2).save(tmp_path / "r.json")
    assert blindchi.Result.load(tmp_path / "r.json") == RESULT.select(top=2)
    assert blindchi.Result.load(SAMPLES / "result-1.json").features[0].chi2 == 6
    with pytest.raises(blindchi.UsageError, match="cannot read"):
        blindchi.Result.load(ROOT / "README.md")


@pytest.mark.heavy
@pytest.mark.parametrize("terms", [[], ["--align", "psi"], ["--protocol", "counts"]])
def test_inspect_shows_the_bins_and_predicts_the_traffic(cli, score, terms):
    features = csv_of(x=[*range(99), ""], name=[f"n{k}" for k in range(100)])
    traffic = score(csv_of(y=[0, 1] * 50), features, "--bins", 3, *terms).json["bytes"]
    options = ["--id", "id", "--bins", 3, "--backend", "ideal", *terms]
    found = json.loads(cli("inspect", "f.csv", *options, "--json").out)
    assert found["bytes"] == traffic
    fields = ["name", "kind", "levels", "missing", "cuts"]
    assert [{field: own[field] for field in fields} for own in found["columns"]] == [
        {"name": "x", "kind": "numbers", "levels": 4, "missing": 1, "cuts": ["32", "65"]},
        {"name": "name", "kind": "skipped", "levels": 0, "missing": 0, "cuts": []},
    ]
    assert "Carol would learn" in cli("inspect", "f.csv").out
    assert "Felix would learn" in cli("inspect", "c.csv", "--label", "y").out


@pytest.mark.heavy
def test_the_api_is_typed(tmp_path):
    (tmp_path / "use.py").write_text(
        "import blindchi\n"
        "chi2: float | None = blindchi.run('a', 'b', id='id', bins=3).features[0].chi2\n"
        "blindchi.run('a', 'b', bins='3')\n"
    )
    command = [sys.executable, "-m", "mypy", tmp_path / "use.py"]
    report = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert [line.split(":")[1] for line in report.splitlines() if "error:" in line] == ["3"]
