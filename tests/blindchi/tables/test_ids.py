"""IDs that would pair the wrong rows or lose the right ones, on one machine and on two."""

import datetime
import uuid
import warnings
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from hashlib import sha256
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import blindchi

QUICK = {"backend": "ideal", "insecure": True}
NUMBERS = range(1, 41)
HASHES = [sha256(bytes([k])).hexdigest() for k in NUMBERS]
MANGLED = {
    "end in .0": ([f"{k}.0" for k in NUMBERS], [*NUMBERS]),
    "have leading zeros": ([f"{k:02}" for k in NUMBERS], [*NUMBERS]),
    "have capital letters": ([own.upper() for own in HASHES], HASHES),
    "are in scientific notation": (
        [f"1.00{k + 10}E+04" for k in NUMBERS],
        [10010 + k for k in NUMBERS],
    ),
}


def table(ids, column="y", header="id"):
    return f"{header},{column}\n" + "".join(f"{own},{k % 2}\n" for k, own in enumerate(ids))


def over_a_link(labels, features, hers=None, his=None, **common):
    """Carol's result or error, Felix's error, and all the notes."""
    Path("c.csv").write_text(labels)
    if isinstance(features, str):
        Path("f").write_text(features)
    common = QUICK | {"id": "id", "timeout": 2} | common
    with (
        warnings.catch_warnings(record=True, action="always") as notes,
        blindchi.serve("f", **common | (his or {})) as felix,
        ThreadPoolExecutor() as pool,
    ):
        carol = pool.submit(
            blindchi.score, "c.csv", felix.invite, label="y", **common | (hers or {})
        )
        his_error = pool.submit(felix.wait).exception()
        outcome = carol.exception() or carol.result()
    return outcome, his_error, "\n".join(str(note.message) for note in notes)


def is_paired_rightly(result, rows=40):
    return (result.rows, result.features[0].chi2) == (rows, rows)


def test_a_key_of_several_columns(both_ways):
    rows = [("1", "23", 0), ("12", "3", 1), ("2", "23", 1), ("2", "3", 0)]
    labels = "a,b,y\n" + "".join(f"{a},{b},{y}\n" for a, b, y in rows)
    features = "x,B,shop\n" + "".join(f"{y},{b},{a}\n" for a, b, y in reversed(rows))
    scored = both_ways(labels, features, id=["a", "b"], features_id=["shop", "b"])
    assert ([*scored.features], scored.features["x"]["chi2"]) == (["x"], 4)
    result, *_ = over_a_link(labels, features, {"id": ("a", "b")}, {"id": ["shop", "b"]})
    assert is_paired_rightly(result, 4)
    assert both_ways(labels, labels, id="b").says("'23' is on lines 2 and 4", "another --id")
    assert both_ways(labels, labels, id="a,b").says("give --id once for each")
    assert both_ways(labels, features, id=["a", "b"], features_id="shop").says("as many times")


@pytest.mark.filterwarnings("ignore::blindchi.Notice")
def test_a_tuple_may_still_label_one_column():
    frame = pd.DataFrame({("a", "b"): [1, 2], ("c", "y"): [0, 1], ("c", "x"): [0, 1]})
    result = blindchi.run(frame, frame, id=("a", "b"), label=("c", "y"), **QUICK)
    assert [feature.name for feature in result.features] == ["('c', 'x')"]


@pytest.mark.parametrize("marker", ["NULL", "null", "None", "NaN", "#N/A", ".", "(null)", "\\N"])
def test_a_marker_for_no_value_is_no_id(both_ways, marker):
    ids = ["NA", "Nan", marker, "b"]
    assert both_ways(table(ids), table(ids, "x")).says("line 4 has no ID", marker)
    assert both_ways(table(ids), table(ids, "x"), not_missing=marker).rows == 4
    with pytest.warns(blindchi.Notice), pytest.raises(blindchi.UsageError, match="has no ID"):
        blindchi.serve("f", id="id", **QUICK)
    with pytest.warns(blindchi.Notice), pytest.raises(blindchi.UsageError, match="has no ID"):
        blindchi.score(
            "c", f"blindchi://127.0.0.1:0/{'0' * 64}/{'0' * 32}", id="id", label="y", **QUICK
        )


@pytest.mark.heavy
@pytest.mark.parametrize("cause", MANGLED)
def test_on_one_machine_the_cause_is_named_and_mended(both_ways, cause):
    odd, plain = MANGLED[cause]
    labels, features = table(odd), table(plain, "x")
    assert both_ways(labels, features).says(cause, "would match", "--fold-ids")
    assert both_ways(labels, features, align="psi").says(cause, "would match", "--fold-ids")
    assert both_ways(labels, features, fold_ids=True).features["x"]["chi2"] == 40


@pytest.mark.heavy
@pytest.mark.parametrize("align", ["same", "psi"])
@pytest.mark.parametrize("side", ["Carol", "Felix"])
@pytest.mark.parametrize("cause", MANGLED)
@pytest.mark.usefixtures("cli")
def test_on_two_machines_each_side_judges_by_its_own(cause, side, align):
    hers, his = MANGLED[cause][:: 1 if side == "Carol" else -1]
    labels, features = table(hers), table(his, "x")
    carol, felix, notes = over_a_link(labels, features, align=align)
    if (cause, align) == ("have leading zeros", "psi"):
        assert carol.rows == 31
        assert f"{side}'s 40 rows are in both tables. No IDs that {cause}" in notes
        assert "None of the shorter IDs" in notes
    else:
        odd, plain = map(str, (carol, felix) if side == "Carol" else (felix, carol))
        assert cause in odd.partition("this side's IDs")[2]
        assert "If the other side's IDs" in plain
    mend = {"hers" if side == "Carol" else "his": {"fold_ids": True}}
    assert is_paired_rightly(over_a_link(labels, features, align=align, **mend)[0])


@pytest.mark.usefixtures("cli")
def test_an_ordinary_partial_overlap_draws_no_advice():
    labels, features = (
        table([f"C{k:04}" for k in range(start, 60)], name) for start, name in [(0, "y"), (20, "x")]
    )
    result, _, notes = over_a_link(labels, features, align="psi")
    assert is_paired_rightly(result)
    assert "--fold-ids" not in notes


@pytest.mark.heavy
def test_ids_that_have_lost_digits_cannot_be_mended(both_ways):
    whole = [123456789012, 123456789013, 323456789012, 423456789012]
    rounded = [f"{own:.5E}" for own in whole]
    words = "1.23457E+11", "Export them again"
    assert both_ways(table(whole), table(rounded, "x"), drop_duplicates=True).says(*words)
    assert both_ways(table(whole[1:]), table(rounded[1:], "x"), fold_ids=True).error.count(words[0])
    carol, felix, _ = over_a_link(table(whole[1:]), table(rounded[1:], "x"))
    assert [words[1] in str(error) for error in (carol, felix)] == [False, True]
    long = [f"{10**14 + k}000" for k in range(6)]
    assert both_ways(table(long), table(long, "x")).notes[0].count("after 15 digits")


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("odd", "plain"),
    [
        ("1e+05", "100000"),
        ("7.000000000000000000e+00", "7"),
        ('"12,000"', "12000"),
        ('"8,0"', "8"),
        ("{123E4567-E89B-12D3-A456-426614174000}", "123e4567e89b12d3a456426614174000"),
        ("2024-01-01T01:00:00+01:00", "2024-01-01 00:00:00.000Z"),
    ],
)
def test_other_spellings_that_folding_mends(both_ways, odd, plain):
    labels, features = table([odd, "z"]), table([plain, "z"], "x")
    assert both_ways(labels, features).says("--fold-ids")
    assert both_ways(labels, features, fold_ids=True).rows == 2


def test_identical_rows_are_kept_once_only_if_asked(both_ways):
    labels, features = table("abcd") + "a,0\n", table("abcd", "x") + "d,1\nd, 1\n"
    assert both_ways(labels, features).says("lines 2 and 6", "--drop-duplicates")
    scored = both_ways(labels, features, drop_duplicates=True)
    assert (scored.rows, scored.says("left out 2 rows")) == (4, True)
    assert both_ways(labels, features + "b,0\n", drop_duplicates=True).says("'b'", "rows differ")
    assert is_paired_rightly(over_a_link(labels, features, drop_duplicates=True)[0], 4)
    assert both_ways(table(["a", "A"]), table("ab", "x"), fold_ids=True).says(
        "leave out --fold-ids"
    )


DAYS = [datetime.date(2024, 1, 1) + datetime.timedelta(k) for k in NUMBERS]
MIDNIGHTS = [datetime.datetime.combine(day, datetime.time()) for day in DAYS]
MORNINGS = [own.replace(hour=9) for own in MIDNIGHTS]
ZONED = [own.replace(tzinfo=datetime.UTC) for own in MORNINGS]
UUIDS = [uuid.UUID(own[:32]) for own in HASHES]
TYPED = {
    "dates": (DAYS, DAYS),
    "midnights": (MIDNIGHTS, DAYS),
    "times": (MORNINGS, MORNINGS),
    "whole decimals": ([Decimal(f"{k}.00") for k in NUMBERS], NUMBERS),
    "decimals": ([Decimal(f"{k}.25") for k in NUMBERS], [f"{k}.25" for k in NUMBERS]),
    "uuids": (pa.array([own.bytes for own in UUIDS], pa.uuid()), UUIDS),
    "zones": (ZONED, ZONED),
    "bytes": ([b"k%d" % k for k in NUMBERS], [f"k{k}" for k in NUMBERS]),
}


def write(kind, ids):
    x = [k % 2 for k in range(40)]
    if kind == "parquet":
        pq.write_table(pa.table({"id": ids, "x": x}), "f")
    else:
        book = openpyxl.Workbook()
        for row in [("id", "x"), *zip(ids, x, strict=True)]:
            book.active.append(row)
        book.save("f")
    return Path("f")


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("kind", "name"),
    [*(("parquet", name) for name in TYPED), *(("xlsx", name) for name in [*TYPED][:5])],
)
def test_typed_ids_match_a_csv(both_ways, kind, name):
    typed, spelt = TYPED[name]
    assert both_ways(table(spelt), write(kind, typed)).features["x"]["chi2"] == 40
    assert is_paired_rightly(over_a_link(table(spelt), None)[0])


@pytest.mark.heavy
@pytest.mark.parametrize("align", ["same", "psi"])
@pytest.mark.parametrize("kind", ["parquet", "xlsx"])
def test_on_one_machine_a_typed_id_matches_any_spelling(both_ways, kind, align):
    for typed, spelt in [
        (MIDNIGHTS, MIDNIGHTS),
        (MORNINGS, [own.isoformat() for own in MORNINGS]),
        ([Decimal(k) / 4 for k in NUMBERS], [f"{k / 4:.3f}" for k in NUMBERS]),
    ]:
        assert both_ways(table(spelt), write(kind, typed), align=align).features["x"]["chi2"] == 40


PHONES = [f"+4477009{k:05}" for k in NUMBERS]
MOMENTS = [datetime.datetime(2024, 1, 8) + datetime.timedelta(hours=7 * k) for k in NUMBERS]


def a_third(ids, respell):
    return [own if k % 3 else respell(own) for k, own in enumerate(ids)]


def on_either_side(odd, plain, side, **options):
    hers, his = (odd, plain) if side == "Carol" else (plain, odd)
    return over_a_link(table(hers), table(his, "x"), align="psi", **options)


@pytest.mark.parametrize("side", ["Carol", "Felix"])
@pytest.mark.parametrize("wrapper", ["\u202a{}\u202c", "\u2066{}\u2069", '="{}"', '"=""{}"""'])
@pytest.mark.usefixtures("cli")
def test_what_wraps_an_id_is_taken_off(wrapper, side):
    result, _, notes = on_either_side(a_third(PHONES, wrapper.format), PHONES, side)
    assert is_paired_rightly(result)
    assert "without their invisible marks" in notes


@pytest.mark.heavy
@pytest.mark.parametrize("side", ["Carol", "Felix"])
@pytest.mark.parametrize("spelling", ["{} {} {}", "({}) {}-{}", "{}-{}\u00a0{}"])
def test_punctuation_in_phone_numbers(both_ways, spelling, side):
    odd = a_third(PHONES, lambda own: spelling.format(own[:3], own[3:7], own[7:]))
    result, _, notes = on_either_side(odd, PHONES, side)
    assert result.rows == 26
    assert f"{side}'s 40 rows are in both tables. No IDs that have spaces, brackets" in notes
    assert notes.count("phone numbers") == 1
    assert is_paired_rightly(on_either_side(odd, PHONES, side, fold_ids=True)[0])
    assert both_ways(table(odd), table(PHONES, "x"), align="psi").says("14 IDs would match")


def test_folding_keeps_dates_and_addresses_apart(both_ways):
    ids = ["2024-01-08", "20240108", "10.1.111.11", "10.11.11.11", "101-23456", "1012-3456"]
    assert both_ways(table(ids), table(ids, "x"), fold_ids=True).rows == 6


@pytest.mark.parametrize("side", ["Carol", "Felix"])
def test_a_pattern_that_never_matches_is_told_to_its_owner_alone(both_ways, side):
    plain = [str(1000 + k) for k in NUMBERS]
    odd = a_third(plain, "CU_{}".format)
    _, _, notes = on_either_side(odd, plain, side)
    [told] = [note for note in notes.splitlines() if "pattern" in note]
    assert told.startswith(f"26 of {side}'s 40 rows")
    assert "pattern 'AA_9999' were left out" in told
    assert both_ways(table(odd), table(plain, "x"), align="psi").says("pattern 'AA_9999'")

    carol, felix, _ = on_either_side([f"CU_{own}" for own in plain], plain, side)
    owner, other = map(str, (carol, felix) if side == "Carol" else (felix, carol))
    assert "pattern 'AA_9999'" in owner
    assert "pattern '9999'" in other
    assert "AA_" not in other


def test_ids_that_a_float_has_rounded(cli, both_ways):
    whole = [20_000_001 + 3 * k for k in NUMBERS]
    pq.write_table(pa.table({"id": pa.array(map(float, whole), pa.float32()), "y": NUMBERS}), "p")
    assert both_ways(table(whole), Path("p"), align="psi").says("stored as floats", "lost digits")
    cli("serve", "p", "--id", "id").refused("stored as floats")
    invite = f"blindchi://127.0.0.1:0/{'0' * 64}/{'0' * 32}"
    cli("score", "p", "--id", "id", "--label", "y", "--invite", invite).refused("stored as floats")

    exported = [int(own) for own in pq.read_table("p")["id"].to_pylist()]
    assert both_ways(table(whole), table(exported, "x"), align="psi").says("as floats")
    assert both_ways(table(whole), table(whole, "x"), align="psi").notes == []
    pq.write_table(pa.table({"id": pa.array(NUMBERS, pa.float32()), "x": [0, 1] * 20}), "p")
    assert both_ways(table(NUMBERS), Path("p")).rows == 40


def with_cells_as_ids(moments):
    book = openpyxl.Workbook()
    for row in [("id", "x"), *((own, k % 2) for k, own in enumerate(moments))]:
        book.active.append(row)
    book.save("f")
    return Path("f")


@pytest.mark.parametrize(
    "spelling", ["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M", "%Y-%m-%dT%H:%M:%S.000Z", "%Y%m%dT%H%M%S"]
)
def test_a_cell_with_a_time_matches_any_iso_spelling(both_ways, spelling):
    labels = table([own.strftime(spelling) for own in MOMENTS])
    assert both_ways(labels, with_cells_as_ids(MOMENTS)).features["x"]["chi2"] == 40
    carol, felix, _ = over_a_link(labels, None)
    assert "--fold-ids" in str(carol)
    assert "pattern '9999-99-99 99:99:99'" in str(felix)
    if not spelling.endswith("Z"):  # Neither side can see that the other's have no zone.
        assert is_paired_rightly(over_a_link(labels, None, fold_ids=True)[0])


def test_a_cell_is_not_matched_with_a_time_in_another_zone(both_ways):
    labels = table([f"{own:%Y-%m-%dT%H:%M:%S}+07:00" for own in MOMENTS])
    assert "no ID in common" in both_ways(labels, with_cells_as_ids(MOMENTS), align="psi").error


def test_a_date_in_a_local_order_is_never_guessed(both_ways):
    days = [datetime.date(2024, 1, 1) + datetime.timedelta(k) for k in NUMBERS]
    labels = table([f"{own:%d/%m/%Y}" for own in days])
    assert both_ways(labels, with_cells_as_ids(days)).says("written as 2024-01-31", "99/99/9999")
    carol, felix, _ = over_a_link(labels, None)
    assert ["written as 2024-01-31" in str(own) for own in (carol, felix)] == [True, False]
