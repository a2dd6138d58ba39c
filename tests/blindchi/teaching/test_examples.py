"""`examples`. test_docs.py runs the commands in its pages."""

from pathlib import Path

import pandas as pd
import pytest
from harness import check_against_scipy

import blindchi
from blindchi._base.loading import named_protocol
from blindchi.simulators import audit

BROKEN_RULES = {
    "in_the_clear": "encrypted",
    "stale": "refreshed",
    "short_mask": "wide enough",
    "one_pad": "used once",
    "zero": "unit",
}


@pytest.mark.heavy
@pytest.mark.parametrize(("name", "rule"), BROKEN_RULES.items())
def test_each_exercise_leaks_and_its_solution_is_proved(tmp_path, name, rule):
    blindchi.examples(tmp_path)
    exercise = named_protocol(f"{tmp_path}/exercises.py:{name}")
    report = audit(exercise, methods=["static", "claims", "exact"])
    assert (report.verdict, report.findings[0].rule) == ("leak found", rule)
    solution = named_protocol(f"{tmp_path}/solutions.py:{name}")
    assert audit(solution, methods=["static", "claims"]).proof.proved


def test_the_data_is_the_demos(cli):
    cli("examples", ".")
    labels, features = pd.read_csv("labels.csv"), pd.read_csv("features.csv", dtype=str)
    assert [*labels] == ["id", "y"]
    quick = ["--backend", "ideal", "--json"]
    scored = cli("run", "labels.csv", "features.csv", "--id", "id", "--label", "y", *quick).features
    assert scored == cli("demo", *quick).features
    features = features.astype({"id": labels["id"].dtype}).set_index("id").loc[labels["id"]]
    check_against_scipy(scored, labels["y"], features.fillna("").to_dict("list"))


def test_a_students_work_is_never_overwritten(cli):
    cli("examples", "work")
    Path("work/exercises.py").write_text("mine")
    Path("work/dot.py").unlink()
    again = cli("examples", "work")
    assert "your own 'exercises.py' stayed" in again.err
    assert Path("work/exercises.py").read_text() == "mine"
    assert Path("work/dot.py").exists()
    cli("examples", "work/dot.py").refused("dot.py")
