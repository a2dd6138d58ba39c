import contextlib
import csv
import io
import json
import os
import pty
import subprocess
import sys
from pathlib import Path

import pytest
from harness import ROOT, SAMPLES, csv_of
from processes import COMMAND

from blindchi.backends import SeededRandomness, SystemRandomness
from blindchi.spec.protocols import PROTOCOLS

TABLE = csv_of(y=[0, 0, 0, 1, 1, 1], weak=[0, 1, 0, 1, 0, 1], strong=list("aabccc"), flat=[1] * 6)


@pytest.mark.heavy
def test_the_readme_shows_the_demos_real_table(cli):
    outcome = cli("demo")
    assert outcome.status == 0
    _, plain, _, _, given, _, _ = outcome.out.split("\n\n")
    assert plain in (ROOT / "README.md").read_text()
    assert given in (ROOT / "docs" / "added-value.md").read_text()
    assert "contingency on paillier, 2048-bit keys" in outcome.err


@pytest.mark.heavy
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_the_demo_finds_what_was_planted(cli, protocol, monkeypatch):
    monkeypatch.setattr(SystemRandomness, "gaussian", SeededRandomness(0).gaussian)
    outcome = cli("demo", "--protocol", protocol, "--backend", "ideal", "--json")
    assert list(outcome.features)[:3] == ["km_from_gym", "night_shifts", "owns_a_dog"]
    assert "encrypts nothing" in outcome.err
    assert ("leaks" in outcome.err) == (protocol in ("multiplicative", "additive"))


def test_list_names_every_protocol(cli):
    out = cli("list").out
    assert all(f"\n{name} " in out for name in [*PROTOCOLS, "paillier", "ideal"])


def test_format_1_is_unchanged(score):
    """Later fields may be added. None of these may go or change."""
    ours = score(TABLE, None, "--out", "r.json").json
    sample = json.loads((SAMPLES / "result-1.json").read_text())
    assert ours == json.loads(Path("r.json").read_text())
    for old, new in zip(sample.pop("features"), ours["features"], strict=True):
        assert new["name"] == old.pop("name")
        assert new["confidence"] == old.pop("confidence")
        assert {key: new[key] for key in old} == pytest.approx(old, rel=1e-12)
    assert {key: ours[key] for key in sample} == sample


def test_csv_holds_what_json_does(score):
    features = score(TABLE, None, "--out", "r.CSV").json["features"]
    rows = list(csv.DictReader(io.StringIO(Path("r.CSV").read_text())))
    cells = [{k: "" if v is None else str(v) for k, v in f.items()} for f in features]
    assert rows == [dict.fromkeys(rows[0], "") | own for own in cells]
    assert ",".join(rows[0]).startswith("name,levels,dof,chi2,p_value,confidence,cramers_v")


@pytest.mark.parametrize(
    ("name", "in_csv"),
    [
        ("=1+1", "'=1+1"),
        ("@SUM(A1)", "'@SUM(A1)"),
        ("-2+3", "'-2+3"),
        ("a;=1", "a;'=1"),
        ("\x1b[2Jred\u202e", "\\x1b[2Jred\\u202e"),
        ("größe", "größe"),
    ],
)
def test_names_stay_text(cli, name, in_csv):
    Path("t.csv").write_text(csv_of(y=[0, 1], **{name: [0, 1]}))
    options = ["--id", "id", "--label", "y", "--backend", "ideal", "--out", "r.csv"]
    outcome = cli("run", "t.csv", "t.csv", *options)
    assert outcome.out.replace("\n", "").isprintable()
    assert next(csv.DictReader(io.StringIO(Path("r.csv").read_text("utf-8-sig"))))["name"] == in_csv


def test_a_p_value_too_small_for_a_float_is_still_printed(cli):
    Path("t.csv").write_text(csv_of(y=[0, 1] * 1000, x=[0, 1] * 1000))
    outcome = cli("run", "t.csv", "t.csv", "--id", "id", "--label", "y", "--backend", "ideal")
    assert " 9.1e-437 " in outcome.out  # erfc(√1000) = 9.05e-437


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--out", "r.txt"], [".csv", ".json", ".html"]),
        (["--out", "absent/r.csv"], ["folder does not exist"]),
        (["--out", "./c.csv"], ["overwritten"]),
        (["--out", "x" * 300 + ".csv"], ["cannot write"]),
        (["--protocol", "aditive"], ["Did you mean 'additive'?"]),
        (["--protocol", "absent.py:p"], ["cannot read absent.py"]),
        (["--protocol", "additive-fixed"], ["two levels", "'strong'", "--columns"]),
        (["--backend", "rsa"], ["paillier"]),
        (["--key-bits", 8200], ["8192"]),
        (["--key-bits", 128], ["plaintext bits", "--key-bits 2048"]),
    ],
)
def test_bad_options(score, options, words):
    score(TABLE, None, *options).refused(*words)
    assert Path("c.csv").read_text() == TABLE


def test_a_protocol_from_a_file(score):
    Path("mine.py").write_text(
        "from blindchi.spec.protocols import PROTOCOLS\n"
        "from blindchi.spec import CAROL, FELIX\n"
        "good, number = PROTOCOLS['contingency'], 3\n"
        "def bad():\n"
        "    return CAROL.input('c', 1) + FELIX.input('f', 1)\n"
    )
    assert score(TABLE, None, "--protocol", "mine.py:good").json == score(TABLE).json
    score(TABLE, None, "--protocol", "mine.py:bad").refused("mine.py, line 5", "only Felix holds")
    score(TABLE, None, "--protocol", "mine.py:god").refused("Did you mean 'good'?")
    score(TABLE, None, "--protocol", "mine.py:number").refused("neither a Protocol")


def test_a_failed_save_keeps_the_old_file_and_prints_the_result(score, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    Path("r.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    outcome = score(TABLE, None, "--out", "r.json")
    assert (outcome.status, json.loads(outcome.out)["rows"]) == (2, 6)
    assert sorted(path.name for path in Path().iterdir()) == ["c.csv", "f.csv", "r.json"]
    assert Path("r.json").read_text() == "old"


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "blindchi", "run", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--by-position" in done.stdout
    assert not any(name in done.stderr for name in ("numpy", "polars", "scipy", "rich", "gmpy2"))


@pytest.mark.heavy
def test_progress_goes_to_a_terminal_and_not_into_the_result():
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    command = [*COMMAND, "demo", "--json", "--key-bits", "512"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=environment) as child:
        os.close(theirs)
        screen = b""
        with contextlib.suppress(OSError):  # Linux reports a closed terminal as an error.
            while block := os.read(ours, 4096):
                screen += block
        os.close(ours)
        assert json.load(child.stdout)["rows"] == 600
    assert b"Carol: encrypting" in screen
    assert b"Felix: summing" in screen


@pytest.mark.heavy
def test_a_closed_pipe_is_no_traceback_and_the_file_is_still_saved(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    options = ["demo", "--json", "--backend", "ideal", "--insecure", "--out", tmp_path / "r.json"]
    done = subprocess.run([*COMMAND, *options], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")
    assert json.loads((tmp_path / "r.json").read_text())["rows"] == 600


@pytest.mark.heavy
def test_an_audit_leaves_no_file_behind(tmp_path):
    command = [*COMMAND, "audit", "counts", "--methods", "claims"]
    subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    assert list(tmp_path.iterdir()) == []
