"""Values as tools spell them. Each scores as its plain form does, or gets a note that says why."""

from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from harness import csv_of

import blindchi

ROWS = range(200)
AMOUNTS = [k * 37 % 211 for k in ROWS]
Y = [int((own + 60 * (k % 3)) > 170) for k, own in enumerate(AMOUNTS)]
LABELS = csv_of(y=Y)
MONTHS = [date(1991 + own // 12, 1 + own % 12, 1) for own in AMOUNTS]
WAITS = [timedelta(minutes=37 * own - 900) for own in AMOUNTS]


def table(x):
    return pd.DataFrame({"id": ROWS, "x": x, "z": [k % 2 for k in ROWS]}).to_csv(index=False)


def score_of(scored):
    assert not scored.error
    return scored.features["x"]["levels"], pytest.approx(scored.features["x"]["chi2"])


def with_gaps(values, *marks):
    return [own if k % 4 else marks[k // 4 % len(marks)] for k, own in enumerate(values)]


def accounting(amount):
    return " $-   " if not amount else f" $({-amount:,.2f})" if amount < 0 else f" $  {amount:,} "


SIGNED = [20 * (own - 100) * (own % 9 > 0) for own in AMOUNTS]
AS_PLAIN = {
    "database": (with_gaps(AMOUNTS, r"\N"), with_gaps(AMOUNTS, ""), "mark for a missing"),
    "sas": (with_gaps(AMOUNTS, ".", ".a"), with_gaps(AMOUNTS, ""), "mark for a missing"),
    "errors": (with_gaps(AMOUNTS, "#DIV/0!", "#NAME?", ""), with_gaps(AMOUNTS, ""), "#DIV/0!"),
    "no date": (with_gaps(MONTHS, "NaT"), with_gaps(MONTHS, ""), "mark for a missing"),
    "Dec-98": ([f"{own:%b-%y}" for own in MONTHS], MONTHS, "from 1991 to 2008"),
    "DEC '98": ([f"{own:%b '%y}".upper() for own in MONTHS], MONTHS, "from 1991 to 2008"),
    "pandas": ([str(pd.Timedelta(own)) for own in WAITS], AMOUNTS, "durations"),
    "python": ([*map(str, WAITS)], AMOUNTS, "durations"),
    "hours": ([f"{own // 2}:{own % 2 * 30:02}:00" for own in AMOUNTS], AMOUNTS, "durations"),
    "iso": ([f"PT{own // 60}H{own % 60}M" for own in AMOUNTS], AMOUNTS, "durations"),
    "go": (
        with_gaps([f"{own // 60}m{own % 60}s" for own in AMOUNTS], "None"),
        with_gaps(AMOUNTS, ""),
        "durations",
    ),
    "guarded": ([f"'{own}" if own < 0 else own for own in SIGNED], SIGNED, None),
    "yen": ([f"￥{own}" if own else "￥-" for own in AMOUNTS], AMOUNTS, None),
    "accounting": ([*map(accounting, SIGNED)], SIGNED, None),
}


@pytest.mark.parametrize("kind", AS_PLAIN)
def test_a_spelling_scores_as_the_plain_one(both_ways, kind):
    odd, plain, note = AS_PLAIN[kind]
    scored = both_ways(LABELS, table(odd))
    assert score_of(scored) == score_of(both_ways(LABELS, table(plain)))
    assert scored.says(note) if note else not scored.says("'x' ")


@pytest.mark.filterwarnings("ignore::blindchi.Notice")
@pytest.mark.parametrize("kind", AS_PLAIN)
def test_it_is_shown_by_inspect_and_leaves_only_if_it_is_named(cli, kind):
    odd, _, note = AS_PLAIN[kind]
    Path("f.csv").write_text(table(odd))
    shown = cli("inspect", "f.csv", "--id", "id")
    assert "x: offered to another machine only if" in shown.out
    assert (note or "") in shown.err
    offer = ["offer", "f.csv", "--id", "id", "--state"]
    assert "'x' is not offered" in cli(*offer, "unasked").err
    asked = cli(*offer, "asked", "--ordered", "x")
    assert (asked.status, "not offered" in asked.err) == (0, False)


def test_a_mark_can_be_kept_and_is_a_value_among_words(both_ways):
    x = with_gaps(AMOUNTS, ".", "")
    assert both_ways(LABELS, table(x), not_missing=".").features["x"]["levels"] == 12
    assert both_ways(LABELS, table(with_gaps(["red"] * 200, ".", ""))).features["x"]["levels"] == 3


def test_none_may_be_a_value_and_a_month_may_have_a_day(both_ways):
    x = with_gaps(AMOUNTS, "None", "")
    assert both_ways(LABELS, table(x)).features["x"]["levels"] == 12
    days = cycled([f"{month} {day}" for month in ("Jan", "Jun", "Dec") for day in range(10, 16)])
    assert both_ways(LABELS, table(days)).features["x"]["levels"] == 18


def test_under_levels_each_is_judged_alone(both_ways):
    Path("levels.toml").write_text("[x]\ncuts = [-500, 0, 500]\n")
    expected = score_of(both_ways(LABELS, table(SIGNED), levels="levels.toml"))
    for kind in ("guarded", "accounting"):
        assert (
            score_of(both_ways(LABELS, table(AS_PLAIN[kind][0]), levels="levels.toml")) == expected
        )


def cycled(values):
    return [values[own % len(values)] for own in AMOUNTS]


CODES = {
    "diagnoses": ["250.0", "250.00", "250.1", "250.10", *(f"4{k}1.9" for k in range(10))],
    "padded": [f"0{k + 10}.{k % 9}" for k in range(14)],
    "dialling": [f"+{k + 30}" for k in range(14)],
    "choices": [f"{a},{b}" for a in range(1, 5) for b in range(5, 9)],
    "versions": [f"{a}.{b}.{c}" for a in (9, 13) for b in (1, 2, 3) for c in (10, 11, 12)],
    "clock": [f"{k + 20}:15" for k in range(14)],
}


@pytest.mark.parametrize("kind", CODES)
def test_few_values_that_are_cut_by_a_guess_get_a_note(both_ways, kind):
    text = table(cycled(CODES[kind]))
    assert both_ways(LABELS, text).says("few values", "--categorical x")
    mended = both_ways(LABELS, text, categorical="x")
    assert mended.features["x"]["levels"] == len(CODES[kind])
    assert not mended.says("few values")


@pytest.mark.parametrize(
    "values",
    [
        [k / 4 for k in range(20)],
        [f"{k / 4:.2f}" for k in range(20)],
        [f"${k}.50" for k in range(20)],
        [f"2024-01-{k + 1:02}" for k in range(20)],
        [k / 7 for k in range(20)],
        [1_700_000_000 + k / 10 for k in range(20)],
    ],
)
def test_usual_spellings_get_no_note(both_ways, values):
    notes = both_ways(LABELS, table(cycled(values))).notes
    assert [note for note in notes if "too few rows" not in note] == []


@pytest.mark.parametrize(
    "twins", [(0.3, 0.1 + 0.2), (0.1, float(np.float32(0.1))), (0.0, 0.1 + 0.2 - 0.3)]
)
def test_values_that_differ_by_rounding_get_a_note(both_ways, twins):
    assert both_ways(LABELS, table(cycled([*twins, 0.5, 0.7]))).says("by rounding alone")


def workbook(x):
    book = openpyxl.Workbook()
    for row in [("id", "x"), *enumerate(x)]:
        book.active.append(row)
    book.save("f.xlsx")
    return Path("f.xlsx")


def test_dates_that_a_spreadsheet_half_converted_get_a_note(both_ways):
    days = [date(2023, 1, 1) + timedelta(own) for own in AMOUNTS]
    swapped = [
        f"{own:%d/%m/%Y}" if own.day > 12 else date(2023, own.day, own.month) for own in days
    ]
    assert both_ways(LABELS, workbook(swapped)).says("swapped day and month")
    mixed = [f"{own:%d/%m/%Y}" if k % 2 else own for k, own in enumerate(days)]
    assert both_ways(LABELS, workbook(mixed)).notes == []


def test_spacing_inside_a_value_makes_no_level(both_ways):
    towns = ["New York", "New\u00a0 York", "New\u202fYork", "New\u200b York", "Leeds"]
    scored = both_ways(LABELS, table(cycled(towns)))
    assert scored.features["x"]["levels"] == 2
    assert scored.says("spacing", "--keep-case")


def parquet(x, name="x", path="f.parquet", rows=ROWS, **options):
    pq.write_table(pa.table({"id": rows, name: x, "z": [k % 2 for k in rows]}), path, **options)
    return Path(path)


def as_levels(both_ways, count):
    return score_of(both_ways(LABELS, table(cycled([*"abcdefgh"[:count]]))))


def test_old_style_times_far_from_now(both_ways):
    times = cycled([datetime(year, 12, 31) for year in (1, 1600, 2024, 2999, 9998)])
    path = parquet(
        pa.array(times, pa.timestamp("us")),
        use_deprecated_int96_timestamps=True,
        store_schema=False,
    )
    assert score_of(both_ways(LABELS, path)) == as_levels(both_ways, 5)


@pytest.mark.parametrize(
    ("kind", "stored", "most"),
    [(pa.date32(), pa.int32(), 2**31 - 1), (pa.timestamp("us"), pa.int64(), 2**63 - 1)],
)
def test_infinite_dates_are_a_level_each(both_ways, kind, stored, most):
    few = pa.array(cycled([-most, 1, 2, most, None]), stored).view(kind)
    assert score_of(both_ways(LABELS, parquet(few))) == as_levels(both_ways, 5)
    many = pa.array(with_gaps(AMOUNTS, most, -most), stored).view(kind)
    assert both_ways(LABELS, parquet(many)).features["x"]["levels"] == 12


@pytest.mark.parametrize("write", ["to_parquet", "to_feather"])
def test_bands_are_a_level_each_and_leave_only_if_they_are_named(cli, both_ways, write):
    bands = pd.cut(cycled([1, 2, 3, 4, 9]), [0, 1, 2, 3, 4]).astype("interval[float64]")
    getattr(pd.DataFrame({"id": ROWS, "x": bands, "z": Y}), write)("bands")
    assert score_of(both_ways(LABELS, Path("bands"))) == as_levels(both_ways, 5)
    assert "holds intervals" in cli("offer", "bands", "--id", "id", "--state", "state").err


def test_bands_that_cannot_be_loaded_cost_no_other_column(both_ways):
    bands = pd.cut(cycled([1, 2, 9]), [0, 1, 2])
    pd.DataFrame({"id": ROWS, "x": bands, "z": Y}).to_feather("bands")
    assert both_ways(LABELS, Path("bands")).features["z"]["chi2"] == len(Y)


def test_parts_with_floats_of_two_widths(both_ways):
    Path("parts").mkdir()
    rates = cycled([0.1, 0.2, 0.3])
    parquet(pa.array(rates[:90], pa.float32()), path="parts/0.parquet", rows=ROWS[:90])
    parquet(rates[90:], path="parts/1.parquet", rows=ROWS[90:])
    assert score_of(both_ways(LABELS, Path("parts"))) == as_levels(both_ways, 3)


@pytest.mark.filterwarnings("ignore::blindchi.Notice")
@pytest.mark.parametrize("name", ["^z$", "^.*$", "*"])
def test_a_name_is_never_a_pattern(both_ways, name):
    x = cycled(["a", "b", "c"])
    _, expected = as_levels(both_ways, 3)
    assert both_ways(LABELS, parquet(x, name)).features[name]["chi2"] == expected
    frame = pl.DataFrame({name: x}, schema={name: pl.Categorical})
    result = blindchi.run(Y, frame, by_position=True, backend="ideal", insecure=True)
    assert result.to_polars()["chi2"].to_list() == [expected]
