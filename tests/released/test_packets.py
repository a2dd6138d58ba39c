"""Today's code sends the bytes that the saved runs hold, given the same random draws."""

import shutil
from pathlib import Path

import attrs
import pytest
from harness import SAMPLES

from blindchi._scoring import entries
from blindchi._scoring.by_files import endpoint_for, load_state
from blindchi._session.drivers import ScriptRunner
from blindchi._session.journal import KeptJournal
from blindchi._session.packet import Packet
from blindchi._transport.envelope import unseal

pytestmark = [pytest.mark.heavy, pytest.mark.filterwarnings("ignore::blindchi.Notice")]

FILES = [str(path.relative_to(SAMPLES)) for path in sorted(SAMPLES.glob("runs-*/*/*.msg"))]
DETERMINISTIC = {entries.COLUMNS, entries.BLINDED_AGAIN, entries.MATCHES}
LATER_TERMS = {"runs-1": ["fingerprint", "source"], "runs-3": ["source"]}
"""What the release that saved each did not yet say of a user's protocol."""


@pytest.mark.parametrize("file", FILES)
def test_a_replay_sends_the_saved_packet(file, tmp_path, monkeypatch):
    """Only the entries that hold draws are given to it. It must work the others out again."""
    samples, run, name = Path(file).parts
    shutil.copytree(SAMPLES / samples, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    message = Path(run, name)
    state = load_state(message.with_suffix(".state"))
    journal = {key: entry for key, entry in state.journal.items() if key not in DETERMINISTIC}
    endpoint = endpoint_for(state)
    endpoint.journal = KeptJournal(journal)
    later = LATER_TERMS.get(samples, ())
    values = {name: own for name, own in endpoint.parameters.values.items() if name not in later}
    endpoint.parameters = attrs.evolve(endpoint.parameters, values=values)

    runner = ScriptRunner(endpoint)
    for data in state.received:
        runner.receive([data])
    assert b"".join(runner.outgoing) == unseal(state.code, message.read_bytes())[1]
    assert encoded(journal) == encoded(state.journal)


def encoded(journal):
    return {name: Packet.encode(entry) for name, entry in journal.items()}
