"""Under psi, Carol is told whom the data covers, and can have the common IDs."""

from pathlib import Path

import numpy as np
import pytest
from decisions import Case, on_one_machine, over_a_link

pytestmark = pytest.mark.filterwarnings("ignore::blindchi.Notice")

IDS = np.arange(100)
HIS = {"id": np.arange(60, 130), "x": np.arange(70) % 2}
QUICK = ["--id", "id", "--backend", "ideal", "--insecure"]
PSI = [*QUICK, "--align", "psi", "--min-overlap", "2"]


def test_the_rates_of_each_class_in_the_matched_rows_and_the_rest():
    hers = {"y": np.where(IDS >= 54, np.where(IDS < 90, "yes", "no"), "no")}
    hers_too, his = over_a_link(Case(hers, HIS, {"align": "psi", "share": True}))
    covered = hers_too.coverage
    assert (covered.rows, covered.matched) == (100, 40)
    assert covered.rates_matched == pytest.approx({"no": 0.25, "yes": 0.75})
    assert covered.rates_rest == pytest.approx({"no": 0.9, "yes": 0.1})
    assert "covers 40 of Carol's 100 rows" in str(hers_too)
    assert his.coverage is None


def test_a_numeric_label_gets_its_means():
    options = {"align": "psi", "numeric_label": True}
    covered = on_one_machine(Case({"y": IDS + 0.5}, HIS, options)).coverage
    assert (covered.mean_matched, covered.mean_rest) == pytest.approx((80, 30))


def test_there_is_no_rest_if_every_row_matched_and_no_coverage_without_psi():
    hers, his = {"y": IDS % 2}, {"id": IDS, "x": IDS % 3}
    assert on_one_machine(Case(hers, his, {"align": "psi"})).coverage.rates_rest is None
    assert on_one_machine(Case(hers, {"x": IDS % 3}, {})).coverage is None


@pytest.fixture
def tables(cli):
    Path("c.csv").write_text('id,y\n007,1\nhers,0\n"Zoë, J",0\n=1+1,1\n-7,0\n', "utf-8")
    Path("f.csv").write_text('id,x\n-7,0\n=1+1,1\nhis,1\n"Zoë, J",0\n007,1\n', "utf-8")


COMMON = ["id", "007", '"Zoë, J"', "'=1+1", "-7"]


def written():
    return Path("common.csv").read_text("utf-8-sig").splitlines()


def test_matched_has_the_common_ids_as_her_table_does(cli, tables):
    outcome = cli("run", "c.csv", "f.csv", "--label", "y", *PSI, "--matched", "common.csv")
    assert written() == COMMON
    assert "an apostrophe is put before 1 ID" in outcome.err


@pytest.mark.parametrize("where", ["accept", "step"])
def test_matched_by_files(cli, tables, where):
    option = ["--matched", "common.csv"]
    code = cli("offer", "f.csv", *PSI, "--state", "felix").out.split("code: ")[1].split()[0]
    [offer] = Path().glob("*-0.msg")
    hers = ["--label", "y", *PSI, "--state", "carol", "--code", code]
    assert cli("accept", "c.csv", offer, *hers, *option * (where == "accept")).status == 0
    for number, state in enumerate(["felix", "carol"] * 3, 1):
        [message] = Path().glob(f"*-{number}.msg")
        is_asked = where == "step" and number == 6
        assert cli("step", state, message, *option * is_asked).status == 0
    assert written() == COMMON
    cli("step", "felix", *Path().glob("*-5.msg"), *option).refused("--matched")


def test_matched_is_refused_before_the_run_if_it_cannot_be_written(cli, tables):
    run = ["run", "c.csv", "f.csv", "--label", "y"]
    cli(*run, *QUICK, "--matched", "common.csv").refused("--align psi")
    cli(*run, *PSI, "--matched", "c.csv").refused("c.csv")
    cli(*run, *PSI, "--matched", "absent/common.csv").refused("absent")
    cli(*run, *PSI, "--matched", "same.csv", "--out", "same.csv").refused("same.csv")
    assert Path("c.csv").read_text("utf-8").startswith("id,y\n")
