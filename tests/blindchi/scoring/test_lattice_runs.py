"""--backend rlwe, from end to end."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from harness import csv_of, plan_of, run, tables
from hypothesis import given, settings

import blindchi
from blindchi.backends.schemes.rlwe import sums

pytestmark = pytest.mark.filterwarnings("ignore::blindchi.Notice")

DICE = np.random.default_rng(2)
OWN = DICE.normal(size=400)
HERS = {"id": range(400), "y": 1 * (DICE.normal(size=400) < OWN), "own": OWN}
HERS |= {"p": 1 / (1 + np.exp(-OWN)), "three": DICE.integers(0, 3, 400), "amount": 3 * OWN + 1}
HIS = {"id": range(400), "copy": OWN, "coin": DICE.integers(0, 2, 400)}


def scores(result):
    return {own.name: (own.chi2, own.f_statistic, own.p_value) for own in result.features}


@pytest.mark.heavy
@given(tables())
@settings(max_examples=40)
def test_it_gives_the_same_chi_squared_as_contingency(table):
    sizes, c, f = table
    ours = run(plan_of("shares", "rlwe", 64, **sizes), c, f)
    theirs = run(plan_of("contingency", "ideal", 640, **sizes), c, f)
    assert ours == pytest.approx(theirs, abs=2**-47, rel=0)


@pytest.mark.heavy
@pytest.mark.parametrize(
    "options",
    [
        {"label": "y"},
        {"label": "three"},
        {"label": "y", "given": "own"},
        {"label": "three", "given": "own"},
        {"label": "y", "baseline": "p"},
        {"label": "amount", "numeric_label": True},
    ],
)
def test_every_kind_of_label_scores_as_without_encryption(options):
    result = blindchi.run(HERS, HIS, id="id", backend="rlwe", **options)
    plain = blindchi.run(HERS, HIS, id="id", backend="ideal", key_bits=1024, **options)
    assert (result.protocol, result.backend, result.key_bits) == ("shares", "rlwe", 8192)
    assert scores(result) == scores(plain)


@pytest.mark.heavy
def test_over_a_link_and_by_files(tmp_path):
    his, hers = {"id": "id", "backend": "rlwe"}, {"label": "y", "given": "own"}
    expected = scores(blindchi.run(HERS, HIS, **his, **hers))
    with pytest.warns(blindchi.Notice, match="16"):
        server = blindchi.serve(HIS, **his)
    with ThreadPoolExecutor() as pool:
        served = pool.submit(server.wait)
        assert scores(blindchi.score(HERS, server.invite, **his, **hers)) == expected
        served.result()

    for name, table in {"c.csv": HERS, "f.csv": HIS}.items():
        (tmp_path / name).write_text(csv_of(**{k: v for k, v in table.items() if k != "id"}))
    states = [tmp_path / "felix", tmp_path / "carol"]
    done = blindchi.offer(tmp_path / "f.csv", state=states[0], **his)
    done = blindchi.accept(
        tmp_path / "c.csv", done.send, code=done.code, state=states[1], **his, **hers
    )
    while not done.result:
        done = blindchi.step(states[0], done.send)
        states.reverse()
    assert scores(done.result) == expected


def test_its_chunks_go_to_the_executor(monkeypatch):
    class Counting(ThreadPoolExecutor):
        tasks = 0

        def submit(self, task):
            self.tasks += 1
            return super().submit(task)

    monkeypatch.setattr(sums, "_WORTH_SPREADING", 0)
    monkeypatch.setattr(sums, "_BLOCKS", 2)
    options = {"id": "id", "label": "three", "backend": "rlwe", "key_bits": 64}
    steps = []
    with Counting(2) as executor:
        result = blindchi.run(HERS, HIS, executor=executor, progress=steps.append, **options)
    assert scores(result) == scores(blindchi.run(HERS, HIS, jobs=1, **options))
    assert executor.tasks > 20
    assert {"encrypting", "summing", "decrypting"} <= {step.activity for step in steps}


@pytest.mark.heavy
def test_what_it_cannot_do_is_refused_with_the_reason(cli):
    rlwe = ["demo", "--backend", "rlwe"]
    cli(*rlwe, "--protocol", "contingency").refused("single encrypted", "--protocol shares")
    cli(*rlwe, "--ladder", "0.1").refused("--protocol level")
    with pytest.raises(blindchi.UsageError, match="work out a key of rlwe"):
        blindchi.serve(HIS, id="id", backend="rlwe", share=True)
    cli(*rlwe, "--key-bits", 3072).refused("power of 2")
    cli("audit", "counts", "--backend", "rlwe").refused("single encrypted")
    assert cli("demo", "--json").json["backend"] == "paillier"


def test_its_rounds_can_be_played():
    sizes = {"n": 4, "classes": 2, "levels": [2]}
    inputs = {"carol": {"c": [[0, 0, 1, 1]]}, "felix": {"f": [[0, 0, 1, 1]]}}
    played = blindchi.play("shares", **inputs, backend="rlwe", key_bits=64, parameters=sizes)
    assert played.carol == [4]
