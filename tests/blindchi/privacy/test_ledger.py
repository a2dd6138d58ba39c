"""The ledger, and the noised copy."""

import csv
import json
import math
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import pytest
from harness import SAMPLES, csv_of
from processes import call, ended, started
from scipy.stats import binomtest

import blindchi
from blindchi._privacy import ledger

pytestmark = pytest.mark.filterwarnings("ignore::blindchi.Notice")

HIS = {"id": "id", "levels": "levels.toml", "ledger": "L"}
RUN = ["run", "c.csv", "f.csv", "--id", "id", "--label", "y", "--levels", "levels.toml"]
RUN += ["--ledger", "L", "--json"]
NOISE = ["noise", "f.csv", "--id", "id", "--levels", "levels.toml", "--out", "copy.csv"]


@pytest.fixture(autouse=True)
def _files(cli):
    Path("c.csv").write_text(csv_of(y=[0, 1] * 10))
    Path("f.csv").write_text(csv_of(a=[0, 1] * 10, b=[5, 50] * 10))
    Path("levels.toml").write_text("[a]\nlevels = [0, 1]\n[b]\ncuts = [10]")
    assert cli("ledger", "L", "--budget", 1.5).status == 0


def costs():
    return [own.rho for own in blindchi.ledger("L").charges]


def test_runs_are_charged_until_the_budget_is_spent(cli):
    assert cli(*RUN, "--spend", 1).status == cli(*RUN, "--spend", 1).status == 0
    assert costs() == [Fraction(2, 83)] * 2  # σ² = ⌈2 / 0.0243559⌉.
    before = Path("L").read_bytes()
    cli(*RUN, "--spend", 1).refused("over its budget of 1.5")
    assert Path("L").read_bytes() == before
    shown = cli("ledger", "L").out
    assert shown.startswith("Spent: ε = 1.45 of 1.5")
    assert shown.count("'a', 'b'") == 2
    room = float(shown.rpartition("--spend of ")[2].rstrip(".\n"))
    cli(*RUN, "--spend", room + 0.002).refused("over its budget")
    assert cli(*RUN, "--spend", room).status == 0


def test_noise_on_rows_costs_half_of_each_epsilon_squared(cli):
    quick = ["--backend", "ideal", "--withhold-clean", "--epsilon", "0.1,0.2"]
    assert cli(*RUN, *quick, "--fraction", 0.5).status == 0
    assert costs() == [2 * Fraction(1 + 4, 200)]


@pytest.mark.parametrize(
    "options",
    [[], ["--epsilon", 0.1], ["--withhold-clean", "--fraction", 0.5], ["--protocol", "level"]],
)
def test_any_other_run_is_refused(cli, options):
    cli(*RUN, *options).refused("no ε bounds this run")


def test_so_is_one_with_a_column_whose_levels_are_not_fixed(cli):
    Path("levels.toml").write_text("[a]\nlevels = [0, 1]")
    cli(*RUN, "--epsilon", 0.1, "--withhold-clean").refused("leaves out 'b'")
    assert costs() == []


def test_the_refusal_comes_before_any_invite_or_offer(cli):
    his = ["f.csv", "--id", "id", "--levels", "levels.toml", "--ledger", "L", "--spend", 2]
    cli("serve", *his, "--invite-file", "invite").refused("over its budget")
    cli("offer", *his, "--state", "state").refused("over its budget")
    assert not any(Path().glob("*.msg"))
    assert not Path("invite").exists()


def offered(name, **options):
    first = blindchi.offer("f.csv", state=f"his-{name}", spend=1.4, **HIS)
    return blindchi.accept(
        "c.csv", first.send, code=first.code, id="id", state=name, **options
    ).send


def reply_to(message):
    return Path(str(message).replace("-1.msg", "-2.msg"))


def test_an_offer_costs_nothing_and_a_repeated_step_no_more():
    message = offered("one", columns=["b"])
    assert costs() == []
    shutil.copy("his-one", "older")
    answer = blindchi.step("his-one", message).send.read_bytes()
    assert blindchi.step("his-one", message).send.read_bytes() == answer
    [charge] = blindchi.ledger("L").charges
    assert (charge.columns, charge.rho) == (("b",), Fraction(1, 44))
    # A state file from before the answer draws new noise, and so must pay again.
    blindchi.step("older", message)
    assert len(costs()) == 2


@pytest.mark.heavy
def test_two_runs_at_once_cannot_overspend():
    """Each passed the check before its offer. Both are slow between reading and writing."""
    steps = [(f"his-{name}", offered(name)) for name in ("one", "two")]
    slow = (
        "import time; from blindchi._privacy import ledger; real = ledger._save\n"
        "ledger._save = lambda *own: time.sleep(1) or real(*own)"
    )
    with ThreadPoolExecutor() as pool:
        outcomes = [*pool.map(lambda own: call("step", *own, prelude=slow), steps)]
    assert sorted(status for status, _, _ in outcomes) == [0, 2]
    assert len(costs()) == 1
    [(state, message)] = (step for step, own in zip(steps, outcomes, strict=True) if own[0])
    with pytest.raises(blindchi.PeerError, match="ledger cannot pay"):
        blindchi.step(state.removeprefix("his-"), reply_to(message))


@pytest.mark.heavy
@pytest.mark.parametrize("moment", ["before", "after"])
@pytest.mark.parametrize("write", [1, 2, 3])
def test_a_kill_never_leaves_an_answer_that_is_not_charged(write, moment):
    """The step writes the ledger, the state and the answer. It is killed around each."""
    message = offered("one")
    killing = f"""
import os, signal; from blindchi._base import atomic
real, calls = atomic.replace, []
def replace(*arguments, **options):
    calls.append(1)
    if len(calls) != {write} or {moment == "after"}: real(*arguments, **options)
    if len(calls) == {write}: os.kill(os.getpid(), signal.SIGKILL)
atomic.replace = replace"""
    assert call("step", "his-one", message, prelude=killing)[0] == -9
    assert reply_to(message).exists() == ((write, moment) == (3, "after"))
    assert len(costs()) == ((write, moment) != (1, "before"))


@pytest.mark.heavy
def test_over_a_link_the_charge_is_on_disk_before_the_answer_leaves():
    killing = (
        "import os, sys; from blindchi._privacy import ledger; from blindchi._cli import main\n"
        "ledger._save = lambda *_: os.kill(os.getpid(), 9)\nmain()"
    )
    his = ["f.csv", "--id", "id", "--levels", "levels.toml", "--ledger", "L", "--spend", 1]
    with started("serve", *his, command=[sys.executable, "-c", killing]) as felix:
        invite = next(word for line in felix.stdout for word in line.split() if "://" in word)
        with pytest.raises(blindchi.PeerError):
            blindchi.score("c.csv", invite, id="id", protocol="private")
        assert ended(felix)[0] == -9


def test_a_ledger_is_never_replaced(cli):
    before = Path("L").read_bytes()
    cli("ledger", "L", "--budget", 50).refused("would forget")
    cli("ledger", "c.csv", "--budget", 1).refused("exists")
    shutil.copy("L", "L.json")
    cli(*RUN, "--spend", 1, "--ledger", "L.json", "--out", "L.json").refused("is an input")
    with pytest.raises(blindchi.UsageError, match="is an input"):
        blindchi.offer("f.csv", state="L", spend=1, **HIS)
    assert Path("L").read_bytes() == before
    Path("twin").hardlink_to("L")
    cli(*RUN, "--spend", 1).refused("hard link")


def test_bad_ledgers(cli):
    cli("ledger", "absent").refused("--budget EPSILON")
    cli(*RUN, "--spend", 1, "--ledger", "absent").refused("--budget EPSILON")
    cli("ledger", "c.csv").refused("not a ledger")
    cli("ledger", "new", "--budget", "nan").refused("from 0.001 to 50")
    cli("ledger", "no/folder", "--budget", 1).refused("folder does not exist")
    text = (SAMPLES / "ledger-1.json").read_text()
    for old, new, words in [
        ('"format": 1', '"format": 2', "Upgrade"),
        ('"rho": "', '"rho": "-', "damaged"),
        ('"budget": 3.0', '"budget": 1e999', "damaged"),
        ("\n  ]\n", '], "charges": []', "damaged"),
    ]:
        assert old in text
        Path("L").write_text(text.replace(old, new))
        cli("ledger", "L").refused(words)


def test_the_sample_opens_whole_and_takes_a_charge():
    shutil.copy(SAMPLES / "ledger-1.json", "L")
    saved = json.loads(Path("L").read_text())
    ledger.charge(Path("L"), "a copy", ["a"], Fraction(1, 1000), "new")
    later = json.loads(Path("L").read_text())
    assert later["charges"].pop()["rho"] == "1/1000"
    assert later == saved
    assert len(saved["charges"]) == 2


def test_a_copy_has_each_value_as_often_as_epsilon_says(cli, seeded_noise):
    rows = [f"{k:04},{k % 2},{k % 2 * 50},secret {k}\n" for k in reversed(range(4000))]
    Path("f.csv").write_text("".join(["id,a,b,note\n", *rows]))
    outcome = cli(*NOISE, "--epsilon", 1)
    assert "does not fix 'note'" in outcome.err
    assert "ε = 2 a row in all" in outcome.err
    header, *copy = csv.reader(Path("copy.csv").read_text().splitlines())
    assert header == ["id", "a", "b"]
    assert [own[0] for own in copy] == [f"{k:04}" for k in range(4000)]
    for place, names in [(1, ["0", "1"]), (2, ["up to 10", "over 10"])]:
        assert {own[place] for own in copy} == set(names)
        true = sum(own[place] == names[int(own[0]) % 2] for own in copy)
        assert binomtest(true, 4000, math.e / (1 + math.e)).pvalue > 0.001


def test_a_copy_is_charged_once_and_can_then_be_offered(cli):
    cli(*NOISE, "--epsilon", 1, "--ledger", "L").refused("over its budget")
    assert not Path("copy.csv").exists()
    assert cli(*NOISE, "--epsilon", 0.2, "--ledger", "L").status == 0
    copy = Path("copy.csv").read_bytes()
    cli(*NOISE, "--epsilon", 0.1, "--ledger", "L").refused("cannot be drawn again")
    assert (Path("copy.csv").read_bytes(), costs()) == (copy, [Fraction(1, 25)])
    offer = blindchi.inspect("copy.csv", id="id")
    assert [(own.name, own.needs_naming) for own in offer.columns] == [("a", False), ("b", False)]


def test_bad_options_for_a_copy(cli):
    cli(*NOISE, "--epsilon", "1,2").refused("one --epsilon")
    cli(*NOISE, "--epsilon", 0).refused("from 0.001")
    cli(*NOISE, "--epsilon", 1, "--out", "f.csv").refused("is an input")
    cli(*NOISE, "--epsilon", 1, "--out", "copy.xlsx").refused("end in .csv")
    with pytest.raises(blindchi.UsageError, match="needs --levels"):
        blindchi.noise("f.csv", id="id", epsilon=1, out="copy.csv")


def test_no_other_output_replaces_a_ledger(cli):
    cli("ledger", "old.json", "--budget", 1)
    before = Path("old.json").read_bytes()
    cli(*RUN, "--spend", 1, "--out", "old.json").refused("old.json is a ledger")
    assert (Path("old.json").read_bytes(), costs()) == (before, [])
