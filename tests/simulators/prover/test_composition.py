"""What lets a step be used inside a larger protocol: a tossed answer, and `.equals`."""

from itertools import product

import pytest
from well_known import Answer, AnswerAndMore, Ask, Overlap, dot, itself

from blindchi.backends import get_backend
from blindchi.engine import Plan
from blindchi.simulators import audit, exact_distance
from blindchi.simulators.runs.cases import Case, ProtocolUnderTest
from blindchi.simulators.search import odds
from blindchi.spec import CAROL, FELIX, Key, Output, Protocol, SpecError, combine
from blindchi.spec.gadgets import compare
from blindchi.spec.protocols.textbook import TEXTBOOK

PROOF = {"methods": ["static", "claims"]}


def differ(c, f):
    return c != f


def hidden_comparison(fault=None):
    """Carol learns c·f, and gets a comparison of the two as well, which should tell nothing."""
    pk, c, f = Key(CAROL), CAROL.input("c", 2), FELIX.input("f", 2)
    one = Ask(query=pk.encrypt(c))
    toss = FELIX.uniform("toss", 2)
    flip = toss * FELIX.uniform("other", 2) if fault == "biased" else toss
    r = FELIX.unit("r", pk.modulus, count=2)
    aside = compare(one.query, f, r, run=2, flip=flip)
    if fault == "not shuffled":
        above = (one.query * (3 - 6 * f) + 3 * f).sums_before(2)
        aside = ((one.query + above + (1 - 2 * flip - f)) * r).refresh()
    reply = combine(one.query.times(f, bits=1))
    if fault == "told before":
        reply += 4 * toss
    two = AnswerAndMore(reply=reply.refresh(), aside=aside)
    promise = None if fault == "ties" else differ
    output = Output(pk.decrypt(two.reply) % 4, ideal=dot, of=[c, f], promise=promise)
    return Protocol(name="tossed", rounds=[one, two], outputs=[output])


def distances(protocol):
    plan = Plan(protocol, get_backend("ideal", 4))
    pairs = product([[0, 0], [0, 1], [1, 0], [1, 1]], repeat=2)
    kept = (pair for pair in pairs if protocol.outputs[0].promise is None or differ(*pair))
    return [exact_distance(plan, CAROL, {"c": c}, {"f": f}).view for c, f in kept]


def test_a_tossed_comparison_is_proved_and_is_exactly_what_its_simulator_makes():
    protocol = hidden_comparison()
    report = audit(protocol, **PROOF)
    assert report.proof.proved, report
    assert "makes a 0 as likely as none" in " ".join(str(report.proof.argument).split())
    assert distances(protocol) == [0] * 12


@pytest.mark.heavy
@pytest.mark.parametrize("fault", ["ties", "biased", "not shuffled", "told before"])
def test_a_toss_that_hides_too_little_is_refused(fault):
    protocol = hidden_comparison(fault)
    report = audit(protocol, **PROOF)
    assert "aside" in [finding.field for finding in report.findings]
    assert max(distances(protocol)) > 0
    if fault in ("ties", "biased"):
        assert "it must be one fair bit" in report.findings[0].detail


def twice(total):
    return [2 * total[0]]


def twice_but_for_one(total):
    return [2 * total[0] + (total[0] == 1_000_003)]


def nothing(total):
    return [0]


def doubled(claimed):
    def ideal(c, f):
        return claimed([c[0] + f[0]])

    pk, c, f = Key(CAROL), CAROL.input("c", 1, 2**20), FELIX.input("f", 1, 2**20)
    one = Ask(query=pk.encrypt(c))
    total = one.query + f
    two = Answer(reply=(total + total).equals(claimed, total).refresh())
    output = Output(pk.decrypt(two.reply), ideal=ideal, of=[c, f])
    return Protocol(name="doubled", rounds=[one, two], outputs=[output])


def test_equals_is_proved_before_it_is_relied_on():
    assert audit(doubled(twice), **PROOF).proof.proved
    for false in (twice_but_for_one, nothing):
        report = audit(doubled(false), **PROOF)
        assert not report.proof.proved
        assert any(f"claimed to equal {false.__name__}" in str(f) for f in report.findings)


def test_equals_takes_only_what_its_holder_has():
    start = Overlap()
    with pytest.raises(SpecError, match="only Carol holds"):
        start.total.equals(itself, start.c)


def test_random_outputs_are_the_same_if_their_odds_are():
    def of(protocol, b):
        subject = ProtocolUnderTest(protocol, get_backend("paillier"), {"q": 6})
        run = subject.in_the_clear(Case((), (("a", (1,)),), (("b", (b,)),)))
        return odds.tapes_behind(run, CAROL.holder), odds.distribution(run, CAROL.holder)

    uniform = (6, {(share,): 1 for share in range(6)})
    assert of(TEXTBOOK["mta"], 1) == of(TEXTBOOK["mta"], 5) == uniform


@pytest.mark.heavy
def test_a_random_output_that_tells_the_secret_has_no_twin():
    def shifted(b, s):
        return [4 * b[0] + s[0]]

    pk, b, s = Key(CAROL), FELIX.input("b", 1, 8), FELIX.uniform("s", 4)
    one = Ask(query=pk.encrypt(CAROL.input("a", 1)))
    two = AnswerAndMore(reply=pk.encrypt(4 * b + s), aside=pk.encrypt(b * b))
    outputs = [
        Output(pk.decrypt(two.reply), ideal=shifted, of=[b, s]),
        Output(s, ideal=itself, of=[s]),
    ]
    report = audit(Protocol(name="told", rounds=[one, two], outputs=outputs), inputs=2, samples=20)
    assert report.verdict == "claim not upheld"
