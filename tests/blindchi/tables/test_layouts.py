"""Files that are laid out as tools export them. Each must score as the plain table does."""

import gzip
import json
from pathlib import Path

import openpyxl
import pytest
from harness import csv_of, scipy_test

ROWS = range(150)
Y = [int(k % 3 == 0) for k in ROWS]
SHOP = [("north", "south", "east")[k * k % 7 % 3] for k in ROWS]
SIZE = [k * 7 % 11 % 4 for k in ROWS]
HEADER = ["id", "shop", "size"]
TABLE = [[f"r{k}", SHOP[k], SIZE[k]] for k in ROWS]
LABELS = "id,y\n" + "".join(f"r{k},{Y[k]}\n" for k in ROWS)


def lines(rows, separator=",", around="{}"):
    return "".join(around.format(separator.join(map(str, row))) + "\n" for row in rows)


def check(scored, **columns):
    assert (scored.error, scored.rows) == ("", len(Y))
    expected = {"shop": SHOP, "size": SIZE} | columns
    assert scored.features.keys() == expected.keys()
    for name, column in expected.items():
        test = scipy_test(Y, column)
        found = scored.features[name]
        assert (found["chi2"], found["dof"]) == (pytest.approx(test.statistic), test.dof)


def quoted(row):
    return [f'"{cell}"' for cell in row]


R_ROWS = [quoted(HEADER), *([f'"{k + 1}"', *row] for k, row in enumerate(TABLE))]
RULE = "-----+-----+----\n"
READ = {
    "cat": (lines([HEADER, *TABLE[:20], HEADER, *TABLE[20:120], HEADER, *TABLE[120:]]), "repeats"),
    "cat, with marks": (
        lines([HEADER, *TABLE[:120]]) + "\ufeff" + lines([["ID", "Shop", "Size"], *TABLE[120:]]),
        "line 122 repeats the header",
    ),
    "psql": (lines([HEADER, *TABLE], "|") + "(150 rows)\n", "line 152 is a rule, or a footer"),
    "psql, aligned": (
        lines([HEADER], " | ") + RULE + lines(TABLE, " | ") + "(150 rows)\n\n",
        "line 153 is a rule, or a footer",
    ),
    "sqlcmd": (
        lines([HEADER, ["--", "----", "----"], *TABLE]) + "\n(150 rows affected)\n",
        "line 2 is a rule",
    ),
    "padded footer": (lines([HEADER, *TABLE]) + "(150 rows),,\n", "footer"),
    "sqlplus": (lines([HEADER, *TABLE]) + "\n150 rows selected.\n", "footer"),
    "r, with tabs": (lines(R_ROWS, "\t"), "R's row name"),
    "r, with spaces": (lines(R_ROWS, " "), "R's row name"),
    "spaces": (lines([HEADER, *TABLE], "   ", " {} "), "took spaces as the separator"),
    "hive": (lines([HEADER, *TABLE], "\x01"), None),
}


@pytest.mark.parametrize("kind", READ)
def test_a_layout_is_read_and_named(both_ways, kind):
    text, note = READ[kind]
    scored = both_ways(LABELS, text)
    check(scored)
    assert scored.says(note) if note else scored.notes == []


@pytest.mark.parametrize(
    ("separator", "option"),
    [("::", "::"), ("~|~", "~|~"), ("¦", "¦"), ("^", "^"), ("\x1f", r"\x1f"), (" \t ", "space")],
)
def test_a_separator_of_any_length(both_ways, separator, option):
    shops = [f"a{separator}{shop}" for shop in SHOP]
    rows = [[id_, f'"{shop}"', size] for (id_, _, size), shop in zip(TABLE, shops, strict=True)]
    check(both_ways(LABELS, lines([HEADER, *rows], separator), separator=option))
    check(both_ways(LABELS, lines([HEADER, *TABLE], separator), separator=option))


def test_a_separator_that_cannot_be_one(both_ways):
    for wrong in ("", '"', "a\nb"):
        assert both_ways(LABELS, separator=wrong).says("--separator takes")


def test_no_such_column_shows_the_header_and_the_likely_cause(both_ways):
    scored = both_ways(LABELS, lines([HEADER, *TABLE], "::"))
    assert scored.says("read as 1 column: 'id::shop::size'", "--separator '::'")
    assert both_ways(LABELS, id="key").says("read as 2 columns: 'id', 'y'")
    headless = both_ways(LABELS, lines([["ann@example.com", "north", 3]] * 3))
    assert headless.says("looks like data", "--no-header")
    assert "ann@" not in headless.error
    assert "Alice" not in both_ways(LABELS, lines([["P1234", "Alice Smith"]] * 3)).error
    assert both_ways(LABELS, "key,2019,2020\n1,2,3\n").says("'key', '2019', '2020'")


def test_one_column_that_may_be_several_gets_a_note(both_ways):
    text = lines([row[1:] for row in [HEADER, *TABLE]], " ")
    labels = lines([["y"], *zip(Y)])
    assert both_ways(labels, text, by_position=True).says("one column", "--separator space")
    check(both_ways(labels, text, by_position=True, separator="space"))


def test_joined_parts_do_not_make_a_coin_toss_predict(both_ways):
    labels = lines([["y"], *zip(Y[:70]), ["y"], *zip(Y[70:]), ["(150 rows)"]])
    rows = [row[1:] for row in [HEADER, *TABLE[:70], HEADER, *TABLE[70:]]]
    check(both_ways(labels, lines(rows), by_position=True))


def test_a_value_that_is_spelt_as_its_columns_name_is_kept(both_ways):
    labels = lines([["y"], *zip("ny"[own] for own in Y)])
    pets = [["cat" * (size > 0), "dog" * (size != 1)] for size in SIZE]
    scored = both_ways(labels, lines([["cat", "dog"], *pets]), by_position=True)
    assert (scored.rows, scored.notes) == (len(Y), [])
    rare = lines([["y"], *zip(["n"] * 140 + ["y"] * 10)])
    scored = both_ways(rare, lines([["size"], *zip(SIZE)]), by_position=True)
    assert scored.rows == len(Y)
    assert scored.says("repeats the header, and is read as a value")


def test_joined_parts_with_a_label_of_words(both_ways):
    hers = [[("cat", "dog")[own], 30 + k % 7] for k, own in enumerate(Y)]
    labels = lines([["y", "age"], *hers[:70], ["y", "age"], *hers[70:]])
    rows = [row[1:] for row in [HEADER, *TABLE[:70], HEADER, *TABLE[70:]]]
    check(both_ways(labels, lines(rows), by_position=True))
    pets = [row[:1] for row in hers]
    unnamed = lines([[0], *pets[:70], [0], *pets[70:]])
    check(both_ways(unnamed, lines(rows), by_position=True, label="0"))


@pytest.mark.parametrize(
    "rows",
    [
        [["churn"], *zip(["churn", 0, 0] * 50)],
        [["grade", "other"], ["--", "--"], *[["-", "+"]] * 149],
        [["count", "what"], *[[6, "rows affected by frost"], [7, "none"]] * 75],
        [["what"], *zip(["3 rows affected", "none"] * 75)],
        [["%change", "other"], *[["%12", 1], ["%13", 2]] * 75],
        [["path", "other"], *[['"a\\""\nz"', 1], ["b", 2]] * 75],
    ],
)
def test_rows_that_resemble_something_else_are_kept(both_ways, rows):
    scored = both_ways(lines([["y"], *zip(Y)]), lines(rows), by_position=True)
    assert (scored.error, scored.rows) == ("", len(Y))


@pytest.mark.parametrize("line", ["id,phone,z", "--,-----,-"])
def test_dropping_a_line_lets_no_withheld_column_leave(cli, line):
    phones = [[f"r{k}", 447700900000 + k, k % 2] for k in ROWS]
    Path("f.csv").write_text(f"id,phone,z\n{line}\n{lines(phones)}")
    assert "'phone' is not offered" in cli("offer", "f.csv", "--id", "id", "--state", "s").err


def test_what_cannot_be_read_is_refused_by_its_cause(both_ways):
    swapped = lines([HEADER, *TABLE[:70], ["id", "size", "shop"], *TABLE[70:]])
    assert both_ways(LABELS, swapped).says("line 72", "another order")
    unquoted = lines([HEADER, *([k, *row] for k, row in enumerate(TABLE))], "\t")
    assert both_ways(LABELS, unquoted).says("row.names = FALSE")
    assert both_ways(LABELS, '# exported\n{"id": "r0"}\n').says("line 1 is not one JSON object")
    arff = "% From a survey.\n\n@RELATION shops\n@attribute id string\n@data\n" + lines(TABLE)
    assert both_ways(LABELS, arff).says("in ARFF, Weka's format")


@pytest.mark.parametrize(
    ("separator", "spellings", "note"),
    [
        (",", [r'"27\" screen, curved"', r'"24\""', r'"a\",b"', r'"C:\\"'], "backslash"),
        ("\t", ['"Blue" Morning', '"Heroes', 'The 7"', "Harbour"], "part of the text"),
        ("|", ['"Heroes', "Harbour", "Moon", "Rain"], "part of the text"),
    ],
)
def test_other_ways_to_quote(both_ways, separator, spellings, note):
    titles = [spellings[k * k % 13 % 4] for k in ROWS]
    rows = [[id_, title, *rest] for (id_, *rest), title in zip(TABLE, titles, strict=True)]
    scored = both_ways(LABELS, lines([["id", "title", *HEADER[1:]], *rows], separator))
    check(scored, title=titles)
    assert any(note in own for own in scored.notes)


def test_a_quoted_line_break_in_a_tab_separated_file_is_still_one_value(both_ways):
    rows = [[id_, f'"the\n{shop}"', size] for id_, shop, size in TABLE]
    scored = both_ways(LABELS, lines([HEADER, *rows], "\t"))
    check(scored)
    assert scored.notes == []


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be", "utf-16-le", "utf-32"])
def test_json_lines_in_any_unicode_encoding(both_ways, encoding):
    text = "".join(json.dumps(dict(zip(HEADER, row, strict=True))) + "\r\n" for row in TABLE)
    check(both_ways(LABELS, text.encode(encoding)))


def test_a_folder_of_text_parts(both_ways):
    folder = Path("export")
    for shop in set(SHOP):
        rows = [[id_, size] for id_, own, size in TABLE if own == shop]
        place = folder / f"shop={shop}"
        place.mkdir(parents=True)
        (place / "part-0.csv").write_text(lines([["id", "size"], *rows[:9]]))
        swapped = lines([row[::-1] for row in [["id", "size"], *rows[9:]]])
        (place / "part-1.csv.gz").write_bytes(gzip.compress(swapped.encode()))
        (place / "part-2.csv").write_text("id,size\n")
        (place / "part-3.csv").touch()
        (place / ".part-0.csv.crc").write_bytes(b"crc\0")
    (folder / "_SUCCESS").touch()
    check(both_ways(LABELS, folder))
    check(both_ways(LABELS, folder, columns=["shop", "size"]))
    (place / "part-4.csv").write_text("id,other\nr999,1\n")
    assert both_ways(LABELS, folder).says("part-4.csv has other columns")


def test_a_stray_cell_beside_a_sheets_table(both_ways):
    book = openpyxl.Workbook()
    for row in [HEADER, *TABLE]:
        book.active.append(row)
    book.active["F120"] = "."
    book.active["E200"] = "checked"
    book.save("f.xlsx")
    scored = both_ways(LABELS, Path("f.xlsx"))
    check(scored)
    assert scored.says("row 120", "to the right of the table")


def test_under_noise_no_row_is_dropped_by_a_guess(both_ways):
    Path("levels.toml").write_text("[x]\nlevels = [0, 1]\nother = true\n")
    joined = csv_of(x=Y) + "id,x\n"
    assert both_ways(csv_of(y=Y), joined).rows == len(Y)
    assert both_ways(csv_of(y=Y), joined, levels="levels.toml", epsilon=1).says("ε does not cover")
