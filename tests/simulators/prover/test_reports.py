"""The written proof, time limits, and the check before real data."""

import json
import re
import threading

import pytest
import subprotocols
from harness import csv_of
from well_known import Answer, Overlap, dot, product_to_shares

from blindchi.backends import get_backend
from blindchi.engine import Plan
from blindchi.simulators import AuditError, audit
from blindchi.simulators.prover.preflight import broken_rules
from blindchi.simulators.prover.proving import Prover
from blindchi.spec import FELIX, Output, Protocol, derive
from blindchi.spec.protocols import PROTOCOLS

pytestmark = pytest.mark.usefixtures("shared_audits")

PROOF = ["--methods", "static,claims"]


@pytest.mark.heavy
def test_the_argument_goes_game_by_game_for_both_parties(cli):
    text = " ".join(cli("audit", "multiplicative-fixed", *PROOF, "--proof").out.split())
    carols, felixs = text.split("Privacy: ")[1:]
    assert re.findall(r"Game (\d)\.", carols) == re.findall(r"Game (\d)\.", felixs) == [*"0123"]
    assert carols.index("`chi2` of round 4") < carols.index("`count` of round 2")
    assert "no longer uses Carol's secret key" in felixs
    assert "has no prime factor below 2^1023" in text
    assert "at n = 1000 are q = 1,006, m = 1,006" in felixs  # n + 1 ciphertexts, and then five.


def test_the_bound_is_a_figure():
    report = audit(product_to_shares(spare_bits=50), methods=["static", "claims"])
    # The quotient is below 252, and ρ below 251 · 2^50.
    assert report.sections[0].bound == pytest.approx(2**-50, rel=0.01)
    assert "ε ≤ 2^-50" in " ".join(str(report.proof.argument).split())


def test_latex_has_nothing_of_the_specs_but_text():
    start = Overlap()
    protocol = start.with_an_aside(
        start.f.sum() + FELIX.uniform(r"}\input{x}%ρ$", start.pk.modulus)
    )
    latex = audit(protocol, methods=["static", "claims"]).proof.argument.to_latex()
    assert latex.isascii()
    assert r"\}\textbackslash{}input\{x\}\%$\rho$\$" in latex
    assert latex.count(r"\begin{") == latex.count(r"\end{") > 3


@pytest.mark.heavy
def test_latex_is_the_argument_alone_and_json_can_hold_it_too(cli):
    latex = cli("audit", "additive", *PROOF, "--format", "latex")
    assert (latex.status, latex.out.splitlines()[0]) == (1, r"\documentclass{article}")
    assert (
        "Game 0."
        in json.loads(cli("audit", "additive", *PROOF, "--proof", "--json").out)["argument"]
    )


def endless(value):
    while True:
        value = [*value] if isinstance(value, list) else value


def never_ending():
    start = Overlap()
    stuck = FELIX.compute(endless, start.f).vector(start.n)
    two = Answer(reply=(start.total + stuck.sum()).refresh())
    output = Output(start.pk.decrypt(two.reply), ideal=dot, of=[start.c, start.f])
    return Protocol(name="p", rounds=[start.one, two], outputs=[output])


@pytest.mark.heavy
def test_a_step_that_never_ends_is_stopped_in_any_thread_and_the_report_still_comes():
    reports = []
    thread = threading.Thread(target=lambda: reports.append(audit(never_ending(), time_limit=1)))
    thread.start()
    thread.join()
    [report] = reports
    assert (report.verdict, report.findings[-1].rule) == ("claim not upheld", "unchecked")
    assert ["time limit" in " ".join(own.coverage) for own in report.sections[1:]] == [True] * 3


@pytest.mark.heavy
def test_a_prover_that_runs_out_of_time_is_no_fault_of_the_protocol(monkeypatch):
    attempt = Prover.attempt

    def stuck(prover, obligation, *work):
        return (
            endless(0)
            if "output is" in obligation.statement
            else attempt(prover, obligation, *work)
        )

    monkeypatch.setattr(Prover, "attempt", stuck)
    report = audit(subprotocols.multiplication(), methods=["static", "claims"], time_limit=1.5)
    assert (report.verdict, report.proof.proved) == ("no leak found", False)
    assert "it ran out of time. Fix smaller sizes" in str(report)


def test_a_public_step_that_never_ends():
    start = Overlap()
    protocol = start.with_an_aside(FELIX.uniform("r", derive(endless, start.n)))
    with pytest.raises(AuditError, match="time limit"):
        audit(protocol, time_limit=0.5)


@pytest.mark.parametrize("claimed", [True, False])
def test_the_rules_are_checked_at_a_runs_own_sizes(claimed):
    start = Overlap()
    secret = start.f.sum().within(0, start.n) if claimed else start.f.sum()
    protocol = start.with_an_aside(secret + FELIX.uniform("r", 2**50))
    found = [broken_rules(Plan(protocol, get_backend("paillier"), n=n)) for n in (1024, 10**7)]
    assert found == [[], ["wide enough"]]


@pytest.mark.parametrize("name", [name for name, own in PROTOCOLS.items() if not own.leaks])
def test_no_sound_protocol_breaks_them(name):
    sizes = {"n": 10**6, "classes": 3, "levels": [2, 9], "thresholds": [4]}
    protocol = PROTOCOLS[name]
    names = {getattr(node, "name", None) for node in protocol.graph}
    backend = get_backend("elgamal" if name == "private" else "paillier")
    plan = Plan(protocol, backend, **{k: v for k, v in sizes.items() if k in names})
    assert broken_rules(plan) == []


@pytest.mark.parametrize(
    ("builder", "noted"), [("printed.additive", True), ("repaired.additive_fixed", False)]
)
def test_scoring_with_a_protocol_of_ones_own_gives_a_note(cli, tmp_path, builder, noted):
    spec = tmp_path / "own.py"
    spec.write_text(
        "import attrs\nfrom blindchi.spec.protocols.paper import printed, repaired\n"
        f"protocol = attrs.evolve({builder}(), name='mine', leaks='')\n"
    )
    (tmp_path / "c.csv").write_text(csv_of(y=[0, 1] * 10))
    (tmp_path / "f.csv").write_text(csv_of(a=[0, 1, 1, 1] * 5))
    files = tmp_path / "c.csv", tmp_path / "f.csv"
    outcome = cli("run", *files, "--id", "id", "--label", "y", "--protocol", f"{spec}:protocol")
    assert outcome.status == 0, outcome.err
    assert ("mine may leak" in outcome.err, "refreshed (chi2)" in outcome.err) == (noted, noted)


def test_a_run_that_fails_is_traced_to_its_line():
    def careless(f):
        return [1 // (sum(f) - 3) * 0]

    start = Overlap()
    aside = FELIX.compute(careless, start.f).vector(1) + FELIX.uniform("r", start.pk.modulus)
    [finding] = audit(start.with_an_aside(aside), methods=["claims"]).findings
    assert finding.witness.inputs["f"] == [1, 1, 1]
    assert "aside = FELIX.compute(careless" in finding.detail
