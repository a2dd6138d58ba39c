import json
from fractions import Fraction
from itertools import product

import pytest
from harness import rows_of, two_by_two
from hypothesis import given
from hypothesis import strategies as st

from blindchi.simulators._leakage import count_between, tables_between


@pytest.mark.parametrize(
    ("finding", "scores"),
    [
        (2, ["6 of 6", "3 of 6"]),
        (3, ["1 of 1", "0 of 1", "1 of 1", "0 of 1", "32 of 32"]),
        (5, ["200 of 200"]),
        (8, ["1 of 1", "1 of 1"]),
    ],
)
def test_each_attack_works_at_full_size_and_fails_on_its_repair(cli, finding, scores):
    out = cli("attack", finding).out
    assert out.startswith("Paillier, 2048-bit keys")
    assert [line.split("right in ")[1][:-5] for line in out.splitlines()[3:]] == scores


@given(st.integers(1, 8), st.integers(1, 8), st.fractions(0, 9), st.fractions(0, 3))
def test_the_tables_are_those_that_brute_force_finds(zeros, ones, low, width):
    every = [((zeros - C, ones - D), (C, D)) for C, D in product(range(zeros + 1), range(ones + 1))]
    expected = {t for t in every[1:-1] if low <= two_by_two(*rows_of(t)) <= low + width}
    found = list(tables_between((zeros, ones), low, low + width))
    assert sorted(found) == sorted(expected)
    assert count_between((zeros, ones), low, low + width) == len(expected)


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
    }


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
