"""Today's code and each release's, taken from git, work together over a link."""

import json
import shutil
import subprocess
from contextlib import ExitStack
from itertools import product

import pytest
from harness import ROOT, SAMPLES, scipy_test
from processes import COMMAND, ended, started
from saved_runs import FEATURES, LABELS

pytestmark = pytest.mark.heavy

RELEASES = ["777138d", "6657ea8"]
TERMS = {
    "default": [],
    "level": ["--protocol", "level", "--align", "psi", "--share"],
    "own": ["--protocol", "own.py:protocol", "--two-stream"],
}
LATER_TERMS = {
    "rlwe": ["--backend", "rlwe", "--key-bits", "64"],
    "shares": ["--protocol", "shares", "--align", "psi"],
}
SCORINGS = [*product(RELEASES, TERMS), *product(RELEASES[1:], LATER_TERMS)]


@pytest.fixture(scope="module")
def released(request, tmp_path_factory):
    """The command that runs the release, with today's libraries."""
    archive = subprocess.run(["git", "archive", request.param], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("this copy has no git history")
    folder = tmp_path_factory.mktemp("released")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    python = ["env", f"PYTHONPATH={folder}", COMMAND[0]]
    where = [*python, "-c", "import blindchi.spec; print(blindchi.spec.__file__)"]
    assert subprocess.check_output(where, cwd=folder.parent, text=True).startswith(str(folder))
    return [*python, *COMMAND[1:]]


def linked(released, older, his, hers):
    """What Carol prints, once both sides have ended well."""
    commands = {"Carol": COMMAND, "Felix": COMMAND, older: released}
    with ExitStack() as stack:
        felix = stack.enter_context(started(*his, command=commands["Felix"]))
        invite = ["--invite", felix.stdout.readline()]
        carol = stack.enter_context(started(*hers, *invite, "--json", command=commands["Carol"]))
        status, out, err = ended(carol)
        assert (status, ended(felix)[0]) == (0, 0), err
    return json.loads(out)


@pytest.mark.parametrize("older", ["Carol", "Felix"])
@pytest.mark.parametrize("released", RELEASES[1:], indirect=True)
def test_the_two_play_together(released, older, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    both = ["play", "set-intersection", "--key-bits", "256", "--insecure"]
    his, hers = [*both, "--felix", "9,1,4", "--listen"], [*both, "--carol", "4,7"]
    assert linked(released, older, his, hers)["carol"] == [4]


@pytest.mark.parametrize("older", ["Carol", "Felix"])
@pytest.mark.parametrize(("released", "terms"), SCORINGS, indirect=["released"])
def test_the_two_score_together(released, terms, older, tmp_path, monkeypatch):
    shutil.copytree(SAMPLES / "runs-1", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    both = ["--id", "id", "--key-bits", "320", "--insecure", *(TERMS | LATER_TERMS)[terms]]
    his, hers = ["serve", "features.csv", *both], ["score", "labels.csv", "--label", "y", *both]
    best = linked(released, older, his, hers)["features"][0]
    expected = scipy_test(list(LABELS.values()), [a for a, _ in FEATURES.values()]).statistic
    assert (best["name"], best["confidence"]) == ("a", 0.999)
    assert best["chi2"] == (None if terms == "level" else pytest.approx(expected))
