"""Protocols with encrypted inputs and outputs: their verdicts, and what the reports add."""

import json
import re
from fractions import Fraction

import pytest
import subprotocols as sub
from joye_libert import JoyeLibert
from well_known import itself

import blindchi
from blindchi.backends import ConformanceError, Offers, check_backend, get_backend
from blindchi.engine import IncompatibleError, Plan
from blindchi.engine.plan import quiet_plan
from blindchi.simulators import Simulator, audit, exact_distance
from blindchi.spec import CAROL, FELIX, Key
from blindchi.spec.protocols import PROTOCOLS

PROOF = {"methods": ["static", "claims"]}


def as_a_number():
    def number(x):
        return x[0]

    x = FELIX.encrypted("x", Key(CAROL), 1)
    one = sub.One(y=(x + FELIX.uniform("r", below=2**50)).refresh())
    return sub.made("number", [one], x, number, [x])


def chance_in(report):
    found = re.search(r"a share of at most 2\^(-[\d.]+) of the tapes", report.proof.scope)
    return found and float(found[1])


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("protocol", "chance"),
    [
        (sub.multiplication(), None),
        (sub.lowest_bit(), 32 - 2047),
        (sub.lowest_bit(sign=-1), 32 - 2047),
        (sub.division(), None),
        (sub.division(shift=2**31), 31 - 74),
        (sub.bit_decomposition(), -2042.2),  # (15 + 7 + 3 + 1) / 2^2047
        (sub.bit_decomposition(claims=True), -2042.2),
        (sub.truncation(), None),
        (sub.equality(), -42),
        (sub.comparison(32), None),
        (sub.minimum(), None),
        (sub.inversion(), -1022),
        (sub.needless_factor(), -64),
        (sub.key_switch(), None),
        (sub.to_shares(), None),
        (sub.opened_square(), None),
        (sub.swapped_cube(), None),
    ],
    ids=lambda value: getattr(value, "name", None),
)
def test_a_sound_one_is_proved_with_its_chance_of_failure(protocol, chance):
    report = audit(protocol, **PROOF)
    assert report.proof.proved
    assert chance_in(report) == chance


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("protocol", "rules", "words"),
    [
        (sub.lowest_bit(2020), ["rare"], "may reach 2^-27, above 2^-40"),
        (sub.needless_factor(39), ["rare"], "`k` is 0. The chance of that may reach 2^-39"),
        (sub.division(shift=2**31, spare=20), ["wide enough", "rare"], "wraps around"),
        (sub.division(tolerance=0), ["correct"], "it is [429496730], and shifted_quotient gives"),
        (sub.division(shift=2**31, spare=2100), ["correct", "rare"], "may reach 1, above"),
        (sub.truncation(gap=1), ["wide enough"], "too narrow"),
        (as_a_number(), ["correct"], "it is [0], and number gives 0"),
        (sub.known_coin(), ["coins"], "has it on the tape"),
    ],
)
def test_a_failure_that_is_not_rare_is_a_finding(protocol, rules, words):
    findings = audit(protocol, **PROOF).findings
    assert [finding.rule for finding in findings] == rules
    assert words in findings[-1].detail


@pytest.mark.heavy
def test_a_short_key_on_which_every_mask_wraps_is_not_sampled_on():
    protocol = sub.division(shift=2**31, spare=300)
    assert audit(protocol, methods=["sampled"], inputs=2, samples=12).passed


def test_the_bound_on_failure_is_the_exact_share_of_tapes_that_fail():
    """Mod 11, x = 3 wraps for r = 8, 9 and 10, and an odd modulus then turns the bit over."""
    plan = Plan(sub.lowest_bit(bits=2), get_backend("ideal", 4))
    for role in (CAROL, FELIX):
        assert exact_distance(plan, role, {}, {"x": [3]}).view == Fraction(3, 11)


def test_a_result_that_outgrows_the_plaintexts_is_not_right_mod_n():
    [finding] = audit(
        sub.multiplication(), get_backend("ideal", 48), short_keys=False, **PROOF
    ).findings
    assert finding.rule == "correct"


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("protocol", "party", "evidence"),
    [
        (sub.multiplication(masks=1), "Carol", "v − u"),
        (sub.division(spaced=True), "Carol", "y"),
        (sub.division(d=7, spaced=True), "Carol", "y mod 7"),
        (sub.lowest_bit(in_the_clear=True), "Felix", "(h − r)"),
    ],
)
def test_a_leak_is_found_though_neither_party_has_an_input(protocol, party, evidence):
    report = audit(protocol, methods=["static", "sampled"], inputs=4, samples=30)
    [finding] = (finding for finding in report.findings if finding.proven)
    assert finding.party == party
    assert evidence in finding.detail
    assert finding.witness.twin != finding.witness.inputs


def test_no_claim_can_use_an_output_that_its_holder_cannot_read():
    pk = Key(CAROL)
    x = FELIX.encrypted("x", pk, 1, 4)
    one = sub.One(y=(x + 0).encodes(itself).refresh())
    two = sub.Bare(h=pk.decrypt(one.y).within(0, 3))
    protocol = sub.made("told", [one, two], pk.encrypt(two.h.follows(itself)), itself, [x])
    report = audit(protocol, **PROOF)
    assert [finding.rule for finding in report.findings] == ["bound", "bound"]
    assert all("claimed to be itself of the output" in own.detail for own in report.findings)


@pytest.mark.heavy
def test_no_simulator_is_given_an_encrypted_plaintext():
    told = []

    class Watched(Simulator):
        def view(self, inputs, output, randomness=None):
            told.append((dict(inputs), output))
            return super().view(inputs, output, randomness)

    options = {"methods": ["sampled"], "inputs": 2, "samples": 4}
    assert audit(sub.multiplication(), simulator=Watched, **options).passed
    assert told
    assert all(own == ({}, None) for own in told)


def test_the_report_says_what_to_do_with_the_result():
    report = audit(sub.multiplication(), **PROOF)
    text = " ".join(str(report).split())
    assert "Whoever supplies `a` and `b` must keep the plaintexts below" in text
    assert "must refresh it before sending it" in text
    assert "error" not in text
    assert json.loads(report.to_json())["proof"]["cautions"] == list(report.proof.cautions)


def rounding(error):
    """Felix ends with x, plus an error that he makes of the mask r and a draw that nobody sees."""
    pk = Key(CAROL)
    x = FELIX.encrypted("x", pk, 1, 16)
    r, unseen = FELIX.uniform("r", below=pk.modulus), FELIX.uniform("unseen", below=2)
    one = sub.One(y=(x + r).refresh())
    two = sub.Back(h=pk.encrypt(pk.decrypt(one.y)))
    return sub.made(
        "rounding", [one, two], error(x, two.h - r, r, unseen), itself, [x], tolerance=1
    )


@pytest.mark.parametrize(
    ("protocol", "words"),
    [
        (sub.division(), "depends on `r`, which enters what Carol saw. That is safe only until"),
        (rounding(lambda x, _, r, unseen: x + r % 2), "depends on `r`"),
        (rounding(lambda x, _, r, unseen: x + unseen), "depends on no draw that Carol saw"),
        (rounding(lambda _, x, r, unseen: x + unseen), "was not seen to depend on what Carol saw"),
    ],
)
def test_it_says_whether_an_error_depends_on_the_owners_view(protocol, words):
    report = audit(protocol, **PROOF)
    assert report.proof.proved
    assert words in report.proof.cautions[-1]


# A modulus that is a power of two.


@pytest.mark.heavy
def test_a_power_of_two_conforms_just_if_it_is_declared():
    class Undeclared(JoyeLibert):
        offers = property(lambda self: Offers(plaintext_bits=self.k, public_modulus=True))

    check_backend(JoyeLibert(256))
    with pytest.raises(ConformanceError, match=r"ranges: .* offer factor_bits=1"):
        check_backend(Undeclared(256))


@pytest.mark.heavy
def test_mod_a_power_of_two_the_lowest_bit_never_fails():
    """On an odd modulus of this size, x + r would wrap too often."""
    report = audit(sub.lowest_bit(bits=80), JoyeLibert(), **PROOF)
    assert report.proof.proved
    assert chance_in(report) is None
    assert "is 2^96, for every key" in str(report.proof)


@pytest.mark.parametrize("protocol", [sub.inversion(), sub.comparison(), sub.bit_decomposition()])
def test_what_divides_or_blinds_is_refused_on_it(protocol):
    with pytest.raises(IncompatibleError, match="no small factor"):
        quiet_plan(protocol, JoyeLibert(), {})


@pytest.mark.heavy
@pytest.mark.filterwarnings("ignore::blindchi.engine.LeakWarning", "ignore::blindchi.Notice")
@pytest.mark.parametrize("name", PROTOCOLS)
def test_each_protocol_for_chi_squared_is_right_on_it_or_refused(name):
    carol = {"id": [*range(6)], "y": [0, 0, 0, 1, 1, 1]}
    felix = {"id": [*range(6)], "x": [0, 0, 1, 1, 1, 1]}
    options = {"id": "id", "label": "y", "protocol": name, "backend": JoyeLibert(2048)}
    if name in ("counts", "contingency", "shares"):
        assert blindchi.run(carol, felix, **options).features[0].chi2 == pytest.approx(3)
    else:
        reason = "needs 277 plaintext bits" if name == "level" else "no small factor"
        if name == "private":
            options |= {"spend": 1, "levels": {"x": {"levels": [0, 1]}}}
            reason = "needs proofs"
        with pytest.raises(blindchi.UsageError, match=reason):
            blindchi.run(carol, felix, **options)
