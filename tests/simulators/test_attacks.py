import json
import math
import re
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from harness import rows_of, two_by_two
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest
from scipy.stats import chi2 as distribution

from blindchi.backends import SeededRandomness, get_backend
from blindchi.simulators import AuditError, attack
from blindchi.simulators.attacks.known import Bench, read_from_result
from blindchi.simulators.attacks.output_leakage import (
    _counts_up_to,
    _widths,
    count_between,
    tables_between,
)


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("finding", "scores"),
    [
        (2, ["6 of 6", "3 of 6"]),
        (3, ["1 of 1", "0 of 1", "1 of 1", "0 of 1", "32 of 32"]),
        (8, ["1 of 1", "1 of 1"]),
    ],
)
def test_each_attack_works_at_full_size_and_fails_on_its_repair(cli, finding, scores):
    out = cli("attack", finding).out
    assert out.startswith("Paillier, 2048-bit keys")
    assert [line.split("right in ")[1][:-5] for line in out.splitlines()[3:]] == scores


@pytest.mark.heavy
def test_a_cheat_reads_the_column_and_under_noise_only_the_noised_one(cli, seeded_noise):
    lines = cli("attack", 5).out.splitlines()[3:]
    *whole, (true, rows), refused = (
        re.search(r"right in (\d+) of (\d+)", line).groups() for line in lines
    )
    assert whole == [("200", "200"), ("32", "32"), ("200", "200")]
    assert refused == ("0", "20")
    assert binomtest(int(true), int(rows), math.e / (math.e + 1)).pvalue > 0.01


@pytest.mark.parametrize("f", [[0] * 6, [1] * 6, [0, 1, 1, 0, 0, 0], [0, 0, 1, 1, 1, 0]])
def test_the_cheat_is_not_misled_by_a_wrong_total_that_fits(f):
    assert read_from_result(Bench(get_backend("paillier", 256), SeededRandomness(0)), f) == f


@given(st.integers(1, 8), st.integers(1, 8), st.fractions(0, 9), st.fractions(0, 3))
def test_the_tables_are_those_that_brute_force_finds(zeros, ones, low, width):
    every = [((zeros - C, ones - D), (C, D)) for C, D in product(range(zeros + 1), range(ones + 1))]
    expected = {t for t in every[1:-1] if low <= two_by_two(*rows_of(t)) <= low + width}
    found = list(tables_between((zeros, ones), low, low + width))
    assert sorted(found) == sorted(expected)
    assert count_between((zeros, ones), low, low + width) == len(expected)


@pytest.mark.parametrize("totals", [(25_000_000, 25_000_000), (49_999_000, 999), (2**26, 2**27)])
@pytest.mark.parametrize("is_strict", [False, True])
def test_floats_count_the_tables_as_integers_do_even_on_the_edge(totals, is_strict):
    n, s = sum(totals), totals[1]
    ts = np.arange(n // 3, n // 3 + 300)
    for t in ts[:10].tolist():
        D = s * t // n + 3 * (t % 100)
        edge = Fraction(n * (n * D - s * t) ** 2, s * (n - s) * t * (n - t))
        exact = [len(_counts_up_to(totals, k, edge, is_strict=is_strict)) for k in ts.tolist()]
        assert _widths(totals, ts, edge, is_strict=is_strict).tolist() == exact


@pytest.mark.heavy
def test_the_largest_totals_give_the_area_of_their_ellipse(cli):
    """Its area is πχ·√(n·s(n − s))/4, and each table takes up one unit of it."""
    found = cli("leakage", "--totals", "25000000,25000000", "--chi2", "3.841", "--json").json
    area = math.pi * (3.8415**0.5 - 3.8405**0.5) * (50e6 * 25e6 * 25e6) ** 0.5 / 4
    assert found["count"] == pytest.approx(area, rel=0.001)


@pytest.mark.parametrize(
    "chi2", ["16/3", "5.333", repr(float(Fraction(round(16 / 3 * 2**48), 2**48)))]
)
def test_a_result_gives_away_its_table(cli, chi2):
    found = json.loads(cli("leakage", "--totals", "6,6", "--chi2", chi2, "--json").out)
    assert found == {
        "format": 1,
        "possible": 47,
        "count": 2,
        "tables": [[[1, 5], [5, 1]], [[5, 1], [1, 5]]],
        "level": {"thresholds": 5, "reached": 2, "count": 10},
    }


@pytest.mark.parametrize("chi2", ["0", "3.841", "3.842", "7", "500"])
@pytest.mark.parametrize("ladder", [[], ["--ladder", "0.05,0.2"]])
def test_the_tables_left_under_level_are_those_that_brute_force_finds(cli, chi2, ladder):
    C, D = (x.ravel()[1:-1] for x in np.mgrid[:601, :401])
    every = 1000 * (1000 * D - 400 * (C + D)) ** 2 / (600 * 400 * (C + D) * (1000 - C - D))
    cuts = [2.5, 40] if ladder else distribution.ppf([0.9, 0.95, 0.99, 0.995, 0.999], 1)
    rungs = np.searchsorted(cuts, [float(chi2), *every], "right")
    found = cli("leakage", "--totals", "600,400", "--chi2", chi2, *ladder, "--json").json["level"]
    assert (found["reached"], found["count"]) == (rungs[0], (rungs[1:] == rungs[0]).sum())


def test_a_long_list_is_cut_short(cli):
    out = cli("leakage", "--totals", "50,50", "--chi2", "0").out
    assert out.startswith("49 tables of the 2,599")
    assert "and 9 more" in out


@pytest.mark.parametrize(
    ("totals", "chi2"),
    [("6", "1"), ("0,6", "1"), ("60000000,1", "1"), ("6,6", "1/0"), ("6,6", "nan")],
)
def test_bad_leakage_options(cli, totals, chi2):
    cli("leakage", "--totals", totals, "--chi2", chi2).refused("takes")


@pytest.mark.parametrize(
    "arguments", [("2",), ([2],), (None,), (np.arange(2),), (2, "256"), (2, 256.0)]
)
def test_attack_refuses_arguments_of_the_wrong_type(arguments):
    with pytest.raises(AuditError, match="must be a whole number"):
        attack(*arguments)


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ((6, 0, 1), "totals"),
        (((6, 6, 6), 0, 1), "totals"),
        ((("6", "6"), 0, 1), "each total"),
        (((6, 6.0), 0, 1), "each total"),
        (((6, 6), 0.5, 1), "low"),
        (((6, 6), 0, "1"), "high"),
    ],
)
def test_tables_between_refuses_arguments_of_the_wrong_type_at_once(arguments, text):
    with pytest.raises(AuditError, match=f"{text} must be"):
        tables_between(*arguments)
