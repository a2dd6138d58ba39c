"""Values that would turn a strong column into noise, or noise into a strong column."""

import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from harness import csv_of, rows_of, scipy_test
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import fisher_exact
from scipy.stats.contingency import expected_freq

import blindchi
from blindchi._scoring.inputs import load_table
from blindchi._scoring.settings import Settings
from blindchi._tables.coding import inferred
from blindchi.spec import FELIX

Y = [0, 1] * 40
IN_MEMORY = {"by_position": True, "backend": "ideal", "insecure": True}


def is_scored_as(scored, y, groups, name="x"):
    own = scored.features[name]
    return (own["levels"], own["chi2"]) == (
        len(set(groups)),
        pytest.approx(scipy_test(y, groups).statistic),
    )


def test_a_mostly_zero_column_keeps_its_bins(both_ways):
    x = [0] * 182 + list(range(1, 19))
    y = [0, 1] * 91 + [0] * 8 + [1] * 10
    assert is_scored_as(both_ways(csv_of(y=y, x=x)), y, [(value + 1) // 2 for value in x])


def test_zero_padded_digits_are_codes(both_ways):
    x = [f"{k % 16:03}" for k in range(80)]
    scored = both_ways(csv_of(y=Y, x=x))
    assert is_scored_as(scored, Y, x)
    assert scored.says("leading zeros", "--ordered x")
    assert both_ways(csv_of(y=Y, x=x), ordered="x").features["x"]["levels"] == 10
    assert both_ways(csv_of(y=Y, x=["1", "01", "02", "03"] * 20)).says(
        "differ only in leading zeros"
    )
    assert both_ways(csv_of(y=Y, x=["00", *range(1, 40)] * 2)).features["x"]["levels"] == 10
    assert both_ways(csv_of(y=Y, x=[*x[:-1], "150.0"])).features["x"]["levels"] == 17


def test_any_column_can_be_called_categorical(both_ways):
    x = [k % 16 for k in range(80)]
    assert is_scored_as(both_ways(csv_of(y=Y, x=x), categorical="x"), Y, x)
    versions = csv_of(y=Y, x=["3.1", "3.10", "3.0", "3"] * 20)
    assert both_ways(versions, categorical="x").features["x"]["levels"] == 3
    assert both_ways(versions, categorical="X").says("--categorical names 'X'", "Did you mean 'x'")
    assert both_ways(versions, categorical="x", ordered="x").says("Choose one")
    assert both_ways(csv_of(y=Y, x=["a", "b"] * 40), ordered="x").says("no numbers or dates")


@pytest.mark.filterwarnings("ignore::blindchi.Notice")
def test_a_frames_categories_are_never_cut(tmp_path):
    x = [k % 16 for k in range(80)]
    pd.DataFrame({"x": pd.Categorical(x)}).to_parquet(tmp_path / "t")
    pd.DataFrame({"x": pd.Categorical(x)}).to_feather(tmp_path / "f")
    for frame in [
        pd.DataFrame({"x": pd.Categorical(x)}),
        pl.DataFrame({"x": pl.Series(x).cast(pl.String).cast(pl.Categorical)}),
        pl.DataFrame({"x": pl.Series(x).cast(pl.String).cast(pl.Enum([*map(str, range(20))]))}),
        pa.table({"x": pa.array(x).dictionary_encode()}),
        tmp_path / "t",
        tmp_path / "f",
    ]:
        assert blindchi.run(Y, frame, **IN_MEMORY).features[0].levels == 16
        assert blindchi.run(Y, frame, ordered="x", **IN_MEMORY).features[0].levels == 10


@pytest.mark.parametrize("marker", ["-999", "9999", "-9", "999.9", "-99.0"])
def test_a_sentinel_is_named_and_can_be_made_missing(both_ways, marker):
    x = [marker] * 10 + list(range(200, 270))
    assert both_ways(csv_of(y=Y, x=x)).says(f"{marker} in 'x'", f"--missing={marker}")
    mended = both_ways(csv_of(y=Y, x=x), missing=[float(marker)])
    assert is_scored_as(mended, Y, [-1] * 10 + [k // 7 for k in range(70)])
    assert not mended.says("missing")


@pytest.mark.parametrize("x", [[99, 99, *range(20, 98)], [-999, *range(79)], [0, 9] * 40])
def test_nines_that_are_near_or_alone_get_no_note(both_ways, x):
    assert not both_ways(csv_of(y=Y, x=x)).says("far outside")


@pytest.mark.parametrize(
    ("x", "named"),
    [
        ([-9999, -999, -999, *range(20, 97)], "-999"),
        ([999, 999, 998, 998, "inf", *range(20, 95)], "999"),
        ([1, 2, 3, 4, 5, 97, 98, 99] * 10, "99"),
        ([0, 0, 0, "-9.99e+02"] * 20, "-9.99e+02"),
    ],
)
def test_a_sentinel_among_other_odd_values(both_ways, x, named):
    assert both_ways(csv_of(y=Y, x=x)).says(f": {named} in 'x'")


def test_text_that_begins_with_figures_is_not_blamed_on_a_line(both_ways):
    bands = [f"{k % 12 * 5}-{k % 12 * 5 + 4}" for k in range(80)]
    scored = both_ways(csv_of(y=Y, a=bands, b=bands, c=[f"{k % 20} kg" for k in range(80)]))
    assert scored.says("'a', 'b', 'c' has figures")
    assert not scored.says("line 2")


def test_a_sentinel_in_one_column_only_and_among_dates(both_ways):
    days = ["9999-12-31"] * 2 + [f"{1900 + k}-01-01" for k in range(78)]
    text = csv_of(y=Y, x=[1, 2, 9, ""] * 20, z=[8, 9, 10, ""] * 20, d=days)
    assert both_ways(text).says("9 or 9999-12-31 in 'x', 'd'")
    mended = both_ways(text, missing=["x=9", "9999-12-31"])
    assert [mended.features[name]["levels"] for name in "xzd"] == [3, 4, 11]
    assert both_ways(text, missing=["w=9"]).says("no such column")


def test_a_few_words_among_numbers_or_dates_are_levels_beside_the_bins(both_ways):
    words = ["-", "n.d.", "N.D.", "-"]
    groups = [-1, -2, -2, -1] + [k // 19 for k in range(76)]
    for figures in (range(76), [f"{1900 + k}-05-06" for k in range(76)]):
        scored = both_ways(csv_of(y=Y, x=[*words, *figures]), bins=4)
        assert is_scored_as(scored, Y, groups)
        assert scored.says("line 2", "'x' has words", "--missing")


def test_where_words_leave_a_column_as_text(both_ways):
    def levels(x, **options):
        scored = both_ways(csv_of(y=[0, 1] * (len(x) // 2), x=x, z=[0] * len(x)), **options)
        return scored.features.get("x", {}).get("levels")

    assert levels([*range(36), *["-"] * 4]) == 11
    assert levels([*range(35), *["-"] * 5]) == 36
    assert levels([*(f"${k}" for k in range(39)), "€5"]) == 11
    assert levels([*(f"{1950 + k}-01-01T00:00Z" for k in range(39)), "2000-01-01"]) == 10
    assert levels([f"01-JAN-{50 + k} 10.30.00.000000 PM" for k in range(40)]) == 10
    assert levels([*range(35), *["-"] * 5], ordered="x") == 11
    many_words = [*range(189), *(f"w{k}" for k in range(11))]
    assert levels(many_words) is None
    assert levels(many_words, ordered="x") == 20
    assert levels([*range(1000), "-", ""], bins=256) == 257


def test_two_spellings_of_missing_get_a_note(both_ways):
    x = ["NA", "", "EU", "EU"] * 20
    assert both_ways(csv_of(y=Y, x=x)).says("'x'", "--not-missing=NA")
    mended = both_ways(csv_of(y=Y, x=x), not_missing="NA")
    assert is_scored_as(mended, Y, x)
    assert mended.notes == []
    assert both_ways(csv_of(y=["NA", "EU"] * 40, x=Y), not_missing="NA").classes == 2


@pytest.mark.parametrize(
    ("spellings", "classes"),
    [
        (["TRUE", "False", "1", "0"], 2),
        (["yes", "no", "Y", "N"], 2),
        (["t", "f", "1.0", "0.0"], 2),
        (["1", "0", "N", "N"], 3),
        (["T", "F", "N", "N"], 3),
    ],
)
def test_yes_and_no_in_several_spellings(both_ways, spellings, classes):
    text = csv_of(y=spellings * 20, batch=[0, 0, 1, 1] * 20)
    scored = both_ways(text)
    assert scored.classes == classes
    assert (scored.features["batch"]["chi2"] == 0) == scored.says("True and 1") == (classes == 2)
    assert both_ways(text, categorical="y").classes == len({*spellings})


def test_a_class_spelt_none_gets_a_note(both_ways):
    assert both_ways(csv_of(y=["True", "False", "1.00", "0", "None"] * 16, x=Y)).classes == 3
    text = csv_of(y=["a", "b", "None", "b"] * 20, x=Y)
    assert both_ways(text).says("class spelt None", "--missing=None")
    assert both_ways(text, missing="None", drop_missing_labels=True).rows == 60
    assert both_ways(text, not_missing="None").notes == []


@pytest.mark.parametrize("option", ["columns", "categorical"])
def test_the_rarest_levels_are_pooled_only_if_asked(both_ways, option):
    x = [f"town{k}" for k in range(63)] * 2 + [f"farm{k}" for k in range(30)]
    y = [0, 1, 1] * 52
    text = csv_of(y=y, x=x, z=y)
    unasked = both_ways(text)
    assert [*unasked.features] == ["z"]
    assert unasked.says("skipped 'x'", "--categorical x")
    asked = both_ways(text, **{option: "x"})
    assert is_scored_as(
        asked, y, [value.rstrip("0123456789") * (k > 125) or value for k, value in enumerate(x)]
    )
    assert asked.says("pooled")


def test_a_final_full_stop_makes_no_new_class(both_ways):
    scored = both_ways(csv_of(y=[">5", "<5", ">5.", "<5."] * 20, x=["", ".", "a", "a"] * 20))
    assert (scored.classes, scored.features["x"]["levels"]) == (2, 3)
    assert scored.says("'y'", "full stop")


def test_widths_are_folded_as_case_is(both_ways):
    text = csv_of(y=Y, x=["ABC", "ＡＢＣ", "ｶﾞｽ", "ガス", "10²", "102", "a", "a"] * 10)
    assert both_ways(text).features["x"]["levels"] == 5
    assert both_ways(text).says("case, width")
    assert both_ways(text, keep_case=True).features["x"]["levels"] == 7


@pytest.mark.parametrize(
    "table",
    [
        [[97, 1], [1, 1]],
        [[5, 5], [5, 5]],
        [[5, 4], [5, 5]],
        [[20, 20]] * 4 + [[3, 3]],
        [[20, 20]] * 3 + [[3, 3]],
        [[50, 50]] * 9 + [[1, 0]],
    ],
)
def test_a_row_is_unreliable_by_cochrans_rule(both_ways, table):
    expected = expected_freq(table)
    unreliable = expected.min() < 1 or np.mean(expected < 5) > 0.2
    c, f = rows_of(table)
    scored = both_ways(csv_of(y=c, x=f, flat=[0] * len(c)))
    assert scored.features["x"]["unreliable"] == scored.says("too few rows") == unreliable
    assert scored.features["flat"]["unreliable"] is False


def test_every_output_marks_it(score):
    table = [[197, 2], [0, 1]]
    c, f = rows_of(table)
    p = score(csv_of(y=c, x=f), None, "--out", "r.html").features["x"]["p_value"]
    assert p < 1e-10 < 0.01 < fisher_exact(table).pvalue
    score(csv_of(y=c, x=f), None, "--out", "r.json")
    result = blindchi.Result.load("r.json")
    result.save("r.csv")
    assert ">cannot tell</td>" in Path("r.html").read_text()
    assert "bar clear" not in Path("r.html").read_text()
    assert str(result).splitlines()[1].endswith("cannot tell")
    assert pd.read_csv("r.csv")["unreliable"].tolist() == [True]


def test_one_note_for_each_cause_with_the_worst_first(both_ways):
    columns = {f"x{k}": ["kg", *range(79)] for k in range(25)}
    scored = both_ways(
        csv_of(y=Y, town=["a", "A"] * 40, name=[f"n{k}" for k in range(80)], **columns), bins=2
    )
    causes = [
        "line 2 has words in the numbers of 'x0'",
        "skipped 'name'",
        "only in case",
        "too few",
    ]
    assert len(scored.notes) == len(causes)
    assert all(cause in note for cause, note in zip(causes, scored.notes, strict=True))
    unnamed = both_ways(
        "id,y" + "," * 25 + "x\n" + "".join(f"{k},{k % 2}" + ",1" * 25 + "\n" for k in range(8))
    )
    assert len(unnamed.notes) == 1
    assert unnamed.says("column 3", "23 more")


def test_inspect_shows_all_of_it(cli):
    Path("f.csv").write_text(
        csv_of(
            gain=[0] * 180 + list(range(1, 21)),
            score=[-999] * 5 + ["-", "NA", ""] + list(range(192)),
            town=[f"t{k % 70}" for k in range(200)],
            code=["01", "02"] * 100,
        ).replace("\n1,", "\n001,")
    )
    options = ["inspect", "f.csv", "--id", "id", "--categorical", "town"]
    gain, score, town, code = cli(*options, "--json").json["columns"]
    assert (gain["alone"], gain["levels"], len(gain["cuts"])) == (["0"], 10, 8)
    assert (score["alone"], score["missing_as"], score["sentinels"]) == (
        ["-"],
        ["", "NA"],
        ["-999"],
    )
    assert (town["pooled"], code["kind"]) == (7, "categories")
    shown = cli(*options).out
    for line in [
        "gain: a level each for '0'.",
        "score: '-999' may mean missing",
        "score: offered to another machine only if",
        "town: its 7 rarest values are pooled",
        "IDs: some IDs have leading zeros.",
    ]:
        assert line in shown


@pytest.mark.parametrize(
    "x",
    [
        ["ask", *range(5_550_000, 5_550_079)],
        [f"{1 + k % 28:02}MAR{1900 + k}" for k in range(80)],
        [f"Sat １３Ｊａｎ{1900 + k}" for k in range(80)],
        ["29/02/00", *(f"13/01/{k}" for k in range(20, 99))],
    ],
)
def test_a_column_that_takes_a_guess_leaves_the_machine_only_if_named(x):
    def offered(**options):
        table = {"x": x, "day": [f"{1900 + k}-01-01 10:00 UTC" for k in range(80)]}
        with warnings.catch_warnings(record=True, action="always") as notes:
            columns = load_table(table, Settings(by_position=True, **options), FELIX).code()
        is_told = any("is not offered unless" in str(note.message) for note in notes)
        return [column.name for column in columns], is_told

    assert offered() == (["day"], True)
    assert offered(ordered="x") == offered(columns=["x", "day"]) == (["x", "day"], False)


ODD_VALUES = st.sampled_from(
    [
        "0",
        "1",
        "01",
        "1.0",
        "-999",
        "-",
        "NA",
        "",
        "True",
        "yes",
        "Ａ",
        "a",
        "5,5",
        "1.234",
        "$5",
        "29/02/00",
        "01JAN2024",
        "2024-02-01",
        "9999-12-31",
    ]
)
FIXED = st.sampled_from(
    [{"cuts": [0, 5]}, {"cuts": ["2024-01-15"]}, {"levels": ["1", "True", "A", "NA"]}]
)
CHOICES = st.sampled_from(
    [
        {},
        {"missing": [-999, "-"]},
        {"not_missing": "NA"},
        {"categorical": "x"},
        {"ordered": "x"},
        {"decimal": ","},
        {"columns": "x"},
    ]
)


@pytest.mark.heavy
@pytest.mark.filterwarnings("ignore::blindchi.Notice")
@settings(max_examples=150)
@given(st.lists(ODD_VALUES, min_size=2, max_size=25), ODD_VALUES, FIXED, CHOICES, st.booleans())
def test_under_fixed_levels_no_row_moves_another(values, other, fixed, options, is_long):
    def coded(first):
        x = [first, *values[1:], *(f"{k}.5" for k in range(1100 * is_long))]
        settings = Settings(by_position=True, levels={"x": fixed | {"other": True}}, **options)
        [column] = load_table({"x": x}, settings, FELIX).code()
        return column.levels, column.codes[1:].tolist()

    assert coded(values[0]) == coded(other)


@pytest.mark.filterwarnings("ignore::blindchi.Notice")
@pytest.mark.parametrize(
    ("spell", "odd", "is_quick"),
    [
        (lambda x: repr(x), ["", "NA", "-", "-999", "-999.0", "9999", "9999"], True),
        (lambda x: x, [None, np.nan, -999.0, -0.0], True),
        (lambda x: str(int(1e4 * x)), [], True),
        (lambda x: repr(max(x, 0.5)), [], True),
        (lambda x: f"{abs(x) + 1:.3f}", [], True),
        (lambda x: f"{abs(x) + 1:.3f}", ["2"], False),
        (lambda x: f"{abs(int(1e4 * x)):05}", [], False),
        (lambda x: repr(x), ["inf", " 5", "1,000"], False),
        (lambda x: repr(x), [f"0.10000000000000000{k:04}" for k in range(900)], True),
    ],
)
def test_floats_give_the_levels_that_exact_numbers_do(spell, odd, is_quick):
    x = [*map(spell, np.random.default_rng(0).normal(size=3000).tolist()), *odd]
    frame = pl.DataFrame({"x": x, "z": [0] * len(x)})
    table = load_table(frame, Settings(by_position=True, missing=-999), FELIX)
    arguments = table.sheet, "x", table.rows, table.coding
    assert (inferred.parse_as_floats(*arguments) is not None) == is_quick

    def coded():
        column = inferred.code(*arguments)
        fields = ("cuts", "alone", "missing_as", "doubts", "kind", "needs_naming")
        return np.ravel(getattr(column, "codes", [])).tolist(), [
            getattr(column, f, 0) for f in fields
        ]

    quick = coded()
    with mock.patch.object(inferred, "parse_as_floats", return_value=None):
        assert quick == coded()
