"""Imports are most of a small run, so a run must not load what it does not use."""

import subprocess
import sys

import pytest
from harness import csv_of

pytestmark = pytest.mark.heavy

UNUSED = {
    *("cryptography.x509", "difflib", "distributed", "filelock", "hypothesis", "jinja2", "loky"),
    *("multiprocessing", "openpyxl", "pandas", "pyarrow", "rich", "scipy", "ssl", "z3"),
    "blindchi._results.report",
    "blindchi._scoring.by_files",
    "blindchi._scoring.digest",
    "blindchi._teaching",
    "blindchi._transport",
    "blindchi.backends.conformance",
    "blindchi.simulators",
    "blindchi.spec.protocols.level",
    "blindchi.spec.protocols.paper",
    "blindchi.spec.protocols.textbook",
    "rbcl",
}
UNUSED_BY_ARRAYS = {"blindchi._results.render", "gmpy2", "nacl", "numpy.ma", "polars"}
LEFT_TO_THE_BACKEND = {"gmpy2", "importlib.metadata", "nacl", "socket", "tempfile"}

ARRAYS = """
import numpy as np, blindchi
labels = np.arange(60) % 2
features = np.arange(120).reshape(60, 2) % 3
result = blindchi.run(labels, features, by_position=True, backend="rlwe")
result.select(min_confidence=0.9).to_json()
"""
COMMAND = """
from blindchi._cli import main
words = "run t.csv t.csv --id id --label y --columns x --key-bits 640 --insecure".split()
assert main(words) == main([*words, "--json"]) == 0
"""


def loaded_by(code, folder):
    command = [sys.executable, "-c", f"{code}\nimport sys; print(*sys.modules)"]
    done = subprocess.run(command, cwd=folder, capture_output=True, timeout=120)
    assert done.returncode == 0, done.stderr.decode()
    return set(done.stdout.decode().splitlines()[-1].split())


@pytest.mark.parametrize(
    ("code", "unused"),
    [
        pytest.param(ARRAYS, UNUSED | UNUSED_BY_ARRAYS, id="arrays"),
        pytest.param(COMMAND, UNUSED, id="command line"),
        pytest.param("import blindchi; blindchi.run", LEFT_TO_THE_BACKEND, id="no backend yet"),
    ],
)
def test_a_plain_run_loads_nothing_heavy_that_it_does_not_use(code, unused, tmp_path):
    (tmp_path / "t.csv").write_text(csv_of(y=[0, 1] * 15, x=[0, 1] * 15))
    assert loaded_by(code, tmp_path) & unused == set()
