"""Runs by files, saved at every step. Run it under a release to make that release's samples.

A run's folder has its message files, and `N.state`: its owner's state just after writing file N.
"""

import shutil
import sys
import tempfile
import warnings
from pathlib import Path

import blindchi
from blindchi._scoring.by_files import load_state

ROWS = range(24)
LABELS = {k: int(k % 3 == 0) for k in ROWS}
FEATURES = {k: (int(k % 3 == 0 or k == 1), k % 2) for k in ROWS}
COMMON = {"id": "id", "key_bits": 320, "insecure": True}
RUNS = {
    "level": {"protocol": "level", "ladder": [0.5], "columns": ["a"]},
    "psi": {"align": "psi"},
    "share": {"share": True, "protocol": "counts"},
    "two-stream": {"two_stream": True, "protocol": "multiplicative-fixed"},
    "two-stream-table": {"two_stream": True, "by_position": True, "id": None, "columns": ["a"]},
    "psi-share": {"align": "psi", "share": True, "protocol": "additive-fixed"},
    "own": {"protocol": "own.py:protocol"},
    "rlwe": {"backend": "rlwe", "key_bits": 64, "protocol": "shares"},
    "rlwe-wide": {"backend": "rlwe", "key_bits": 64, "numeric_label": True, "align": "psi"},
    "shares": {"protocol": "shares", "share": True},
    "shares-wide": {"numeric_label": True, "share": True},
    "own-fingerprint": {"protocol": "own.py:protocol"},
}


def write_tables(folder):
    labels = [f"{k},{y}" for k, y in LABELS.items()]
    features = [f"{k},{a},{b}" for k, (a, b) in FEATURES.items()]
    (folder / "labels.csv").write_text("\n".join(["id,y", *labels, ""]))
    (folder / "features.csv").write_text("\n".join(["id,a,b", *features, ""]))


def save_run(folder, options):
    folder.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        states = [Path(scratch, "felix"), Path(scratch, "carol")]
        done = blindchi.offer("features.csv", state=states[0], **options)
        number = 0
        while done.send:
            shutil.copy(done.send, folder / f"{number}.msg")
            _copy_without_folders(states[number % 2], folder / f"{number}.state")
            number += 1
            if number == 1:
                given = {"code": done.code, "state": states[1], "label": "y", **options}
                done = blindchi.accept("labels.csv", done.send, **given)
            else:
                done = blindchi.step(states[number % 2], done.send)


def _copy_without_folders(source, target):
    """A state names its files by absolute paths, which would not hold on another machine."""
    state = load_state(source)
    state.setup["table"] = Path(state.setup["table"]).name
    state.setup["options"]["protocol"] = Path(state.setup["options"]["protocol"]).name
    state.save(target)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    write_tables(Path())
    for name in sys.argv[1:] or RUNS:
        save_run(Path(name), COMMON | RUNS[name])
