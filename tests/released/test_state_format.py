"""What a state file calls things is fixed, whatever Python calls them."""

import shutil
from pathlib import Path

import attrs
import pytest
from harness import SAMPLES

import blindchi
from blindchi._scoring.by_files import load_state
from blindchi._scoring.options import Resources
from blindchi._scoring.saved_setup import STORED_OPTIONS, Setup
from blindchi._scoring.settings import Settings
from blindchi._session.state import State

pytestmark = pytest.mark.filterwarnings("ignore::blindchi.Notice")

STATES = sorted(SAMPLES.glob("runs-[2-9]/*/*.state"))


def test_every_option_but_the_resources_is_stored():
    stored = sorted(STORED_OPTIONS.values())
    assert stored == sorted(attrs.fields_dict(Settings).keys() - Resources.__annotations__.keys())


@pytest.mark.parametrize("sample", STATES, ids=lambda path: "/".join(path.parts[-3:]))
def test_a_state_is_saved_as_its_sample_was(sample, tmp_path):
    state = load_state(sample)
    state.setup = Setup.decode(state.setup).encode()
    state.save(tmp_path / "state")
    assert (tmp_path / "state").read_bytes() == sample.read_bytes()


def test_the_order_of_the_journal_does_not_matter(tmp_path, monkeypatch):
    shutil.copytree(SAMPLES / "runs-2", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    path = Path("psi-share/6.state")
    state = load_state(path)
    state.journal = dict(reversed(state.journal.items()))
    state.save(path)
    assert blindchi.step(path, "psi-share/7.msg").result.rows == 24


def test_each_client_refuses_the_states_of_others(tmp_path):
    state = load_state(STATES[0])
    state.client = "another"
    state.save(tmp_path / "state")
    with pytest.raises(blindchi.UsageError, match="another kind of run"):
        blindchi.step(tmp_path / "state", STATES[0].with_suffix(".msg"))
    with pytest.raises(blindchi.UsageError, match="another kind of run"):
        State.load(SAMPLES / "runs-1/psi/0.state")
