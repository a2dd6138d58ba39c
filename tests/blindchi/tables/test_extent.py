"""Small files that would take the stack, the memory or the day. Each is read in a real process."""

import io
import json
from contextlib import suppress

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st
from processes import call, memory_cap

import blindchi
from blindchi._tables.readers.columnar import _measuring
from blindchi._tables.readers.extent.allowance import Damaged
from blindchi._tables.readers.extent.arrow import arrow_extent
from blindchi._tables.readers.extent.parquet import ParquetExtent

pytestmark = pytest.mark.filterwarnings("ignore::blindchi.Notice")


def nested(depth):
    column = pa.array([0, 1])
    for _ in range(depth):
        column = pa.StructArray.from_arrays([column], ["inner"])
    return pa.table({"x": [0, 1], "deep": column})


def nested_frame(depth):
    """pyarrow writes no Arrow file so deep."""
    column = pl.Series([0, 1])
    for _ in range(depth):
        column = column.to_frame("inner").to_struct("deep")
    return column.to_frame()


def repeated(length, rows):
    return pa.table({"x": pa.DictionaryArray.from_arrays(np.zeros(rows, np.int8), ["x" * length])})


def texts(length, rows):
    return pa.table({"x": [f"{'x' * length}{k}" for k in range(rows)]})


def parquet(table, path, **options):
    pq.write_table(table, path, compression="zstd", write_statistics=False, **options)


def feather(table, path):
    pyarrow.feather.write_feather(table, path, compression="zstd")


def stream(table, path):
    options = pa.ipc.IpcWriteOptions(compression="zstd")
    with pa.ipc.new_stream(path, table.schema, options=options) as writer:
        writer.write(table)


def part(table, path):
    path.mkdir()
    parquet(table, path / "0.parquet", store_schema=False)


def sparse(path):
    path.write_text("".join(f'{{"id": {k}, "k{k % 9000}": 1}}\n' for k in range(100_000)))


DELTA = {"use_dictionary": False, "column_encoding": {"x": "DELTA_BYTE_ARRAY"}}
DEEP, LONG = "nested over 100 deep", "such long values"
FILES = {
    "deep parquet": (lambda path: parquet(nested(1000), path, store_schema=False), DEEP),
    "deep part": (lambda path: part(nested(1000), path), DEEP),
    "deep feather": (lambda path: nested_frame(120).write_ipc(path), DEEP),
    "deep stream": (lambda path: nested_frame(120).write_ipc_stream(path), DEEP),
    "feather dictionary": (lambda path: feather(repeated(4_000_000, 1000), path), LONG),
    "parquet dictionary": (lambda path: parquet(repeated(4_000_000, 1000), path), LONG),
    "dictionary of a part": (lambda path: part(repeated(4_000_000, 1000), path), LONG),
    "parquet pages": (lambda path: parquet(texts(5_000_000, 40), path), LONG),
    "parquet prefixes": (lambda path: parquet(texts(5_000_000, 40), path, **DELTA), LONG),
    "feather buffers": (lambda path: feather(texts(5_000_000, 40), path), LONG),
    "stream buffers": (lambda path: stream(texts(5_000_000, 40), path), LONG),
    "one value": (lambda path: parquet(texts(9_000_000, 1), path), "limit of 8 MiB"),
    "many rows": (lambda path: feather(repeated(200, 3_000_000), path), "out of memory"),
    "sparse keys": (sparse, "absent values"),
}


@pytest.mark.heavy
@pytest.mark.parametrize("kind", FILES)
def test_it_ends_in_one_line_under_a_memory_cap(kind, tmp_path):
    write, words = FILES[kind]
    write(tmp_path / "t")
    status, _, shown = call("inspect", tmp_path / "t", prelude=memory_cap(400))
    assert (status, len(shown.splitlines())) == (2, 1), shown
    assert words in shown


@pytest.mark.heavy
def test_the_columns_that_are_not_asked_for_cost_nothing(tmp_path):
    sparse(tmp_path / "lines")
    [column] = blindchi.inspect(tmp_path / "lines", id="id", columns="K5").columns
    assert (column.levels, column.missing) == (2, 100_000 - 12)
    table = texts(5_000_000, 40).append_column("y", [[0, 1] * 20])
    for write in (parquet, feather):
        write(table, tmp_path / "t")
        assert blindchi.inspect(tmp_path / "t", columns="y").columns[0].levels == 2
    parquet(pa.table({"y": [0, 1], "picture": [bytes(9 << 20), b""]}), tmp_path / "t")
    assert [column.name for column in blindchi.inspect(tmp_path / "t").columns] == ["y"]


@pytest.mark.heavy
def test_keys_that_come_and_go_between_batches(tmp_path):
    rows = range(20_000)
    columns = {
        "early": [k % 3 if k < 100 else None for k in rows],
        "late": [k % 4 if k > 17_000 else None for k in rows],
        "most": [None if k % 1000 == 1 else k % 5 for k in rows],
    }
    records = ({name: own[k] for name, own in columns.items() if own[k] is not None} for k in rows)
    (tmp_path / "t").write_text("".join(f"{json.dumps(record)}\n" for record in records))
    labels = [k % 60 % 7 for k in rows]
    options = {"by_position": True, "backend": "rlwe"}
    found = blindchi.run(labels, tmp_path / "t", **options).features
    assert found == blindchi.run(labels, columns, **options).features


TABLE = texts(30, 500).append_column("n", [range(500)]).append_column("list", [[[1]] * 500])


def written(write, **options):
    file = io.BytesIO()
    write(TABLE, file, **options)
    return file.getvalue()


@pytest.mark.parametrize("version", ["1.0", "2.0"])
def test_parquet_sizes_agree_with_pyarrows(version):
    file = io.BytesIO(written(parquet, row_group_size=200, data_page_version=version))
    metadata, extent = pq.read_metadata(file), ParquetExtent("t", file)
    for place, name in enumerate(TABLE.column_names):
        size = sum(metadata.row_group(k).column(place).total_uncompressed_size for k in range(3))
        headers = size - extent.unpacked_size(file, name)
        assert 0 < headers <= 3 * 2 * 32  # Two pages in each group.


@pytest.mark.parametrize("write", [feather, stream])
def test_arrow_sizes_agree_with_pyarrows(write):
    rows = range(500)
    kinds = {
        "null": pa.nulls(500),
        "view": pa.array([f"{k:040}" for k in rows], pa.string_view()),
        "struct": pa.array([{"a": k, "b": [str(k)]} for k in rows]),
        "fixed": pa.array([[k] * 9 for k in rows], pa.list_(pa.int32(), 9)),
        "union": pa.UnionArray.from_dense(
            pa.array([0] * 500, pa.int8()), pa.array(rows, pa.int32()), [pa.array(rows)]
        ),
        "map": pa.array([[("k", k)] for k in rows], pa.map_(pa.large_string(), pa.int16())),
    }
    table = pa.table(kinds | dict(zip(TABLE.column_names, TABLE.columns, strict=True)))
    write(table, file := io.BytesIO())
    extent = arrow_extent("t", file, is_stream=write is stream)
    sizes = [column.get_total_buffer_size() for column in table.columns]
    assert (extent.rows, extent.columns) == (500, pytest.approx(sizes, abs=200))


@pytest.mark.parametrize("write", [parquet, feather, stream])
@given(changes=st.dictionaries(st.integers(-900, 400), st.integers(0, 255), min_size=1))
def test_damaged_metadata_raises_only_named_errors(write, changes):
    data = bytearray(written(write))
    for place, byte in changes.items():
        data[place] = byte
    with suppress(Damaged, blindchi.UsageError), _measuring(io.BytesIO(data)) as file:
        if write is parquet:
            assert ParquetExtent("t", file).unpacked_size(file, "x") >= 0
        else:
            assert arrow_extent("t", file, is_stream=write is stream).rows >= 0
