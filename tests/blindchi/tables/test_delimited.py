"""CSV and TSV files: their spellings, their faults and the quick parser."""

import io
import json
import os
import random
from unittest import mock

import numpy as np
import pytest
from harness import csv_of
from hypothesis import given, settings
from hypothesis import strategies as st

from blindchi._base.errors import UsageError
from blindchi._tables.coding.inferred import CodingOptions, code
from blindchi._tables.readers import decoding, delimited, lines, records
from blindchi._tables.readers.detect import read_table
from blindchi._tables.series import column_series, column_text
from blindchi._tables.table import ReadOptions

CLEAN = "id,y,x\na,0,1\nb,0,2\nc,1,3\nd,1,3\n"


def texts_of(table):
    rows = np.arange(len(table))
    return {name: column_text(table, name, rows).to_list() for name in table.columns}


@pytest.mark.heavy
@pytest.mark.parametrize(
    "text",
    [
        "\ufeff" + CLEAN,
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.rstrip(),
        *(CLEAN.replace(",", separator) for separator in (";", "\t", "|", " , ")),
        "\n\n" + CLEAN.replace("\n", "\n\n,,\n  \n"),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace("x\n", "x,\n"),
        '"id", "y", "x"\n"a", "0", "1"\nb,0,"2"\nc,1,3\nd,1,3\n',
        *(CLEAN.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Sales, by region\nExported: today,,\n\n" + CLEAN,
        CLEAN.replace("id,y", " ID ,Y"),
        CLEAN.replace("\nb", "\n\ufeffb"),
        "id;y;x\na;0;p,q\nb;0;r,s,t\nc;1;u\nd;1;u\n",
    ],
)
def test_spellings_of_one_table(score, text):
    assert score(text).json == score(CLEAN).json


def test_no_header(score):
    body = CLEAN.removeprefix("id,y,x\n")
    outcome = score(body, None, "--no-header", rows=["--id", 1], label=2)
    assert outcome.json["rows"] == 4
    assert outcome.features["3"]["chi2"] == 4
    score(CLEAN, None, "--no-header").refused("numbered from 1 to 3")


@pytest.mark.parametrize("first", ["4", "Exported today", "4,3", "a,b,c,d"])
@pytest.mark.parametrize("label", [1, 3])
def test_with_no_header_a_stray_first_line_is_named(both_ways, first, label):
    text = f"{first}\n" + "1,0,1\n0,1,1\n" * 2
    assert both_ways(text, no_header=True, by_position=True, label=label).says("line 1 has")


def test_with_no_header_one_column_may_have_decimal_commas(both_ways):
    scored = both_ways("0\n1\n1\n", "2\n2,5\n2,50\n", no_header=True, by_position=True, label=1)
    assert scored.features["1"]["chi2"] == 3


def test_columns_are_chosen_by_name(score):
    text = 'id,y,"a,b",c,d,d\n1,0,0,0,0,0\n2,1,1,1,1,1\n'
    assert list(score(text, None, "--columns", 'c, "a,b",c').features) == ["a,b", "c"]
    score(text, None, "--columns", "").refused("--columns is empty")


def test_a_column_with_no_name_is_skipped_with_a_notice(score):
    outcome = score(",id,y,x\n0,a,0,0\n1,b,1,1\n")
    assert list(outcome.features) == ["x"]
    assert "skipped column 1" in outcome.err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (" \n", ["is empty"]),
        ("id,y,x\n,,\n", ["no rows"]),
        (CLEAN.replace("id", "uid"), ["no column 'id'", "Did you mean 'uid'?"]),
        (CLEAN.replace("x", "Id").replace("id", "ID"), ["no column 'id'"]),
        ("a,0,1\nb,1,2\n", ["no column 'id'", "--no-header"]),
        ("id,y,x,x\na,0,1,1\n", ["columns 3 and 4"]),
        (CLEAN + "e,1\n", ["line 6 has 2 values"]),
        (CLEAN + "e,1,2,5\n", ["line 6 has 4 values"]),
        (CLEAN + 'e,1,"open\nf,1,2\n', ["line 6", "not closed"]),
        ((CLEAN + "é,1,1\nü,0,1\n").encode() + b"\xe9,1,1\n", ["line 8", "UTF-8"]),
        (CLEAN + "e\0,1,1\n", ["line 6", "UTF-8"]),
        (CLEAN.encode("utf-16")[:-1], ["line 5", "UTF-16"]),
        (b"\xd0\xcf\x11\xe0" + bytes(60), ["Save it as xlsx"]),
        (b"PK\3\4" + bytes(60), ["not a readable xlsx"]),
        (b"PAR1\x15" + bytes(60), ["not a readable Parquet"]),
        ("id,y," + ",".join(map(str, range(10_001))), ["limit of 10,000 columns"]),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_bad_file_gets_its_cause_and_its_line(score, text, words):
    score(text).refused("c.csv", *words)


@pytest.mark.parametrize("path", ["absent.csv", "."])
def test_an_unreadable_path(cli, path):
    cli("run", path, path, "--id", "id", "--label", "y").refused("cannot read")


def test_too_many_rows_are_refused_before_parsing(score):
    score(b'"' + b"\n" * 50_000_002).refused("limit of 50,000,000 rows")


def test_rows_survive_chunking(score, monkeypatch):
    text = "id,y,x\n" + "".join(f"{k},{k % 3},{k % 7}\n" for k in range(1000))
    whole = score(text).json
    monkeypatch.setattr(records, "_CHUNK_CELLS", 1)
    assert score(text).json == whole


def test_csv_spectrum(data):
    files = sorted((data / "csv-spectrum").glob("*.csv"))
    assert len(files) == 11
    for file in files:
        columns = texts_of(read_table(file, ReadOptions(names=[], others=True), ""))
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        assert rows == json.loads(file.with_suffix(".json").read_text()), file.name


@pytest.mark.parametrize(
    ("encoding", "name", "values"),
    [
        ("cp1252", "Größe", ["Köln", "Zürich"]),
        ("cp1251", "город проживания", ["Москва и область", "Нижний Новгород"]),
        ("gbk", "居住的城市", ["北京市朝阳区", "上海市浦东新区"]),
        ("cp932", "住んでいる町", ["東京のポートタウン", "おおさかのまち"]),
    ],
)
def test_a_code_page_is_guessed_aloud_or_named(score, encoding, name, values):
    data = csv_of(y=[0, 1] * 10, **{name: values * 10}).encode(encoding)
    guessed = score(data)
    named = score(data, None, "--encoding", encoding)
    assert guessed.features[name]["chi2"] == named.features[name]["chi2"] == 20
    assert "--encoding" in guessed.err
    assert "--encoding" not in named.err
    score(data, None, "--encoding", "rot13").refused("no encoding")


def test_a_title_is_skipped_with_no_name_to_look_for(score):
    outcome = score("y\n0\n1\n", "Export\n\na;b;c\n0;0;0\n1;1;0\n", rows=["--by-position"])
    assert list(outcome.features) == ["a", "b", "c"]
    assert "took line 3 as the header" in outcome.err


def test_one_column_of_decimal_commas_is_not_split(score):
    outcome = score("y\n0\n1\n1\n", "x\n1,5\n2,5\n2,50\n", rows=["--by-position"])
    assert [(name, f["levels"]) for name, f in outcome.features.items()] == [("x", 2)]


def test_a_pipe(cli):
    reader, writer = os.pipe()
    os.write(writer, CLEAN.encode())
    os.close(writer)
    assert "4 rows" in cli("inspect", f"/dev/fd/{reader}", "--id", "id").out
    os.close(reader)


VALUES = st.sampled_from(["0", "1", "", " ", "é", "no", " 7", "NA", "12.5", "a b", "\ufeffx", "#"])
ODD = ['"a,\n1,2,3\n"', '"', "\n", ",", "\r", "\0", "x" * 30]


@pytest.mark.heavy
@given(
    st.lists(st.tuples(VALUES, VALUES, VALUES).map(",".join), min_size=1, max_size=30),
    st.lists(st.tuples(st.integers(0, 29), st.sampled_from(ODD)), max_size=2),
    st.sampled_from(["\n", "\r\n"]),
    st.integers(1, 3),
)
@settings(max_examples=150)
def test_plain_blocks_are_read_as_the_strict_parser_reads_them(rows, oddities, end, threads):
    for place, text in oddities:
        rows[place % len(rows)] += text
    top = ["a,b,c", *["1,2,3"] * (records.TOP_ROWS - 1)]  # These always go to the strict parser.
    data = end.join([*top, *rows, ""]).encode()
    options = ReadOptions(names=["a"], others=True, threads=threads)

    def read(**changes):
        try:
            with mock.patch.multiple(delimited, _BLOCK_CHARACTERS=12, _MIN_BLOCK_ROWS=0, **changes):
                table = delimited.read_delimited("f", io.BytesIO(data), options)
        except UsageError as error:
            return str(error)
        columns = [[text.lstrip(" ") for text in column] for column in texts_of(table).values()]
        return columns, table.lines.tolist(), table.blank.tolist()

    strict = read(parse_unquoted=lambda *_, **__: None)
    assert read() == strict


PLAIN = ["0", "7", "10", "-1", "255", "-128", "70000", "999999999999999", "-99999999999999"]
NEARLY_PLAIN = [
    *(
        "007",
        "00",
        "+1",
        "1.0",
        "-0",
        "-",
        "--1",
        "1-",
        "-01",
        "1e3",
        " 1",
        "1 ",
        "",
        "/",
        ":",
        "٣",
    ),
    *('"1"', '"1,2"', '"1\n"', "1,2", "1\r", "1\n", "1\0", "1" + "0" * 15, "9" * 20),
]


@pytest.mark.heavy
def test_whole_numbers_keep_their_spelling():
    rng = random.Random(0)
    options = ReadOptions(names=["a"], others=True)

    def read(data):
        try:
            with mock.patch.multiple(delimited, _BLOCK_CHARACTERS=60, _MIN_BLOCK_ROWS=0):
                table = delimited.read_delimited("f", io.BytesIO(data), options)
        except UsageError as error:
            return str(error)
        columns = [[text.lstrip(" ") for text in column] for column in texts_of(table).values()]
        return columns, table.lines.tolist(), table.blank.tolist()

    for odd in [*NEARLY_PLAIN, *PLAIN] * 3:
        choices = [PLAIN[:2], PLAIN[:2], rng.sample(PLAIN, 3)]
        rows = [[*map(rng.choice, choices)] for _ in range(130)]
        rows[rng.choice([0, 50, *range(120, 130)])][rng.randrange(3)] = odd
        end = rng.choice(["\n", "\n", "\r\n", "\r"])
        text = end.join(["a,b,c", *map(",".join, rows)]) + rng.choice([end, end, "", 2 * end])
        data = text.encode(rng.choice(["utf-8", "utf-8", "utf-8-sig"]))
        quick = read(data)
        with (
            mock.patch.object(decoding, "_is_plain", return_value=False),
            mock.patch.object(delimited, "parse_unquoted", return_value=None),
            mock.patch.object(records, "whole_columns", return_value={}),
        ):
            assert quick == read(data), odd


def test_a_plain_file_is_read_once():
    data = b"a,b\r\n" + b"".join(b"%d,%d\r\n" % (k, -k % 3) for k in range(100_000))
    with mock.patch.object(decoding, "encoding_of", side_effect=AssertionError):
        table = delimited.read_delimited("f", io.BytesIO(data), ReadOptions(names=[], others=True))
    assert table.integers("a").tolist() == [*range(100_000)]
    assert table.integers("b").nbytes == 100_000


@pytest.mark.parametrize(("encoding", "is_guessed"), [("utf-8", False), ("cp1252", True)])
@pytest.mark.parametrize("ragged", ["", "1\n"])
def test_an_encoding_may_show_only_far_down(score, encoding, is_guessed, ragged):
    text = "y,x\n" + ragged + "0,Bonn\n" * 10_000 + "1,Köln\n"
    outcome = score(text.encode(encoding), rows=["--by-position"])
    assert ("read as cp1252" in outcome.err) == is_guessed
    if ragged:
        assert "line 2 has 1 value" in outcome.err
    else:
        assert outcome.features["x"]["chi2"] == 10_001


def test_a_long_file_is_counted_before_the_rest_is_parsed(monkeypatch):
    monkeypatch.setattr(lines, "_MANY_LINES", 10)
    monkeypatch.setattr("blindchi._tables.table.MAX_ROWS", 500)
    monkeypatch.setattr(delimited, "parse_unquoted", mock.Mock(side_effect=AssertionError))
    file = io.BytesIO(b"a,b\n" + b"1,2\n" * 501)
    with pytest.raises(UsageError, match="limit of 500 rows"):
        delimited.read_delimited("f", file, ReadOptions(names=[], others=True))


@pytest.mark.heavy
@pytest.mark.parametrize("quote", ["", '"'])
def test_values_that_repeat_take_a_byte_a_row(tmp_path, quote):
    words = ["never", "often", "always"]
    rows = (f"{k},{k % 2},{quote}{words[k % 3]}{quote}\n" for k in range(150_000))
    (tmp_path / "t.csv").write_text("id,a,b\n" + "".join(rows))
    table = read_table(tmp_path / "t.csv", ReadOptions(names=["id"], others=True), "")
    sizes = [column_series(table, name).to_physical().estimated_size() for name in "ab"]
    assert sizes == [150_000] * 2
    assert table.columns["b"].to_list() == words * 50_000
    assert texts_of(table)["id"] == [*map(str, range(150_000))]
    column = code(table, "b", np.arange(150_000)[::-1], CodingOptions())
    assert column.codes[:4].tolist() == [0, 2, 1, 0]
