"""Today's code and the first release's, taken from git, score together over a link."""

import io
import json
import shutil
import subprocess
import tarfile
from contextlib import ExitStack

import pytest
from harness import ROOT, SAMPLES, scipy_test
from processes import COMMAND, ended, started
from saved_runs import FEATURES, LABELS

RELEASE = "777138d"
TERMS = {
    "default": [],
    "level": ["--protocol", "level", "--align", "psi", "--share"],
    "own": ["--protocol", "own.py:protocol", "--two-stream"],
}


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """The command that runs the release, with today's libraries."""
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("this copy has no git history")
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    python = ["env", f"PYTHONPATH={folder}", COMMAND[0]]
    where = [*python, "-c", "import blindchi.spec; print(blindchi.spec.__file__)"]
    assert subprocess.check_output(where, cwd=folder.parent, text=True).startswith(str(folder))
    return [*python, *COMMAND[1:]]


@pytest.mark.parametrize("older", ["Carol", "Felix"])
@pytest.mark.parametrize("terms", TERMS)
def test_the_two_score_together(released, terms, older, tmp_path, monkeypatch):
    shutil.copytree(SAMPLES / "runs-1", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    commands = {"Carol": COMMAND, "Felix": COMMAND, older: released}
    both = ["--id", "id", "--key-bits", "320", "--insecure", *TERMS[terms]]
    with ExitStack() as stack:
        felix = stack.enter_context(
            started("serve", "features.csv", *both, command=commands["Felix"])
        )
        hers = ["--label", "y", "--json", "--invite", felix.stdout.readline()]
        carol = stack.enter_context(
            started("score", "labels.csv", *both, *hers, command=commands["Carol"])
        )
        status, out, err = ended(carol)
        assert (status, ended(felix)[0]) == (0, 0), err
    best = json.loads(out)["features"][0]
    expected = scipy_test(list(LABELS.values()), [a for a, _ in FEATURES.values()]).statistic
    assert (best["name"], best["confidence"]) == ("a", 0.999)
    assert best["chi2"] == (None if terms == "level" else pytest.approx(expected))
