"""`--protocol level` and `--ladder`, on each transport."""

import json
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import mpmath
import pytest
from harness import SAMPLES, check_against_scipy, csv_of, rows_of
from scipy.stats.contingency import association, crosstab

import blindchi
from blindchi._results.thresholds import UNIT, Thresholds

pytestmark = pytest.mark.filterwarnings("ignore::blindchi.Notice")

Y = [0, 1] * 50
COLUMNS = {f"x{k}": [1 - y for y in Y[:k]] + Y[k:] for k in (50, 41, 39, 37, 35, 20, 0)}
TABLE = csv_of(y=Y, **COLUMNS)
LEVEL = ["--protocol", "level"]


def as_dicts(result):
    return {feature["name"]: feature for feature in json.loads(result.to_json())["features"]}


def test_each_level_is_told_apart_and_ties_keep_the_order_of_the_file(score):
    found = score(TABLE, None, *LEVEL).features
    check_against_scipy(found, Y, COLUMNS, exact=False)
    assert list(found) == ["x20", "x0", "x35", "x37", "x39", "x41", "x50"]
    assert len({feature["confidence"] for feature in found.values()}) == 6


def test_a_constant_column_reaches_nothing(score):
    assert score(csv_of(y=Y, x=[1] * 100), None, *LEVEL).features["x"]["confidence"] is None


def test_a_ladder_gives_the_highest_value_that_cramers_v_reaches(score):
    c, f = rows_of([[20, 5, 5], [5, 20, 5], [5, 5, 20]])  # V is 0.5 exactly.
    columns = {"x": f, "two": [int(k > 0) for k in f], "none": [0, 1, 2, 3, 4] * 18, "y2": c}
    found = score(csv_of(y=c, **columns), None, *LEVEL, "--ladder", "1,0.5,0.1,0.501").features
    for name, column in columns.items():
        exact = association(crosstab(column, c).count) + 1e-12
        assert found[name]["cramers_v_at_least"] == max(v for v in (0, 0.1, 0.5, 1) if v <= exact)
        assert (found[name]["confidence"], found[name]["cramers_v"]) == (None, None)
    assert list(found) == ["y2", "x", "two", "none"]


@pytest.mark.heavy
@pytest.mark.parametrize("dof", [1, 9, 255, 65_280])
def test_both_sides_work_out_thresholds_that_are_right_to_the_last_bit(dof):
    least = Thresholds().thresholds(levels=dof + 1, classes=2, rows=0)
    with mpmath.workprec(200):
        for k, confidence in zip(least, ["0.9", "0.95", "0.99", "0.995", "0.999"], strict=True):
            low, high = (
                mpmath.gammainc(dof / 2, 0, mpmath.mpf(x) / UNIT / 2, regularized=True)
                for x in (k, k + 1)
            )
            assert low <= mpmath.mpf(confidence) < high


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("c.csv").write_text(csv_of(y=Y))
    Path("f.csv").write_text(csv_of(**COLUMNS))
    return {"id": "id", "protocol": "level", "key_bits": 512, "insecure": True}


@pytest.mark.heavy
@pytest.mark.parametrize("terms", [{}, {"share": True, "align": "psi"}, {"two_stream": True}])
def test_over_a_link(files, terms):
    with blindchi.serve("f.csv", **files, **terms) as felix, ThreadPoolExecutor() as pool:
        his = pool.submit(felix.wait)
        hers = blindchi.score("c.csv", felix.invite, label="y", **files, **terms)
        assert his.result() == (hers if terms else None)
    check_against_scipy(as_dicts(hers), Y, COLUMNS, exact=False)


@pytest.mark.heavy
def test_by_files(files):
    step = blindchi.offer("f.csv", state="felix", **files)
    step = blindchi.accept("c.csv", step.send, code=step.code, label="y", state="carol", **files)
    for state in ["felix", "carol"] * 3:
        sent, step = step.send, blindchi.step(state, step.send)
        written = step.send and step.send.read_bytes()
        again = blindchi.step(state, sent)
        assert (again.send and again.send.read_bytes()) == written
    check_against_scipy(as_dicts(step.result), Y, COLUMNS, exact=False)


def test_carol_cannot_choose_a_ladder_by_herself(files):
    step = blindchi.offer("f.csv", state="felix", ladder=[0.1], **files)
    with pytest.raises(blindchi.UsageError, match=r"--ladder is \[0.2\] here and \[0.1\] there"):
        blindchi.accept("c.csv", step.send, code=step.code, state="carol", ladder=0.2, **files)


@pytest.mark.heavy
def test_selection_and_text(cli, score):
    assert list(score(TABLE, None, *LEVEL, "--min-confidence", 0.99).features) == [
        *("x20", "x0", "x35", "x37")
    ]
    lines = cli("run", "c.csv", "c.csv", "--id", "id", "--label", "y", *LEVEL).out.splitlines()
    assert " ".join(lines[0].split()) == "# column levels dof confidence deciding p significant"
    assert lines[3].split() == ["3", "x35", "2", "1", "99.5%", "0.012", "yes"]


def test_a_stored_result_of_verdicts_and_copies_opens_whole():
    sample = SAMPLES / "result-1-level.json"
    result = blindchi.Result.load(sample)
    assert json.loads(result.to_json()) == json.loads(sample.read_text())
    assert {(f.chi2, f.epsilon, f.fraction) for f in result.features} == {
        (None, epsilon, fraction) for epsilon in (1, None) for fraction in (Fraction(1, 2), None)
    }


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--ladder", "0.1"], "needs --protocol level"),
        ([*LEVEL, "--ladder", "0"], "above 0"),
        ([*LEVEL, "--ladder", "1.5"], "at most 1"),
        ([*LEVEL, "--ladder", "nan"], "at most 1"),
        ([*LEVEL, "--ladder", "high"], "take numbers"),
        ([*LEVEL, "--ladder", ",".join(str(k / 20) for k in range(1, 18))], "up to 16"),
        ([*LEVEL, "--ladder", "0.1", "--min-confidence", "0.9"], "no confidence level"),
    ],
)
def test_bad_ladders(score, options, words):
    score(TABLE, None, *options).refused(words)
