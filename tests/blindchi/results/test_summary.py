"""The conclusion in words."""

import math
import re
from fractions import Fraction

import attrs
import numpy as np
import pytest
from kinds_of_result import KINDS, result_of
from scipy.stats import chi2_contingency

import blindchi
from blindchi._results.feature import feature
from blindchi._results.overview import Overview
from blindchi._results.spread import share_true, spread
from blindchi._tables.variant import ColumnVariant

QUICK = {"backend": "ideal", "insecure": True, "by_position": True}

pytestmark = pytest.mark.filterwarnings("ignore::blindchi.Notice")


def conclusion(result):
    return " ".join(str(result).split("\n\n")[-1].split())


def words_of(page):
    return " ".join(re.sub(r"</?(b|bdi)>", "", page).replace("&#39;", "'").split())


@pytest.mark.heavy
@pytest.mark.parametrize("kind", KINDS)
def test_the_terminal_the_notebook_and_the_report_say_the_same(kind, tmp_path):
    result = result_of(kind)
    result.save(tmp_path / "report.html")
    report = words_of((tmp_path / "report.html").read_text("utf-8"))
    notebook = words_of(result._repr_html_())
    for sentence in conclusion(result).split(". "):
        assert sentence in report
        assert sentence in notebook
    assert str(result).split()[:2] == ["#", "column"]


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("plain", "Consider buying visits, age_band and night_shifts. Of the 5 columns scored, 3"),
        ("plain", r"AUC is 0.5. visits would raise it to about 0\.\d+, an estimated gain of 0\."),
        ("plain", r"gain of 0\.\d+ \(range 0\.\d+ to 0\.\d+\)"),
        ("plain", "do not add up"),
        ("given", r"beyond what Carol already has.* own model has an estimated AUC of 0\.\d+"),
        ("numeric", r"visits would explain an estimated [\d.]+% \(range .*?\) more"),
        ("3 classes", r"visits has an effect of 0\.\d+, which is (weak|moderate)"),
        ("plain", r"Cannot tell for odd_flag: .*\. Try "),
        ("rare", "figures for small_flag may rest on a few rows"),
        ("level", "reveals no strength.* On average at most 1 in 20"),
        ("ladder", "reach the agreed strength.* below the agreed strength may still predict"),
        ("epsilon", "total epsilon of 22.5 a row.* 35.5% to 95.3% of the values stay true"),
        ("psi", r"covers \d+ of Carol's 1,200 rows .* those rows only. The class yes makes up"),
        ("empty selection", "No column passes the filters.* scored, 3 are found.* keep 0 of the 5"),
    ],
)
def test_what_each_kind_concludes(kind, words):
    assert re.search(words, conclusion(result_of(kind)))


def test_a_slight_gain_is_called_so_and_a_greater_one_further_down_is_not_lost():
    result = result_of("plain")
    gains = [0.001] * 6 + [0.2]
    features = [
        attrs.evolve(result.features[0], name=f"x{k}", column=f"x{k}", auc_gain=gain)
        for k, gain in enumerate(gains)
    ]
    many = attrs.evolve(result, features=tuple(features), scored=7, overview=Overview.of(features))
    said = conclusion(many)
    assert said.startswith("Consider buying x0, x1, x2 and 4 more.")
    assert said.count("which is slight") == 5
    assert "x6 is less sure, but stronger, and would raise it to about 0.700" in said


def test_the_table_fits_a_terminal():
    assert max(map(len, str(result_of("given")).splitlines())) <= 105


def test_a_selection_keeps_the_counts_of_the_whole_run():
    said = conclusion(result_of("plain").select(top=1))
    assert said.startswith("Consider buying visits. Of the 5 columns scored, 3 are found")
    assert "Cannot tell for 1 column not shown" in said


def test_columns_that_were_not_scored_and_assumptions_are_owned_up_to():
    result = result_of("plain")
    occasion = attrs.evolve(result.occasion, not_chosen=2, skipped=("notes",))
    overview = attrs.evolve(result.overview, assumed_rows=64)
    said = conclusion(attrs.evolve(result, occasion=occasion, overview=overview))
    for words in ("not choose 2 other", "not be scored: notes", "at least 64 rows", "ask Felix"):
        assert words in said


@pytest.mark.parametrize("withhold_clean", [False, True])
def test_the_warning_of_clean_columns_goes_by_what_was_scored(withhold_clean):
    y = [0, 1] * 100
    result = blindchi.run(y, {"x": y}, epsilon=[40, 50], withhold_clean=withhold_clean, **QUICK)
    said = conclusion(result.select(top=1))
    assert ("bounds nothing" in said) != withhold_clean
    assert "total epsilon of 90" in said


@pytest.mark.parametrize("top", [None, 1])
def test_a_lucky_copy_is_not_recommended(top):
    result = result_of("plain")
    lucky = attrs.evolve(result.features[0], name="x (epsilon 1)", column="x", epsilon=1)
    clean = attrs.evolve(result.features[-1], name="x", column="x", cannot_tell=None)
    both = attrs.evolve(
        result, features=(lucky, clean), scored=2, overview=Overview.of([lucky, clean])
    )
    said = conclusion(both.select(top=top))
    assert said.startswith("This run finds no column to buy.")
    assert "x (epsilon 1) may be a lucky draw" in said


def test_the_best_of_an_old_result_is_not_an_unreliable_column():
    old = result_of("old")
    first, second, _ = old.features
    fake = attrs.evolve(first, chi2=99.0, p_value=1e-22, unreliable=True)
    true = attrs.evolve(second, chi2=20.0, p_value=8e-6)
    best = attrs.evolve(old, features=(fake, true), scored=2).select(top=1)
    assert conclusion(best).startswith("Consider buying weak. Of the 2 columns scored, 1 is")


def test_no_confidence_stands_beside_cannot_tell():
    result = result_of("level")
    unsure = attrs.evolve(result.features[0], significant=False, cannot_tell="why. Try more")
    assert unsure.confidence == 0.999
    assert "99.9%" not in str(attrs.evolve(result, features=(unsure,)))


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("levels", "epsilon", "fraction"), [(2, 1, None), (10, 3, None), (4, None, 0.3), (4, 2, 0.5)]
)
def test_another_run_falls_in_the_spread(levels, epsilon, fraction):
    random = np.random.default_rng(0)
    rows = 600
    true = random.integers(levels, size=rows)
    label = np.where(random.random(rows) < 0.4, true % 2, random.integers(2, size=rows))
    stays = math.exp(epsilon) / (math.exp(epsilon) + levels - 1) if epsilon else 1

    def run():
        others = (true + random.integers(1, levels, size=rows)) % levels
        codes = np.where(random.random(rows) < stays, true, others)
        codes[random.permutation(rows) >= rows * (fraction or 1)] = levels
        table = np.bincount(2 * codes + label).reshape(-1, 2)
        chi2 = Fraction(chi2_contingency(table, correction=False).statistic)
        variant = ColumnVariant("x", epsilon, fraction)
        return feature(variant, chi2, levels=len(table), classes=2, rows=rows)

    runs = [run() for _ in range(200)]
    assert share_true(runs[:1], runs[0]) == pytest.approx(stays)
    effects = np.array([own.effect_size for own in runs])
    spreads = [spread([own], own, classes=2, rows=rows) for own in runs]
    inside = np.mean([(low <= effects) & (effects <= high) for low, high in spreads])
    assert 0.92 < inside < 0.995
