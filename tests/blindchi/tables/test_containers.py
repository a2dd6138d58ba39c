"""Compressed files, folders, Feather and JSON lines, and the formats that are only named."""

import bz2
import gzip
import io
import json
import lzma
import pickle  # noqa: TID251
import sqlite3
import tarfile
import zipfile
from decimal import Decimal
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest

import blindchi

FRAME = pd.DataFrame(
    {
        "id": range(10, 70),
        "y": [0, 1, 1] * 20,
        "size": [k * k % 17 / 4 for k in range(60)],
        "town": ["Köln", "Bonn", None, "Ulm"] * 15,
    }
)
CSV = FRAME.to_csv(index=False).encode()
LINES = FRAME.to_json(orient="records", lines=True).encode()


def written(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def zipped(method=zipfile.ZIP_DEFLATED, **members):
    def write(buffer):
        with zipfile.ZipFile(buffer, "w", method) as archive:
            archive.writestr("__MACOSX/._t.csv", b"\0")
            for name, content in members.items():
                archive.writestr(name, content)

    return written(write)


def as_a_stream(buffer):
    table = pa.Table.from_pandas(FRAME)
    with pa.ipc.new_stream(buffer, table.schema) as writer:
        writer.write_table(table)


def as_a_tar(buffer):
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("t.csv"))


SAME = {
    "gzip": lambda: gzip.compress(CSV),
    "gzip in two members": lambda: gzip.compress(CSV[:99]) + gzip.compress(CSV[99:]),
    "bzip2": lambda: bz2.compress(CSV.decode().encode("utf-16")),
    "xz": lambda: lzma.compress(CSV),
    "zip": lambda: zipped(table=CSV),
    "zipped workbook": lambda: zipped(book=written(lambda to: FRAME.to_excel(to, index=False))),
    "gzipped parquet": lambda: gzip.compress(FRAME.to_parquet()),
    "feather": lambda: written(FRAME.to_feather),
    "arrow stream": lambda: written(as_a_stream),
    "json lines": lambda: LINES,
    "json lines with gaps": lambda: (
        b"\xef\xbb\xbf" + LINES.replace(b',"town":null', b"").replace(b"\n", b"\r\n\r\n")
    ),
    "gzipped json lines": lambda: gzip.compress(LINES),
    "an index of ids": lambda: (
        FRAME.drop(columns="id").set_index(pd.RangeIndex(10, 70, name="id")).to_parquet()
    ),
}


@pytest.mark.heavy
@pytest.mark.parametrize("kind", SAME)
def test_it_equals_its_csv(both_ways, kind):
    assert both_ways(SAME[kind]()).features == both_ways(CSV).features != {}


REFUSED = {
    "Stata file": lambda: written(FRAME[["id"]].to_stata),
    "`export delimited`": lambda: written(lambda to: FRAME[["id"]].to_stata(to, version=118)),
    "SPSS": lambda: b"$FL2@(#) SPSS DATA FILE" + bytes(200),
    "SAS file": lambda: bytes(12) + bytes.fromhex("c2ea8160b31411cf") + bytes(200),
    "PROC EXPORT": lambda: b"HEADER RECORD*******LIBRARY HEADER RECORD!!!!!!!",
    "R data": lambda: gzip.compress(b"X\n\0\0\0\3"),
    "SQLite": lambda: (
        sqlite3.connect(":memory:").execute("create table t(x)").connection.serialize()
    ),
    "pickle": lambda: pickle.dumps([1]),
    "one JSON document": lambda: FRAME.to_json(orient="records", indent=1).encode(),
    "HTML or XML": lambda: FRAME.to_html().encode(),
    "OpenDocument": lambda: zipped(**{"content.xml": ""}),
    "tar archive": lambda: written(as_a_tar),
    "holds 'a', 'b', and not one table": lambda: zipped(a=CSV, b=CSV),
    "rare kind of compression": lambda: zipped(zipfile.ZIP_BZIP2, a=CSV),
    "compressed twice": lambda: gzip.compress(gzip.compress(CSV)),
    "incomplete gzip": lambda: gzip.compress(CSV)[:-9],
    "incomplete bzip2": lambda: bz2.compress(CSV)[:-9],
    "incomplete xz": lambda: lzma.compress(CSV)[:-9],
    "not a readable Feather": lambda: written(FRAME.to_feather)[:-9],
    "line 61 is not one JSON object": lambda: LINES + b'{"id": 1, "id": 2}\n',
    "line 60 is not one JSON object": lambda: LINES[:-3],
    "line 62 is not one JSON object": lambda: LINES + b'\n{"id": "\\ud800"}',
}


@pytest.mark.parametrize("words", REFUSED)
@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_the_cause_is_named(both_ways, words):
    assert words in both_ways(REFUSED[words]()).error


def test_json_keeps_long_ids_and_skips_what_is_nested(both_ways):
    rows = [{"id": 10**20 + k, "y": k % 2 == 0, "x": 1.001 + k % 2, "tags": [k]} for k in range(4)]
    labels = "id,y\n" + "".join(f"{10**20 + k},{k % 2}\n" for k in range(4))
    scored = both_ways(labels, "\n".join(map(json.dumps, rows)))
    assert {name: own["chi2"] for name, own in scored.features.items()} == {"y": 4, "x": 4}
    assert scored.says("skipped 'tags'")


def test_a_folder_of_parts_in_the_order_of_their_numbers(both_ways):
    folder = Path("parts [1]")
    folder.mkdir()
    (folder / "_SUCCESS").touch()
    for k in range(12):
        FRAME[5 * k : 5 * k + 5].drop(columns=["id", "y"]).to_parquet(folder / f"part-{k}.parquet")
    assert both_ways(CSV, folder, by_position=True).features == both_ways(CSV).features
    FRAME.to_parquet(folder / "part-12.parquet")
    assert both_ways(CSV, folder).says("part-12.parquet has other columns")
    (folder / "notes.txt").write_text("hello")
    assert both_ways(CSV, folder).says("notes.txt is not one")
    (folder / "_delta_log").mkdir()
    assert both_ways(CSV, folder).says("Delta table")


@pytest.mark.filterwarnings("ignore::blindchi.Notice")
def test_a_folders_partitions_are_columns_and_it_can_be_offered(both_ways):
    pq.write_to_dataset(pa.Table.from_pandas(FRAME), "parts", partition_cols=["town"])
    assert both_ways(Path("parts")).features == both_ways(CSV).features
    options = {"id": "id", "backend": "ideal", "insecure": True, "align": "psi"}
    offer = blindchi.offer("parts", state="felix", columns="town", **options)
    last = blindchi.accept("c", offer.send, code=offer.code, label="y", state="carol", **options)
    for state in ["felix", "carol"] * 3:
        last = blindchi.step(state, last.send)
    assert last.result.features[0].chi2 == both_ways(CSV).features["town"]["chi2"]


@pytest.mark.parametrize("write", [pq.write_table, pyarrow.feather.write_feather])
def test_a_zone_as_an_offset_and_a_very_long_decimal(both_ways, write):
    columns = {
        "id": range(60),
        "y": [0] * 30 + [1] * 30,
        "when": pa.array(range(60), pa.timestamp("ms", "+05:30")),
        "exact": pa.array([Decimal(1)] * 60, pa.decimal256(50, 2)),
    }
    write(pa.table(columns), "t")
    scored = both_ways(Path("t"), bins=2)
    assert {name: own["chi2"] for name, own in scored.features.items()} == {"when": 60}
    assert scored.says("skipped 'exact'", "38 digits")
    assert both_ways(Path("t"), columns="exact").says("'exact' holds")
