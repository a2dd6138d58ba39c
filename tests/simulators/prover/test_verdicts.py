"""No leak passes, and no sound protocol is convicted."""

import json

import pytest
import well_known
from audits import shared_audit
from well_known import LEAKY, SOUND, Overlap

from blindchi.simulators import audit
from blindchi.simulators.prover.proving import Attempt, Prover
from blindchi.spec import FELIX, parameter
from blindchi.spec.protocols import PROTOCOLS

pytestmark = pytest.mark.usefixtures("shared_audits")

PROOF = {"methods": ["static", "claims"]}
QUICK = {"inputs": 3, "samples": 12}


def statuses(report, rule):
    return {own.status for own in report.proof.obligations if own.rule == rule}


@pytest.mark.heavy
@pytest.mark.parametrize("build", SOUND)
def test_a_sound_protocol_passes_every_method(build):
    report = audit(build(), **QUICK)
    assert report.passed, str(report)
    # The prover does not follow a comparison of shuffled values.
    assert report.proof.proved == (build is not well_known.members), str(report)


@pytest.mark.heavy
@pytest.mark.parametrize("name", LEAKY)
def test_a_leak_breaks_its_rule_and_gets_a_twin(name):
    build, rule = LEAKY[name]
    report = audit(build(), methods=["static", "claims", "sampled"], inputs=1, samples=1)
    assert report.findings[0].rule == rule
    assert "well_known.py, line" in report.findings[0].detail
    assert report.verdict == "leak found", str(report)


@pytest.mark.heavy
def test_a_wrapped_constant_is_the_key_only_where_the_modulus_is_secret():
    protocol = well_known.wrapped_constant()
    assert audit(protocol, **PROOF).proof.proved
    report = audit(protocol, "lightphe:okamoto-uchiyama", methods=["static", "sampled"], **QUICK)
    assert (report.findings[0].rule, report.verdict) == ("wrap", "leak found")


@pytest.mark.heavy
def test_a_missing_claim_is_named_and_convicts_nobody():
    report = audit(well_known.oblivious_transfer(claimed=False), **QUICK)
    assert report.verdict == "claim not upheld"
    assert ".reveals" in report.findings[0].detail


@pytest.mark.heavy
def test_a_coin_that_its_owner_is_not_given_shows_in_the_joint_distribution():
    protocol = well_known.shares_of_a_product(he_keeps_his=False)
    report = audit(protocol, methods=["static", "sampled"], **QUICK)
    found = [(finding.method, finding.party, finding.rule) for finding in report.findings]
    assert found == [("static", "Felix", "coins"), ("sampled", "Felix", "output")]


def test_a_coin_whose_range_is_no_multiple_of_its_period_is_refused():
    assert not audit(well_known.correlated_pair(below=2**80 + 1), **PROOF).passed


@pytest.mark.heavy
@pytest.mark.parametrize("name", ["multiplicative-fixed", "additive-fixed"])
def test_the_repairs_are_proved_for_all_n(cli, name):
    outcome = cli("audit", name, "--methods", "static,claims", "--require-proof")
    assert outcome.status == 0
    assert outcome.out.startswith(
        f"{name} on paillier: no leak found (proved)\nScope: all inputs, with n from 1 to 2^32"
    )


@pytest.mark.heavy
@pytest.mark.parametrize("name", ["multiplicative", "additive"])
def test_the_printed_protocols_are_refuted(name):
    report = shared_audit(PROTOCOLS[name], **PROOF)
    assert (report.proof.proved, statuses(report, "refreshed")) == (False, {"proved", "refuted"})
    assert "NOT A PROOF" in str(report.proof.argument)


@pytest.mark.heavy
@pytest.mark.parametrize("name", ["counts", "contingency", "level"])
def test_the_table_protocols_are_proved_at_a_shape(cli, name):
    options = ["--set", "n=1000,classes=3,levels=2,5", "--methods", "static,claims", "--json"]
    outcome = cli("audit", name, *options, "--require-proof")
    proof = json.loads(outcome.out)["proof"]
    assert outcome.status == 0
    assert list(proof) == ["proved", "scope", "obligations", "trusted", "advice", "cautions"]
    assert {own["status"] for own in proof["obligations"]} == {"proved"}
    assert "levels = 2,5" in proof["scope"]
    assert ("promise is_clear" in proof["scope"]) == (name == "level")


@pytest.mark.heavy
@pytest.mark.parametrize("name", ["contingency", "level"])
def test_their_masks_are_proved_wide_enough_at_all_sizes(name):
    report = audit(PROTOCOLS[name], methods=["static"])
    assert {own.status for own in report.proof.obligations} == {"proved"}
    assert statuses(report, "wide enough") == {"proved"}
    assert not report.proof.proved  # The claims were not looked at.


@pytest.mark.heavy
def test_a_pass_that_rests_on_a_tested_claim_names_it(cli):
    outcome = cli("audit", "counts", "--methods", "static,claims", "--require-proof")
    text = " ".join(outcome.out.split())
    assert outcome.status == 1
    assert text.startswith("counts on paillier: no leak found (not proved)")
    assert "is inner_cells(output) (counts.py:" in text


@pytest.mark.heavy
def test_set_and_most_narrow_the_scope():
    def protocol(n):
        start = Overlap(n)
        return start.with_an_aside(start.f.sum() + FELIX.uniform("r", 2**50))

    [finding] = audit(protocol(parameter("n")), **PROOF).findings
    assert finding.witness.parameters["n"] > 1024
    assert audit(protocol(parameter("n", most=1024)), **PROOF).proof.proved
    assert audit(protocol(parameter("n")), parameters={"n": 1024}, **PROOF).proof.proved
    assert not audit(protocol(parameter("n")), parameters={"n": 1025}, **PROOF).passed


def test_a_run_overrules_the_prover(monkeypatch):
    """This prover believes anything. The mask is too short only above 1,024 rows."""
    monkeypatch.setattr(Prover, "attempt", lambda *_: Attempt(means="faith"))
    start = Overlap()
    report = audit(start.with_an_aside(start.f.sum() + FELIX.uniform("r", 2**50)), **PROOF)
    [finding] = report.findings
    assert (report.proof.proved, finding.rule) == (False, "wide enough")
    assert finding.witness.parameters["n"] > 1024
    assert "The prover had proved this, so it has a fault" in finding.detail
