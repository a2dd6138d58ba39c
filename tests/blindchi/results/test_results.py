"""The figures that follow from χ², and the order of the columns."""

from fractions import Fraction

import mpmath
import pytest
from harness import BINARY, csv_of, rows_of
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats.contingency import association

from blindchi._results.feature import CONFIDENCE_LEVELS, feature
from blindchi._results.tails import critical_value, log_p
from blindchi._tables.variant import ColumnVariant


def test_the_papers_thresholds_come_out_of_the_distribution():
    ours = [round(critical_value(level, 1), 2) for level in CONFIDENCE_LEVELS]
    assert ours == [2.71, 3.84, 6.63, 7.88, 10.83]


@pytest.mark.parametrize(
    ("chi2", "levels", "confidence"),
    [
        ("2.705", 2, None),
        ("3.841", 2, 0.9),
        ("3.842", 2, 0.95),
        ("3.842", 3, None),
        ("11", 2, 0.999),
    ],
)
def test_confidence_is_by_the_exact_quantile(chi2, levels, confidence):
    scored = feature(ColumnVariant("x"), Fraction(chi2), levels=levels, classes=2, rows=99)
    assert scored.confidence == confidence


@given(st.floats(0.01, 1e7), st.sampled_from([1, 2, 9, 100, 2550]))
def test_log_p_where_p_rounds_to_0_or_1(chi2, dof):
    with mpmath.workdps(340):
        exact = mpmath.log(mpmath.gammainc(dof / 2, chi2 / 2, regularized=True))
    assert log_p(chi2, dof) == pytest.approx(float(exact), rel=1e-9, abs=1e-300)


def test_order_is_by_p_where_p_underflows(score):
    y = [k % 2 for k in range(4000)]
    spoilt = [1 - bit for bit in y[:10]] + y[10:]
    many = [k % 10 for k in range(4000)]  # Its χ² is the largest, but at 9 degrees of freedom.
    outcome = score(csv_of(y=y, spoilt=spoilt, many=many, twin=y, same=y))
    assert [(name, f["p_value"]) for name, f in outcome.features.items()] == [
        (name, 0) for name in ("twin", "same", "spoilt", "many")
    ]


@pytest.mark.heavy
@pytest.mark.parametrize("backend", ["ideal", "paillier"])
@pytest.mark.parametrize("protocol", ["contingency", "counts", *BINARY])
@pytest.mark.parametrize(
    ("table", "chi2"),
    [
        ([[1, 5], [5, 1]], 16 / 3),
        ([[1573, 3], [4, 0]], 1580 * 12**2 / (1576 * 4 * 1577 * 3)),
        ([[2, 0], [0, 2]], 4),
    ],
)
def test_known_tables_and_a_constant_column(score, protocol, backend, table, chi2):
    c, f = rows_of(table)
    options = ["--protocol", protocol, "--backend", backend, "--key-bits", 384]
    features = score(csv_of(y=c, flat=[7] * len(c), x=f), None, *options).features
    assert features["x"]["chi2"] == pytest.approx(chi2, rel=1e-12)
    assert [features["flat"][key] for key in ("chi2", "dof", "p_value")] == [0, 0, 1]


def test_cramers_v(score):
    table = [[9, 1, 4], [2, 7, 1], [3, 3, 8], [1, 0, 5]]
    c, f = rows_of(table)
    assert score(csv_of(y=c, x=f)).features["x"]["cramers_v"] == pytest.approx(association(table))
