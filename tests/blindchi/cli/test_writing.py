"""No command harms a file that it reads, or leaves a secret behind."""

import os
import re
import shutil
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import polars as pl
import pytest
from harness import SAMPLES, csv_of
from processes import COMMAND, QUICK, call, ended, started

import blindchi
from blindchi._base import files

pytestmark = pytest.mark.filterwarnings("ignore::blindchi.Notice")

OPTIONS = {"id": "id", "backend": "ideal", "key_bits": 320, "insecure": True}
FLAGS = " ".join(QUICK)


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture(autouse=True)
def folder(cli):
    Path("c.csv").write_text(csv_of(y=[0, 0, 1, 1]))
    Path("f.csv").write_text(csv_of(a=[0, 0, 1, 1]))
    Path("levels.json").write_text("a.levels = [0, 1]")
    shutil.copy(SAMPLES / "runs-1" / "own.py", ".")
    Path("parts/year=1").mkdir(parents=True)
    pl.read_csv("f.csv").write_parquet("elsewhere.json")
    Path("parts/year=1/0.parquet").symlink_to("../../elsewhere.json")
    Path("soft.csv").symlink_to("c.csv")
    Path("hard.csv").hardlink_to("c.csv")
    Path("door").symlink_to("parts")
    Path("inward.csv").symlink_to("parts/new.csv")
    Path("poetry.lock").write_text("somebody's work")


def to_the_last_step():
    """The file that gives Carol her result."""
    done = blindchi.offer("f.csv", state="felix", **OPTIONS)
    done = blindchi.accept("c.csv", done.send, code=done.code, state="carol", **OPTIONS)
    for state in ["felix", "carol", "felix"]:
        done = blindchi.step(state, done.send)
    return done.send


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"run c.csv f.csv {FLAGS} --label y --out soft.csv", "is an input"),
        (f"run c.csv f.csv {FLAGS} --label y --out hard.csv", "is an input"),
        (f"run c.csv parts {FLAGS} --label y --out parts/r.csv", "spoil the folder"),
        (f"run c.csv parts {FLAGS} --label y --out door/year=1/r.csv", "spoil the folder"),
        (f"run c.csv door {FLAGS} --label y --out inward.csv", "spoil the folder"),
        (f"run c.csv parts {FLAGS} --label y --out elsewhere.json", "spoil the folder"),
        ("demo --levels levels.json --out levels.json", "is an input"),
        ("explain own.py:protocol --format text --out own.py", "is an input"),
        (f"offer parts {FLAGS} --state parts/state", "spoil the folder"),
        (f"offer f.csv {FLAGS} --state c.csv", "not a blindchi state"),
        (f"offer f.csv {FLAGS} --state poetry", "poetry.lock is not blindchi's"),
        ("step parts/year=1/0.parquet c.csv", "not a blindchi state"),
        (f"serve f.csv {FLAGS} --invite-file f.csv", "is an input"),
        (f"serve f.csv {FLAGS} --invite-file c.csv", "not an invite"),
        (f"serve parts {FLAGS} --invite-file parts/invite", "spoil the folder"),
        ("play equality --felix 1 --invite-file c.csv", "not an invite"),
        ("play equality --felix 1 --invite-file soft.csv", "not an invite"),
    ],
)
def test_a_command_that_would_harm_a_file_touches_none(cli, line, words):
    before = contents()
    cli(*line.split()).refused(words)
    assert contents() == before


def test_a_module_that_a_protocol_imports_is_an_input(cli, monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(tmp_path)
    Path("front.py").write_text("from own import protocol")
    line = "explain front.py:protocol --format text --out own.py"
    cli(*line.split()).refused("is an input")
    del sys.modules["own"]


def test_a_step_knows_the_table_of_its_run(cli):
    message = to_the_last_step()
    before = contents()
    cli("step", "carol", message, "--out", "soft.csv").refused("is an input")
    assert contents() == before
    with pytest.raises(blindchi.UsageError, match="is an input"):
        blindchi.step("carol", message).result.save("c.csv")


@pytest.mark.parametrize("name", ["c.csv", "hard.csv", "parts/r.csv", "levels.json"])
def test_a_result_knows_its_inputs_from_any_folder(name, monkeypatch):
    result = blindchi.run("c.csv", "parts", levels="levels.json", **OPTIONS).select(top=1)
    monkeypatch.chdir("parts")
    with pytest.raises(blindchi.UsageError, match="is an input"):
        result.save(Path("..", name))
    result.save("../r.json")
    assert blindchi.Result.load("../r.json") == result


def test_each_sides_result_over_a_link_knows_its_table():
    with blindchi.serve("f.csv", share=True, **OPTIONS) as server, ThreadPoolExecutor() as pool:
        his = pool.submit(server.wait)
        hers = blindchi.score("c.csv", server.invite, share=True, **OPTIONS)
    for result, table in [(hers, "c.csv"), (his.result(), "f.csv")]:
        with pytest.raises(blindchi.UsageError, match="is an input"):
            result.save(table)


def waiting(process):
    while not process.stderr.readline().startswith("Waiting"):
        assert process.poll() is None


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("number", "line", "earlier"),
    [
        (signal.SIGTERM, f"serve f.csv {FLAGS}", ""),
        (signal.SIGHUP, f"serve f.csv {FLAGS}", "blindchi://127.0.0.1:1/ab/cd\n"),
        (signal.SIGQUIT, "play equality --felix 1", ""),
    ],
)
def test_a_signal_takes_the_invite_away(number, line, earlier):
    Path("invite").write_text(earlier)
    with started(*line.split(), "--invite-file", "invite") as process:
        waiting(process)
        assert len(Path("invite").read_text()) > 100
        process.send_signal(number)
        assert ended(process)[0] == -number
    assert not Path("invite").exists()


@pytest.mark.heavy
def test_nohup_is_respected(cli):
    command = ["sh", "-c", 'trap "" HUP; exec "$@"', "-", *COMMAND]
    with started("serve", "f.csv", *QUICK, "--invite-file", "i", command=command) as process:
        waiting(process)
        process.send_signal(signal.SIGHUP)
        assert cli("score", "c.csv", *QUICK, "--label", "y", "--invite-file", "i").status == 0


def drafts():
    return list(Path().glob(".blindchi-*"))


def has_nameless_files():
    try:
        os.close(os.open(".", os.O_WRONLY | os.O_TMPFILE))
    except OSError:
        return False
    return True


def offer_ended_by(number, at, *, nameless=True):
    prelude = f"import os, pathlib\n{at} = lambda *_: os.kill(os.getpid(), {int(number)})"
    prelude += "" if nameless else "\ndel os.O_TMPFILE"
    assert call("offer", "f.csv", *QUICK, "--state", "felix", prelude=prelude)[0] == -number


@pytest.mark.heavy
def test_a_kill_while_a_file_is_written_leaves_no_draft():
    if not has_nameless_files():
        pytest.skip("this file system has no files without names")
    offer_ended_by(signal.SIGKILL, "os.fsync")
    assert drafts() == []


@pytest.mark.heavy
@pytest.mark.parametrize("at", ["os.fsync", "pathlib.Path.replace"])
def test_a_signal_during_a_save_leaves_no_draft(at):
    offer_ended_by(signal.SIGTERM, at, nameless=False)
    assert drafts() == []


@pytest.mark.heavy
def test_the_next_save_removes_a_draft_that_a_kill_has_left(cli):
    offer_ended_by(signal.SIGKILL, "pathlib.Path.replace")
    [draft] = drafts()
    assert draft.stat().st_mode & 0o777 == 0o600
    assert re.match("code: ", cli("offer", "f.csv", *QUICK, "--state", "felix").out)
    assert drafts() == []


@pytest.mark.parametrize("nameless", [True, False])
def test_a_replaced_file_keeps_its_permissions(nameless, monkeypatch):
    if not nameless:
        monkeypatch.delattr(os, "O_TMPFILE")
    Path("c.csv").chmod(0o664)
    files.save(Path("soft.csv"), b"new")
    assert (Path("c.csv").read_bytes(), Path("c.csv").stat().st_mode & 0o777) == (b"new", 0o664)
