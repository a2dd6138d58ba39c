"""Estimates of worth against the truth of made-up data, and the tables under `counts`."""

import csv
import json

import numpy as np
import pytest
from decisions import Case, on_one_machine, over_a_link
from scipy import stats
from scipy.special import expit, logit

pytestmark = pytest.mark.filterwarnings("ignore::blindchi.Notice")

ROWS = 20_000


def auc(y, prediction):
    ones, zeros = prediction[y == 1], prediction[y == 0]
    return stats.mannwhitneyu(ones, zeros).statistic / (len(ones) * len(zeros))


def scored(hers, his, **options):
    result = on_one_machine(Case(hers, his, options))
    return result, {own.name: own for own in result.features}


@pytest.mark.heavy
@pytest.mark.parametrize("intercept", [0, -3])
@pytest.mark.parametrize("own_slope", [0, 1.5])
@pytest.mark.parametrize("kind", ["number", "even flag", "rare flag"])
def test_the_gain_is_near_that_of_the_true_model(intercept, own_slope, kind):
    rng = np.random.default_rng(0)
    own, new, noise = rng.normal(size=(3, ROWS))
    new = {"number": new, "even flag": new > 0, "rare flag": 2 * (new > 1.5)}[kind].astype(float)
    log_odds = intercept + own_slope * own + 0.8 * new
    y = (rng.random(ROWS) < expit(log_odds)).astype(int)
    options = {"given": "own"} if own_slope else {}
    result, found = scored({"y": y, "own": own}, {"new": new, "noise": noise}, **options)
    before = auc(y, own_slope * own)
    assert result.auc == pytest.approx(before, abs=0.01)
    assert found["new"].auc_gain == pytest.approx(auc(y, log_odds) - before, rel=0.25, abs=0.003)
    low, high = found["new"].worth_range
    assert 0 < low < found["new"].auc_gain < high
    assert found["noise"].auc_gain < 0.01


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("shares", "rates"),
    [
        ([0.5, 0.49, 0.01], [0.05, 0.05, 0.9]),
        ([0.5, 0.49, 0.01], [0.05, 0.1, 0.05]),
        ([0.9, 0.08, 0.02], [0.05, 0.05, 0.6]),
        ([0.98, 0.0199, 0.0001], [0.05, 0.9, 0.05]),
        ([0.9, 0.1], [0.02, 0.2]),
        ([0.9, 0.1], [0.1, 0.002]),
    ],
)
def test_the_range_covers_the_gain_of_uneven_levels(shares, rates):
    rng = np.random.default_rng(0)
    x = rng.choice(len(shares), ROWS, p=shares)
    p = np.take(rates, x)
    y = (rng.random(ROWS) < p).astype(int)
    low, high = scored({"y": y}, {"x": x})[1]["x"].worth_range
    assert 0 < low < auc(y, p) - 0.5 < high


def test_her_auc_is_not_that_of_a_model_that_fits_noise():
    rng = np.random.default_rng(0)
    hers = {"y": rng.integers(0, 2, 600), "store": [f"no. {k}" for k in rng.integers(0, 150, 600)]}
    assert scored(hers, {"x": rng.integers(0, 2, 600)}, given="store")[0].auc < 0.56


def test_a_baselines_auc_is_its_own():
    rng = np.random.default_rng(0)
    p = rng.random(1000)
    y = (rng.random(1000) < p).astype(int)
    result, _ = scored({"y": y, "p": p}, {"x": p > 0.5}, baseline="p")
    assert result.auc == pytest.approx(auc(y, p))


@pytest.mark.heavy
@pytest.mark.parametrize(("options", "hers"), [({}, 0), ({"given": "own"}, 4 / 9)])
def test_a_numeric_label_gets_shares_of_its_variance(options, hers):
    rng = np.random.default_rng(0)
    own, noise = rng.normal(size=(2, ROWS))
    new = rng.choice([-1, 1], ROWS)
    table = {"y": 2 * own + new + 2 * noise, "own": own}
    result, found = scored(table, {"new": new}, numeric_label=True, **options)
    assert result.variance_share == pytest.approx(hers, abs=0.015)
    assert found["new"].variance_share == pytest.approx(1 / 9, abs=0.01)
    assert result.auc is found["new"].auc_gain is None


@pytest.mark.parametrize(("classes", "options"), [(2, {"protocol": "level"}), (3, {})])
def test_no_estimate_under_level_or_with_three_classes(classes, options):
    y = np.arange(300) % classes
    result, found = scored({"y": y}, {"x": y}, **options)
    assert found["x"].significant
    assert result.auc is found["x"].auc_gain is found["x"].worth_range is None


COUNTS = [[900, 100], [600, 400], [200, 300]]


def counted(table):
    cells = [(k, j) for k, row in enumerate(table) for j, n in enumerate(row) for _ in range(n)]
    levels, classes = zip(*cells, strict=True)
    return Case({"y": classes}, {"x": levels}, {"protocol": "counts"})


def test_counts_gives_her_the_table_and_its_information_value(tmp_path):
    result, _ = over_a_link(counted(COUNTS))
    [x] = result.features
    firsts, seconds = np.array(COUNTS).T
    assert np.array(x.counts).tolist() == COUNTS
    assert x.information_value == pytest.approx(
        stats.entropy(firsts, seconds) + stats.entropy(seconds, firsts)
    )
    levels, y = np.array(counted(COUNTS).his["x"]), np.array(counted(COUNTS).hers["y"])
    assert x.auc_gain == pytest.approx(auc(y, levels) - 0.5, abs=0.01)

    assert json.loads(result.to_json())["features"][0]["counts"] == COUNTS
    result.save(tmp_path / "result.csv")
    [row] = csv.DictReader((tmp_path / "result.csv").read_text().splitlines())
    assert (json.loads(row["counts"]), row["significant"]) == (COUNTS, "True")
    result.save(tmp_path / "report.html")
    for weight in logit(seconds / (firsts + seconds)) - logit(80 / 250):
        assert f"{abs(weight):.2f}" in (tmp_path / "report.html").read_text("utf-8")


def test_an_empty_cell_leaves_the_information_value_finite():
    assert 1 < on_one_machine(counted([[50, 0], [30, 40]])).features[0].information_value < 10


def test_only_counts_gives_tables_and_only_two_classes_an_information_value():
    three = [[20, 10, 5], [5, 10, 20]]
    [x] = on_one_machine(counted(three)).features
    assert (np.array(x.counts).tolist(), x.information_value) == (three, None)
    assert on_one_machine(counted(COUNTS)._replace(options={})).features[0].counts is None
