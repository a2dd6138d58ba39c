import gc
import json
import os
from pathlib import Path
from random import Random
from types import SimpleNamespace
from typing import NamedTuple

import pytest
from audits import shared_audit
from hypothesis import HealthCheck, settings

from blindchi._cli import main
from blindchi.backends.sampling import randomised_response

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")
gc.set_threshold(20_000)  # The prover and the simulators make many small objects, in few cycles.


def pytest_collection_modifyitems(items):
    """The longest goes first, or at the end one worker would wait for it."""
    items.sort(key=lambda item: item.path.name != "test_install.py")


@pytest.fixture(scope="session")
def data():
    """The public data sets, which are not part of this repository."""
    folder = Path(os.environ.get("BLINDCHI_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public data sets are absent: set BLINDCHI_DATA")
    return folder


@pytest.fixture
def seeded_noise(monkeypatch):
    """Randomised response takes no seed, so stand in for the operating system."""
    monkeypatch.setattr(
        randomised_response, "secrets", SimpleNamespace(token_bytes=Random(0).randbytes)
    )


@pytest.fixture
def shared_audits(monkeypatch):
    """For the audits that a command or a lesson runs."""
    for user in ("blindchi.simulators", "blindchi._teaching.verdict"):
        monkeypatch.setattr(f"{user}.audit", shared_audit)


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    @property
    def features(self):
        return {feature["name"]: feature for feature in self.json["features"]}

    def refused(self, *words):
        assert (self.status, self.out) == (2, ""), self
        for word in words:
            assert word in self.err


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        try:
            status = main([*map(str, arguments)])
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capsys.readouterr())

    return call


@pytest.fixture
def score(cli):
    """Score the text of a labels file and a features file, or of one file that is both."""

    def call(labels, features=None, *options, rows=("--id", "id"), label="y"):
        for name, text in [("c.csv", labels), ("f.csv", features or "")]:
            Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
        second = "c.csv" if features is None else "f.csv"
        quick = ["--backend", "ideal", "--insecure", "--json"]
        return cli("run", "c.csv", second, *rows, "--label", label, *quick, *options)

    return call
