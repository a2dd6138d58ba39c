"""Whole numbers are read with no text, and must come out as if they had been spelt."""

import subprocess
import sys
import warnings
from unittest import mock

import attrs
import numpy as np
import pytest
from harness import csv_of

import blindchi
from blindchi._scoring.inputs import load_both
from blindchi._scoring.settings import Settings
from blindchi._tables.readers import detect, records, unquoted

DTYPES = ["?", "u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8"]
OPTIONS = [
    {"bins": 2},
    {"bins": 3},
    {"bins": 256},
    {"missing": -1},
    {"missing": ["2=99", 255], "drop_missing_labels": True},
    {"not_missing": "NA"},
    {"categorical": "2"},
    {"ordered": "2"},
    {"decimal": ","},
    {"columns": ["3", "2"]},
    {"columns": "9"},
    {"cross": [("2", "3")]},
    {"levels": {"2": {"levels": [0, 1], "other": True}}},
    {"levels": {"3": {"cuts": [0, 5]}}},
]


def column(rng, rows):
    """Few values or many, close or far apart, even or lopsided, and some with sentinels."""
    values = rng.choice([1, 2, 2, 3, 4, 10, 11, 100, 300, 10**5, 10**15, 2**62])
    drawn = rng.integers(0, values, rows)
    if rng.random() < 0.3:
        drawn[rng.random(rows) < rng.random()] = rng.integers(3)
    drawn = drawn * rng.choice([1, 1, 1, 9]) + rng.choice([0, 0, 0, 0, 1, 7, -9, -100])
    if rng.random() < 0.3:
        drawn[rng.random(rows) < 0.1] = rng.choice([-1, 9, 99, 255, -999, 10**15 - 1, 1 - 10**16])
    return drawn


def ids_of(rng, rows):
    """Carol's and Felix's. Most match, in one order or another."""
    ids = rng.choice(rng.choice([rows, 10**4, 10**15]), rows, replace=False)
    ids += rng.choice([0, 0, 0, 0, -5, 10**15])
    if rng.random() < 0.1:
        ids[0] = ids[-1]
    his = rng.permutation(ids) if rng.random() < 0.5 else ids.copy()
    his[0] += rng.random() < 0.1
    return ids, his


def tables(rng):
    """Two tables by column, in which any ID is column 1, and the options for them."""
    rows = rng.choice([1, 2, 8, 40, 300, 1100, 4100], p=[0.05, 0.05, 0.2, 0.3, 0.2, 0.1, 0.1])
    label = column(rng, rows) if rng.random() < 0.3 else rng.integers(0, 2, rows)
    labels = {"1": column(rng, rows), "y": label}
    features = {str(k): column(rng, rows) for k in range(1, 6)}
    options = {"label": "y", "by_position": True}
    if rng.random() < 0.4:
        labels["1"], features["1"] = ids_of(rng, rows)
        options = {"label": "y", "id": "1"}
        options[rng.choice(["fold_ids", "drop_duplicates"])] = bool(rng.random() < 0.3)
    if rng.random() < 0.5:
        options |= rng.choice(OPTIONS)
    return labels, features, options


def outcome(labels, features, options):
    """All that a run takes from the tables, what `inspect` shows, and every note or error."""

    def coded():
        for party in load_both(labels, features, Settings(**options)):
            yield party.rows.tolist()
            for own in party.code():
                codes = own.codes.dtype, own.codes.tolist()
                yield attrs.asdict(own, recurse=False) | {"codes": codes}
        his = {name: value for name, value in options.items() if name != "label"}
        yield blindchi.inspect(features, backend="ideal", insecure=True, **his)

    found = []
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        try:
            found += coded()
        except blindchi.UsageError as error:
            found.append(str(error))
    return found, [str(note.message) for note in notes]


@pytest.mark.heavy
@pytest.mark.parametrize("seed", range(3))
def test_arrays_are_read_as_any_other_frame_is(seed):
    rng = np.random.default_rng(seed)
    for _ in range(30):
        labels, features, options = tables(rng)
        labels["y"] = labels["y"].astype(rng.choice(DTYPES))
        if "id" not in options and rng.random() < 0.7:
            matrix = np.column_stack([*features.values()])
            features = matrix.astype(rng.choice(DTYPES), order=rng.choice(["C", "F"]))
        else:
            features |= {name: features[name].astype(rng.choice(DTYPES)) for name in "234"}
        quick = outcome(labels, features, options)
        with mock.patch.object(detect, "read_integers", return_value=None):
            assert quick == outcome(labels, features, options), options


@pytest.mark.heavy
def test_a_csv_file_of_whole_numbers_is_read_as_its_text_is(tmp_path):
    rng = np.random.default_rng(4)
    paths = tmp_path / "c.csv", tmp_path / "f.csv"
    for _ in range(30):
        *both, options = tables(rng)
        for path, columns in zip(paths, both, strict=True):
            path.write_text(csv_of(**columns))
        quick = outcome(*paths, options)
        with (
            mock.patch.object(records, "whole_columns", return_value={}),
            mock.patch.object(unquoted, "whole_columns", return_value={}),
        ):
            assert quick == outcome(*paths, options), options


@pytest.mark.parametrize(
    "features",
    [
        np.ma.masked_equal([[0, 1], [1, 9], [9, 9], [1, 0]], 9),
        np.arange(24).reshape(8, 3)[::-2, ::2],
        np.broadcast_to(np.arange(3), (4, 3)),
        np.array([0, 1, 2, 255], np.uint8).view(np.bool_),
        np.array([-128, 127, 0, 127], np.int8),
        np.zeros((0, 2), int),
        np.zeros((4, 0), int),
        np.zeros((4, 2, 2), int),
        np.zeros((5, 2), int),
        {},
        {"a": np.arange(4), "b": np.arange(5)},
        {"a": np.arange(4), "b": ["p", "q"] * 2},
        {1: np.arange(4), "1": np.arange(4)},
        {"": np.arange(4), " b": np.arange(8)[::2]},
    ],
)
def test_awkward_arrays(features):
    arguments = np.array([True, False] * 2), features, {"by_position": True}
    quick = outcome(*arguments)
    with mock.patch.object(detect, "read_integers", return_value=None):
        assert quick == outcome(*arguments)


SCRIPT = """
import sys, numpy as np, blindchi
labels = np.arange(3000) % 2 == 0
features = (np.arange(3000)[:, None] % [2, 10, 200]).astype(np.uint8)
features[:50, 0] = 99
blindchi.run(labels, features, by_position=True, backend="ideal", insecure=True)
blindchi.run(*sys.argv[1:], id="id", label="y", backend="ideal", insecure=True)
print(*sys.modules)
"""


@pytest.mark.heavy
def test_whole_numbers_need_nothing_that_reads_text(tmp_path):
    paths = tmp_path / "c.csv", tmp_path / "f.csv"
    paths[0].write_text(csv_of(y=[0, 1] * 150))
    paths[1].write_text(csv_of(x=[-1, 5, 20] * 100))
    process = subprocess.run(
        [sys.executable, "-c", SCRIPT, *paths], capture_output=True, check=True
    )
    loaded = {name.rpartition(".")[2] for name in process.stdout.decode().split()}
    assert not loaded & {"polars", "openpyxl", "charset_normalizer", "ids", "dates", "parsing"}
