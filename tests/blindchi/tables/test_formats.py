"""xlsx and Parquet, and the limits on every format."""

import bz2
import datetime
import gzip
import lzma
import os
import resource
import subprocess
import zipfile
from functools import partial
from pathlib import Path

import openpyxl
import polars as pl
import pytest
from harness import csv_of
from processes import COMMAND

DAYS = [datetime.date(2024, month, 13 - month) for month in range(1, 13)]
COLUMNS = {
    "y": [0] * 6 + [1] * 6,
    "day": DAYS,
    "size": [0.5, 1.0, None, 2.25, 1e20, 3.0, 7, 8, 9, 10, 11, 12],
    "flag": [True, False, False] * 4,
    "town": ["Köln", " köln", None, "Bonn"] * 3,
}


def with_gaps_empty(values):
    return ["" if value is None else value for value in values]


CSV = csv_of(**{name: with_gaps_empty(values) for name, values in COLUMNS.items()})
IDS = [float(k) for k in range(12)]
ROWS = [["id", *COLUMNS], *zip(IDS, *COLUMNS.values(), strict=True)]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    book.save("t.xlsx")
    return Path("t.xlsx").read_bytes()


def test_a_workbook_equals_its_csv(score):
    offset = [["Report"], [], *([None, *row] for row in ROWS)]
    data = saved(workbook(notes=[["nothing here"]], data=offset))
    outcome = score(CSV, data, "--columns", "day,size,flag,town", "--bins", 3)
    assert outcome.features == score(CSV, None, "--bins", 3).features


def test_choosing_a_sheet(score):
    data = saved(workbook(old=ROWS[:9], new=ROWS))
    first = score(data)
    assert first.json["rows"] == 8
    assert "read the sheet 'old'" in first.err
    assert score(data, None, "--sheet", "NEW").json["rows"] == 12
    score(data, None, "--sheet", "neww").refused("Did you mean 'new'?")


def test_an_id_shown_with_leading_zeros_keeps_them(score):
    book = workbook(data=[["id", "x"], [7, 0], [80, 1]])
    for row in (2, 3):
        book["data"].cell(row, 1).number_format = "000"
    assert score("id,y\n007,0\n080,1\n", saved(book)).features["x"]["chi2"] == 2


def test_parquet_equals_its_csv(score):
    frame = pl.DataFrame({"id": IDS, **COLUMNS, "lists": [[1]] * 12}, strict=False)
    frame.with_columns(pl.col("town").cast(pl.Categorical)).write_parquet("t.parquet")
    outcome = score(CSV, Path("t.parquet").read_bytes(), "--bins", 3)
    expected = score(CSV, CSV, "--bins", 3).features
    assert outcome.features == expected
    assert "skipped 'lists'" in outcome.err


def with_sheet(path, blocks):
    """Write a workbook whose one sheet's XML is these blocks of bytes."""
    workbook(data=ROWS).save("seed.xlsx")
    with (
        zipfile.ZipFile("seed.xlsx") as seed,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for name in seed.namelist():
            with archive.open(name, "w", force_zip64=True) as member:
                member.writelines(blocks if name.endswith("sheet1.xml") else [seed.read(name)])


def cells(*references):
    """The XML of a sheet with a 1 at each (column, row)."""
    rows = "".join(
        f'<row r="{row}"><c r="{column}{row}"><v>1</v></c></row>' for column, row in references
    )
    namespace = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    return [f'<worksheet xmlns="{namespace}"><sheetData>{rows}</sheetData></worksheet>'.encode()]


def repeated(compress):
    """These formats may be joined end to end, so the whole need never be made."""
    Path("t").write_bytes(compress(bytes(1 << 22)) * (64 if compress is gzip.compress else 512))


def zip_bomb():
    with (
        zipfile.ZipFile("t", "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open("t", "w") as member,
    ):
        member.writelines([bytes(1 << 24)] * 9)


HUGE = {
    "bomb": (lambda: with_sheet("t", [b" " * (1 << 24)] * 130), "unpacks to 2,181 MB"),
    **{
        name: (partial(repeated, compress), "unpacks to more than 134 MB")
        for name, compress in [
            ("gzip", gzip.compress),
            ("bz2", bz2.compress),
            ("xz", lzma.compress),
        ]
    },
    "zip": (zip_bomb, "unpacks to more than 134 MB"),
    "far cell": (lambda: with_sheet("t", cells(("A", 1), ("XFD", 1_048_576))), "row 1048576"),
    "far row": (lambda: with_sheet("t", cells(("A", 1), ("A", 4 * 10**9))), "limit of 1,048,576"),
    "parquet rows": (
        lambda: pl.select(x=pl.repeat(True, 50_000_001)).write_parquet("t"),
        "limit of 50,000,000 rows",
    ),
    "csv rows": (lambda: Path("t").write_bytes(b"1\n" * 50_000_002), "limit of 50,000,000 rows"),
    "csv line": (lambda: Path("t").write_bytes(b"1," * 10**7), "limit of 8 million characters"),
}


@pytest.mark.heavy
@pytest.mark.parametrize("kind", HUGE)
def test_input_past_a_limit_is_refused_under_caps_on_memory_and_processor_time(cli, kind):
    def caps():
        resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))
        resource.setrlimit(resource.RLIMIT_CPU, (30, 30))

    make, words = HUGE[kind]
    make()
    threads = {"POLARS_MAX_THREADS": "2", "OPENBLAS_NUM_THREADS": "1"}  # Each has its own stack.
    done = subprocess.run(
        [*COMMAND, "inspect", "t"],
        capture_output=True,
        text=True,
        preexec_fn=caps,
        env=os.environ | threads,
    )
    assert done.returncode == 2, done.stderr
    assert words in done.stderr


def test_a_merged_cell_fills_the_rows_it_spans(score):
    book = workbook(data=[["x", "id", "y"], ["N", 0, 0], [None, 1, 0], ["S", 2, 1], [None, 3, 1]])
    book["data"].merge_cells("A2:A3")
    book["data"].merge_cells("A4:A5")
    x = score(saved(book)).features["x"]
    assert (x["levels"], x["chi2"]) == (2, 4)


def test_what_pandas_adds_to_a_parquet_file(score):
    months = pl.Series([600, 600, 601]).ext.to(pl.Extension("pandas.period", pl.Int64, "{}"))
    columns = {"id": [0, 1, 2], "y": [0, 0, 1], "month": months, "__index_level_0__": [2, 0, 1]}
    pl.DataFrame(columns).write_parquet("t.parquet")
    features = score(Path("t.parquet").read_bytes()).features
    assert list(features) == ["month"]
    assert features["month"]["chi2"] == 3
