"""`offer`, `accept` and `step`."""

import json
import re
import shutil
import sys
from pathlib import Path

import pytest
from filelock import FileLock
from harness import SAMPLES, check_against_scipy, csv_of
from processes import QUICK, ended, overlapping, started

from blindchi._scoring.by_files import load_state
from blindchi._session.packet import Packet
from blindchi._transport.envelope import seal


@pytest.fixture
def begun(cli):
    """Felix's offer: his code, and a function for Carol's first step."""
    Path("c.csv").write_text(csv_of(y=[0, 0, 1, 1]))
    Path("f.csv").write_text(csv_of(a=[0, 0, 1, 1], b=[0, 1, 0, 1]))

    def begin(*terms):
        outcome = cli("offer", "f.csv", *QUICK, *terms, "--state", "felix")
        code = re.search("code: (.*)", outcome.out)[1]

        def accept(*more, state="carol", code=code):
            options = [*QUICK, *terms, *more, "--label", "y", "--state", state, "--code", code]
            return cli("accept", "c.csv", file(0), *options)

        return code, accept

    return begin


def file(number):
    [path] = Path().glob(f"blindchi-*-{number}.msg")
    return path


@pytest.mark.heavy
def test_two_processes_match_scipy_on_partly_overlapping_rows(data, tmp_path, monkeypatch):
    def run(*arguments):
        with started(*arguments) as process:
            status, out, err = ended(process)
        assert status == 0, err
        return out

    monkeypatch.chdir(tmp_path)
    c, f = overlapping(data, tmp_path)
    terms = ["--id", "id", "--align", "psi"]
    Path("code").write_text(run("offer", "f.csv", *terms, "--state", "felix").split()[1])
    run(
        "accept",
        "c.csv",
        file(0),
        *terms,
        "--label",
        "y",
        "--state",
        "carol",
        "--code-file",
        "code",
    )
    for number in range(1, 7):
        out = run("step", "felix" if number % 2 else "carol", file(number), "--json")
    check_against_scipy({feature["name"]: feature for feature in json.loads(out)["features"]}, c, f)


def test_four_rounds_are_four_files_and_each_step_says_what_is_next(cli, begun):
    outcome = begun()[1]()
    for number, state, peer in [
        (1, "felix", "Felix"),
        (2, "carol", "Carol"),
        (3, "felix", "Felix"),
    ]:
        assert (
            f"Send {file(number)} to {peer}. When the reply comes, run: blindchi step"
            in outcome.err
        )
        outcome = cli("step", state, file(number))
    assert f"Send {file(4)} to Carol. You are done" in outcome.err
    assert cli("step", "carol", file(4), "--json").features["a"]["chi2"] == 4
    assert len(list(Path().glob("*.msg"))) == 5
    assert {Path(name).stat().st_mode & 0o777 for name in ("carol", "felix")} == {0o600}
    assert b"contingency" not in file(0).read_bytes()


@pytest.mark.parametrize("terms", [["--share"], ["--two-stream", "--protocol", "additive-fixed"]])
def test_the_remarks_by_files(cli, begun, terms):
    begun(*terms)[1]()
    results, number = [], 1
    while list(Path().glob(f"*-{number}.msg")):
        outcome = cli("step", "felix" if number % 2 else "carol", file(number), "--json")
        results += [outcome.features] if outcome.out.startswith("{") else []
        number += 1
    assert len(results) == 2
    hers = max(results, key=lambda features: "auc_gain" in features["a"])
    for feature in hers.values():  # He lacks her totals, and so cannot estimate these.
        del feature["auc_gain"], feature["worth_range"]
    assert results[0] == results[1]


def test_a_repeated_step_gives_the_same_file_at_any_later_time(cli, begun):
    code, accept = begun()
    steps = [
        accept,
        *(lambda k=k: cli("step", "felix" if k % 2 else "carol", file(k)) for k in (1, 2, 3)),
    ]
    for step in steps:
        step()
    files = {file(number): file(number).read_bytes() for number in range(5)}
    for path in files:
        path.unlink()
    assert begun()[0] == code
    assert [step().status for step in steps] == [0] * 4
    assert {path: path.read_bytes() for path in files} == files


def test_a_different_message_for_an_answered_step_is_refused(cli, begun):
    _, accept = begun()
    accept()
    cli("step", "felix", file(1))
    answer = file(2).read_bytes()
    accept(state="second")
    outcome = cli("step", "felix", file(1))
    assert (outcome.status, file(2).read_bytes()) == (3, answer)
    assert "reuse masks" in outcome.err


def test_mistakes_cost_nothing(cli, begun):
    code, accept = begun()
    accept(code="A" * 32).refused("the code is wrong")
    accept(code=code[:-1]).refused("copy all of it")
    accept("--label", "absent", "--no-header").refused("no column")
    assert not Path("carol").exists()
    assert accept(code=code.lower().replace("-", " ")).status == 0
    accept("--share").refused("belongs to another run")

    good = file(1).read_bytes()
    for data in [
        good[:-1],
        good + b"\0",
        good[:6] + b"\0\3" + good[8:],
        good[:50] + bytes(8) + good[58:],
    ]:
        Path("bad").write_bytes(data)
        cli("step", "felix", "bad").refused("changed on its way")
    cli("step", "felix", "f.csv").refused("not a blindchi message")
    cli("step", "felix", "absent").refused("absent")
    cli("step", "felix", file(0)).refused("one that you wrote")
    cli("step", file(1), "felix").refused("not a blindchi state")
    cli("step", "nobody", file(1)).refused("no state file")
    with FileLock("felix.lock"):
        cli("step", "felix", file(1)).refused("another step")
    Path("damaged").write_bytes(Path("felix").read_bytes()[:-1])
    cli("step", "damaged", file(1)).refused("damaged")
    assert cli("step", "felix", file(1)).status == 0


def test_carol_can_mend_her_options_and_try_again(begun):
    _, accept = begun()
    accept("--protocol", "counts").refused("--protocol is counts here and contingency there")
    assert accept().status == 0


def test_a_refusal_goes_back_as_a_file(cli, begun):
    Path("c.csv").write_text("id,y\na,0\nb,0\nc,1\nd,1\n")
    begun()[1]()
    cli("step", "felix", file(1)).refused("different IDs", "to tell Carol")
    cli("step", "carol", file(2)).refused("different IDs")


def test_a_table_that_changes_before_it_is_coded_can_be_put_back(cli, begun):
    Path("c.csv").write_text(csv_of(y=[0, 1] * 10))
    Path("f.csv").write_text(csv_of(a=[0, 1] * 10))
    begun("--align", "psi")[1]()
    table = Path("f.csv").read_text()
    Path("f.csv").write_text(table.replace("0,0", "0,1"))
    cli("step", "felix", file(1)).refused("changed since this run began")
    Path("f.csv").write_text(table)
    assert cli("step", "felix", file(1)).status == 0


# Dies at its n-th rename: the first saves the state, and the second writes the reply.
DOOMED = """
import os, pathlib, signal, sys
from blindchi._cli import main
replace, left = pathlib.Path.replace, [int(sys.argv[1])]
def doomed(*paths):
    left[0] -= 1
    return replace(*paths) if left[0] else os.kill(os.getpid(), signal.SIGKILL)
pathlib.Path.replace = doomed
main(sys.argv[2:])
"""


@pytest.mark.heavy
@pytest.mark.parametrize("rename", [1, 2])
def test_a_step_survives_being_killed(cli, begun, rename):
    begun()[1]()
    with started(rename, "step", "felix", file(1), command=[sys.executable, "-c", DOOMED]) as step:
        assert ended(step)[0] == -9
    assert not list(Path().glob("*-2.msg"))
    assert len(load_state(Path("felix")).received) == rename - 1
    for number in (1, 2, 3, 4):
        outcome = cli("step", "felix" if number % 2 else "carol", file(number), "--json")
    assert outcome.features["a"]["chi2"] == 4


def test_a_run_saved_in_format_1_can_be_finished(cli):
    """The samples stop after round 2, with Carol's key and Felix's masks in their states."""
    shutil.copytree(SAMPLES / "files-1", ".", dirs_exist_ok=True)
    for number in (2, 3, 4):
        outcome = cli(
            "step", "felix.state" if number % 2 else "carol.state", file(number), "--json"
        )
    assert (outcome.json["backend"], outcome.features["a"]["chi2"]) == ("paillier", 4)


def offer_and_accept(cli, his, hers=""):
    Path("t.csv").write_text(csv_of(y=[0, 1] * 10, a=[0, 1] * 10))
    shutil.copy(SAMPLES / "runs-1" / "own.py", ".")
    code = cli(*f"offer t.csv --id id --columns a --state felix {his}".split()).out.split()[1]
    line = f"accept t.csv {file(0)} --id id --label y --state carol --code {code} {hers}"
    return cli(*line.split())


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("his", "hers", "taken"),
    [
        ("--backend rlwe", "", "--protocol shares --backend rlwe"),
        ("--backend rlwe", "--numeric-label", "--backend rlwe"),
        ("--protocol counts --backend elgamal", "--protocol counts", "--backend elgamal"),
        ("--protocol counts --key-bits 2304", "", "--protocol counts --key-bits 2304"),
        ("--protocol level --ladder 0.5,0.1", "", "--protocol level --ladder 0.1,0.5"),
    ],
)
def test_accept_takes_and_shows_the_terms_that_carol_did_not_name(cli, his, hers, taken):
    assert f"note: taken from the offer: {taken}\n" in offer_and_accept(cli, his, hers).err
    number = 1
    while list(Path().glob(f"*-{number}.msg")):
        outcome = cli("step", "felix" if number % 2 else "carol", file(number), "--json")
        number += 1
    assert outcome.features["a"]["chi2"] == (None if "level" in his else pytest.approx(20))


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("his", "hers", "term"),
    [
        ("--align psi", "", "--align"),
        ("--share", "", "--share"),
        ("--two-stream", "", "--two-stream"),
        ("--key-bits 512 --insecure", "--insecure", "--key-bits"),
        ("--backend ideal --insecure", "--insecure", "--backend"),
        ("--protocol additive --insecure", "--insecure", "--protocol"),
        ("--protocol own.py:protocol", "", "--protocol"),
        ("--protocol counts", "--protocol contingency", "--protocol"),
        ("--protocol counts", "--numeric-label", "--protocol"),
    ],
)
def test_accept_takes_no_term_that_costs_her_anything_or_that_she_named(cli, his, hers, term):
    offer_and_accept(cli, his, hers).refused(f"the two sides disagree: {term} is")
    assert not Path("carol").exists()


@pytest.mark.parametrize("term", ["protocol", "backend", "key-bits", "ladder"])
@pytest.mark.parametrize("value", ["run.py:me", ["run.py:me"], {}, -1, None])
def test_an_offer_cannot_name_a_file_to_run(cli, term, value):
    Path("c.csv").write_text(csv_of(y=[0, 1]))
    Path("run.py").write_text("open('ran', 'w')")
    code = "A" * 32
    terms = {"version": 1, "protocol": "level", "backend": "paillier", term: value}
    Path("offer").write_bytes(seal(code, 0, Packet({"terms": terms}).encode()))
    line = f"accept c.csv offer --id id --label y --state carol --code {code}"
    cli(*line.split()).refused("disagree")
    assert not Path("ran").exists()
