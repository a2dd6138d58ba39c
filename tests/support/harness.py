"""Shared by the tests: seeded runs, and tables as rows."""

import math
import re
import warnings
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from statistics import multimode

import numpy as np
from hypothesis import strategies as st
from scipy.stats import chi2_contingency
from scipy.stats.contingency import crosstab

from blindchi.backends import SeededRandomness, backend_names, get_backend
from blindchi.engine import LeakWarning, Party, Plan, exchange
from blindchi.spec import CAROL, FELIX
from blindchi.spec.protocols import PROTOCOLS

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "tests" / "samples"
EXAMPLES = ROOT / "blindchi" / "_teaching" / "examples"
ON_SINGLE_NUMBERS = [name for name in backend_names() if name != "rlwe"]
BINARY = ["multiplicative", "additive", "multiplicative-fixed", "additive-fixed"]


def quick_backend(name):
    """The shortest keys that still run every protocol the full size does, on a few rows."""
    bits = {"elgamal": 256, "lightphe:okamoto-uchiyama": 896, "lightphe:dgk": 256, "rlwe": 64}
    return get_backend(name, bits.get(name, 320))


def plan_of(name, backend="paillier", bits=128, **parameters):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LeakWarning)
        scheme = get_backend(backend, bits) if isinstance(backend, str) else backend
        return Plan(PROTOCOLS[name], scheme, **parameters)


def parties(plan, carol, felix, seed=0, **options):
    return (
        Party(plan, CAROL, carol, randomness=SeededRandomness(f"c{seed}"), **options),
        Party(plan, FELIX, felix, randomness=SeededRandomness(f"f{seed}"), **options),
    )


def run(plan, c, f, seed=0):
    carol, felix = parties(plan, {"c": c}, {"f": f}, seed)
    exchange(carol, felix)
    return carol.output()


@st.composite
def tables(draw, most_rows=40):
    """Some levels and classes may be empty."""
    n, classes = draw(st.integers(1, most_rows)), draw(st.integers(1, 4))
    levels = draw(st.lists(st.integers(1, 5), min_size=1, max_size=3))

    def codes(count):
        return draw(st.lists(st.integers(0, count - 1), min_size=n, max_size=n))

    return {"n": n, "classes": classes, "levels": levels}, codes(classes), [*map(codes, levels)]


def blocks(page, language):
    return re.findall(
        rf"^```{language}[^\n]*\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE
    )


def rows_of(table):
    """The labels and the feature behind a table of levels × classes."""
    pairs = [(j, i) for (i, j), count in np.ndenumerate(table) for _ in range(count)]
    return [j for j, _ in pairs], [i for _, i in pairs]


def csv_of(**columns):
    rows = zip(*columns.values(), strict=True)
    lines = [["id", *columns], *([k, *row] for k, row in enumerate(rows))]
    return "".join(",".join(map(str, line)) + "\n" for line in lines)


def scipy_test(c, f):
    return chi2_contingency(crosstab(f, c).count, correction=False)


def confidence_of(p):
    return max((level for level in (0.9, 0.95, 0.99, 0.995, 0.999) if p <= 1 - level), default=None)


def bins_of(values, bins):
    """The manual's rule, taken literally: the set of values in each bin."""
    distinct = sorted(set(values))
    if len(distinct) <= bins:
        return [{value} for value in distinct]
    # A hair below each quantile, so that rounding cannot tip a whole rank upwards.
    cuts = np.quantile(values, np.arange(1, bins) / bins - 1e-12, method="inverted_cdf")
    edges = [-math.inf, *sorted({min(cut, distinct[-2]) for cut in cuts}), math.inf]
    found = [{own for own in distinct if low < own <= high} for low, high in pairwise(edges)]
    if len(found) > bins / 2:
        return found
    commonest = min(multimode(values))
    return [{commonest}, *bins_of([own for own in values if own != commonest], bins - 1)]


def binned(values):
    try:
        x = np.array([math.nan if value in ("", "?") else float(value) for value in values])
    except ValueError:
        return values
    known = x[~np.isnan(x)]
    if len(set(known)) > 10:
        level_of = {value: k for k, own in enumerate(bins_of(known, 10)) for value in own}
        return [level_of.get(value, -1) for value in x]
    return [*map(str, x)]


def check_against_scipy(features, c, f, *, exact=True):
    assert features.keys() == f.keys()
    for name, ours in features.items():
        theirs = scipy_test(c, binned(f[name]))
        assert (ours["dof"], ours["confidence"]) == (theirs.dof, confidence_of(theirs.pvalue))
        if exact:
            assert math.isclose(ours["chi2"], theirs.statistic, rel_tol=1e-9)
            assert math.isclose(ours["p_value"], theirs.pvalue, rel_tol=1e-9)
        else:
            assert {ours[key] for key in ("chi2", "p_value", "p_adjusted", "cramers_v")} == {None}


def two_by_two(c, f):
    """The paper's formula, which shares nothing with the protocols' ideal function."""
    A, B, C, D = (list(zip(f, c, strict=True)).count((i, j)) for i in (0, 1) for j in (0, 1))
    below = (A + C) * (A + B) * (C + D) * (B + D)
    return Fraction(len(c) * (A * D - B * C) ** 2, below) if below else Fraction(0)
