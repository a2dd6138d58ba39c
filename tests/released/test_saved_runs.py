"""A run by files saved in any version of the state file can be finished, from any step."""

import shutil
from pathlib import Path

import pytest
from harness import SAMPLES, scipy_test
from saved_runs import FEATURES, LABELS, RUNS

import blindchi
from blindchi._scoring.by_files import load_state

pytestmark = pytest.mark.filterwarnings("ignore::blindchi.Notice")

STEPS = [
    (path.parent.parent.name, path.parent.name, int(path.stem))
    for path in sorted(SAMPLES.glob("runs-*/*/[1-9].msg"))
]


def check(result, options):
    assert sorted(f.name for f in result.features) == options.get("columns", ["a", "b"])
    for feature in result.features:
        column = [row["ab".index(feature.name)] for row in FEATURES.values()]
        expected = scipy_test(list(LABELS.values()), column).statistic
        if "ladder" in options:
            assert (feature.cramers_v_at_least, expected > len(LABELS) / 4) == (0.5, True)
        else:
            assert feature.chi2 == pytest.approx(expected, abs=1e-9)


def test_every_kind_of_run_has_a_sample():
    assert {name for _, name, _ in STEPS} == RUNS.keys()


@pytest.mark.heavy
@pytest.mark.parametrize(("samples", "name", "number"), STEPS)
def test_a_saved_run_finishes(samples, name, number, tmp_path, monkeypatch):
    shutil.copytree(SAMPLES / samples, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    listener, speaker = (Path(name, f"{k}.state") for k in (number - 1, number))
    message, results = Path(name, f"{number}.msg"), {}
    while message:
        done = blindchi.step(listener, message)
        if done.result:
            results[done.peer] = done.result
        message, listener, speaker = done.send, speaker, listener
    assert done.finished
    assert results
    for result in results.values():
        check(result, RUNS[name])


@pytest.mark.heavy
@pytest.mark.parametrize("name", RUNS)
def test_a_saved_offer_is_accepted(name, tmp_path, monkeypatch):
    shutil.copytree(min(SAMPLES.glob(f"runs-*/{name}")).parent, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    states = [Path(name, "0.state"), Path("carol.state")]
    options = {"id": "id", "key_bits": 320, "insecure": True, "label": "y", **RUNS[name]}
    code = load_state(states[0]).code
    done = blindchi.accept("labels.csv", f"{name}/0.msg", code=code, state=states[1], **options)
    while not done.result:
        done = blindchi.step(states[0], done.send)
        states.reverse()
    check(done.result, RUNS[name])
