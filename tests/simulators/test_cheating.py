"""`audit --cheating`: a gain is shown in real runs, and only the theorem gives "proved"."""

import json
import re

import pytest

from blindchi.backends import get_backend
from blindchi.simulators import assert_no_leak, attack, audit
from blindchi.simulators.cheating import cheating_in
from blindchi.simulators.runs.cases import ProtocolUnderTest
from blindchi.spec import (
    CAROL,
    FELIX,
    AtMostOne,
    Carol,
    Cipher,
    Felix,
    Fresh,
    Key,
    Message,
    Output,
    Protocol,
    Sent,
    parameter,
)
from blindchi.spec.mirror import mirror
from blindchi.spec.protocols import PROTOCOLS
from blindchi.spec.protocols.textbook import TEXTBOOK

pytestmark = pytest.mark.heavy

PROOF = ["static", "claims"]


def searched(protocol, backend="paillier", **sizes):
    return cheating_in(ProtocolUnderTest(protocol, get_backend(backend, None), sizes), None, 120)


def test_private_is_proved_against_carol_at_a_shape(cli):
    arguments = ["audit", "private", "--methods", "static,claims", "--cheating", "--json"]
    report = cli(*arguments, "--set", "n=1000,classes=3,levels=2,5").json
    assert report["cheating"] == {"carol": "proved", "felix": "no gain found"}
    assert (report["backend"], report["proof"]["proved"]) == ("elgamal", True)
    [limits] = report["cheating_notes"]["carol"]
    assert all(words in limits for words in ("random oracle", "matching of rows", "Felix who"))
    assert "2^-97.6" in report["proof"]["scope"]  # Each of 21 cells, once in 2^102.
    without_a_proof = cli("audit", "private", "--methods", "static", "--cheating", "--json").json
    assert without_a_proof["cheating"]["carol"] == "no gain found"


def test_a_gain_makes_the_status_1_and_changes_no_verdict(cli):
    arguments = ["audit", "counts", "--set", "n=1000,classes=2,levels=2", "--json"]
    arguments += ["--methods", "static,claims"]
    outcome = cli(*arguments, "--cheating")
    report = json.loads(outcome.out)
    assert (outcome.status, report.pop("cheating")["carol"]) == (1, "gains")
    del report["cheating_notes"]
    assert report == cli(*arguments).json
    with pytest.raises(AssertionError, match="but a cheat gains"):
        assert_no_leak(TEXTBOOK["millionaires"], methods=["static"], cheating=True)


def test_what_is_printed_can_be_checked_by_hand():
    """She sends 1, 2 and 4, and Felix adds up those of the rows where he has a 0."""
    first, *lines, _ = searched(PROTOCOLS["counts"]).notes["carol"]
    assert "`bits` of round 1 as 1, 2, 4 and so on, and reads `cells`" in first
    assert len(lines) > 1
    for line in lines:
        *column, value = map(int, re.findall(r"\d+", line))
        assert value == sum(1 << row for row, code in enumerate(column) if code == 0)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("multiplicative-fixed", "`rows`"),
        ("contingency", "rounded"),
        ("oblivious-transfer", "0 mod p and 1 mod q"),
        ("mta", "rounded"),
    ],
)
def test_known_cheats_are_found(name, words):
    found = searched({**PROTOCOLS, **TEXTBOOK}[name])
    assert (found.carol, found.felix) == ("gains", "no gain found")
    assert words in found.notes["carol"][0]


@pytest.mark.parametrize(
    ("name", "backend"),
    [("oblivious-transfer", "ideal"), ("equality", "paillier"), ("scalar-product", "paillier")],
)
def test_no_gain_is_claimed_where_those_cheats_get_nothing(name, backend):
    """Mod a prime there is no second message, and a mask mod N hides whatever it is added to."""
    found = searched(TEXTBOOK[name], backend)
    assert found.carol == "no gain found"
    assert re.match(r"Tried \d+ cheats", found.notes["carol"][0])


class Ask(Message):
    bits: Sent[Fresh[Carol, Key[Carol]]]


class Answer(Message):
    total: Sent[Cipher[Felix, Key[Carol]]]


def noisy_dot(c, f, e):
    return [sum((a == 1) * b for a, b in zip(c, f, strict=True)) + e[0] + 12]


def ones(c):
    return [int(a == 1) for a in c]


def zeros_then_ones(c):
    return [int(a == k) for k in (0, 1) for a in c]


def doubled(c):
    return [2 * a for a in c]


def same(e):
    return e


def small_private(*, has_proof=True, is_refreshed=True, encode=ones):
    n, pk = parameter("n", most=50), Key(CAROL)
    c, f = CAROL.input("c", n), FELIX.input("f", n)
    bits = pk.encrypt(CAROL.compute(encode, c).vector(n))
    one = Ask(bits=bits.proved(AtMostOne()) if has_proof else bits)
    e = FELIX.gaussian("e", 1)
    total = (one.bits * f).sum() + e + 12
    two = Answer(total=total.refresh() if is_refreshed else total)
    outputs = [
        Output(pk.decrypt(two.total), ideal=noisy_dot, of=[c, f, e]),
        Output(e, ideal=same, of=[e]),
    ]
    needs = [pk.needs(plaintext_bits=8, decrypt_bits=8)]
    return Protocol(name="small", rounds=[one, two], outputs=outputs, needs=needs)


def cheating_of(protocol, backend="elgamal"):
    report = audit(protocol, backend, methods=PROOF, cheating=True)
    return report, " ".join(report.cheating.notes["carol"])


def test_a_users_own_protocol_is_proved_for_any_rows():
    report, _ = cheating_of(small_private())
    assert report.cheating.carol == "proved"


def test_with_no_proof_a_cheat_reads_through_the_noise():
    report, notes = cheating_of(small_private(has_proof=False))
    assert (report.proof.proved, report.cheating.carol) == (True, "gains")
    assert "2^14 times" in notes


def test_with_no_refresh_nothing_is_proved():
    report, notes = cheating_of(small_private(is_refreshed=False))
    assert (report.proof.proved, report.cheating.carol) == (False, "no gain found")
    assert "not proved for honest parties" in notes


def test_the_theorem_is_not_for_a_scheme_that_only_pretends():
    report, notes = cheating_of(small_private(), "ideal")
    assert report.cheating.carol == "no gain found"
    assert "built-in elgamal" in notes


def test_a_proof_of_what_is_false_is_a_finding():
    report, _ = cheating_of(small_private(encode=doubled))
    assert any("is proved to hold bits" in finding.detail for finding in report.findings)


def test_a_message_that_passes_its_proof_and_that_no_input_gives():
    """An honest Carol must choose one of two, and so never learns f[2]. A cheat chooses neither."""

    def chosen(c, f):
        return [f[c[0]]]

    pk, c, f = Key(CAROL), CAROL.input("c", 1), FELIX.input("f", 3)
    one = Ask(bits=pk.encrypt(CAROL.compute(zeros_then_ones, c).vector(2)).proved(AtMostOne(2)))
    total = one.bits.at(0) * (f.at(0) - f.at(2)) + one.bits.at(1) * (f.at(1) - f.at(2)) + f.at(2)
    two = Answer(total=total.refresh())
    protocol = Protocol(
        name="choice",
        rounds=[one, two],
        outputs=[Output(pk.decrypt(two.total), ideal=chosen, of=[c, f])],
        needs=[pk.needs(plaintext_bits=1, decrypt_bits=1)],
    )
    report, notes = cheating_of(protocol)
    assert (report.proof.proved, report.cheating.carol) == (True, "gains")
    assert "0 throughout" in notes


def test_felix_can_gain_too():
    found = searched(mirror(PROTOCOLS["counts"]))
    assert (found.carol, found.felix) == ("no gain found", "gains")


def test_attack_5_fails_against_private():
    [trial] = (own for own in attack(5, 1024) if own.protocol == "private")
    assert (trial.successes, trial.attempts) == (0, 20)


def test_that_attack_would_work_if_proofs_went_unchecked(monkeypatch):
    monkeypatch.setattr(type(get_backend("elgamal").zero_knowledge), "verify_rows", lambda *_: True)
    [trial] = (own for own in attack(5, 1024) if own.protocol == "private")
    assert trial.successes == 20
