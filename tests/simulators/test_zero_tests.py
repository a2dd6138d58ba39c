"""The rules for zero tests are general. Here they judge a protocol small enough to enumerate."""

import pytest

from blindchi.simulators import audit
from blindchi.spec import (
    CAROL,
    FELIX,
    Carol,
    Felix,
    Fresh,
    Key,
    Message,
    Output,
    Protocol,
    Sent,
    parameter,
)


class Rows(Message):
    rows: Sent[Fresh[Carol, Key[Carol]]]


class Gaps(Message):
    gaps: Sent[Fresh[Felix, Key[Carol]]]


def matches(c, f):
    return [sum(a == b for a, b in zip(c, f, strict=True))]


def same(output):
    return output


def one_more(output):
    return [output[0] + 1]


def counting(hide, claim=same, result=lambda zeros, _: zeros, ideal=matches):
    """Carol learns in how many rows the two agree, and should not learn in which."""
    n, pk = parameter("n"), Key(CAROL)
    c, f = CAROL.input("c", n), FELIX.input("f", n)
    one = Rows(rows=pk.encrypt(c))
    r = FELIX.unit("r", pk.modulus, count=n)
    two = Gaps(gaps=hide((one.rows - f).within(-1, 1), r, n).refresh())
    zeros = pk.count_zeros(two.gaps, n)
    zeros = zeros.follows(claim) if claim else zeros
    output = Output(result(zeros, n), ideal=ideal, of=[c, f])
    return Protocol(name="p", rounds=[one, two], outputs=[output])


def sound(gaps, r, n):
    return gaps.shuffle(n) * r


@pytest.mark.heavy
@pytest.mark.parametrize("hide", [sound, lambda gaps, r, n: (gaps * r).shuffle(n)])
def test_shuffled_and_blinded_in_either_order_is_perfect(hide):
    report = audit(counting(hide), inputs=4, samples=20)
    assert report.passed
    [exact] = (section for section in report.sections if section.method == "exact")
    assert exact.bound == 0
    assert any("at n = 2" in line for line in exact.coverage)


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("hide", "rule"),
    [
        (lambda gaps, r, n: gaps * r, "shuffled"),
        (lambda gaps, r, n: gaps.shuffle(1) * r, "shuffled"),
        (lambda gaps, r, n: gaps.shuffle(n), "masked"),
    ],
)
def test_less_than_that_is_a_leak(hide, rule):
    report = audit(counting(hide), methods=["static", "exact"])
    assert [f.rule for f in report.findings] == [rule, "distance"]
    assert report.verdict == "leak found"


def test_an_output_that_is_the_number_of_zeros_needs_no_claim():
    protocol = counting(sound, None)
    assert audit(protocol, parameters={"n": 3}, methods=["static", "claims"]).proof.proved


def differences(c, f):
    return [len(c) - matches(c, f)[0]]


def any_match(c, f):
    return [int(matches(c, f)[0] > 0)]


def is_positive(zeros):
    return [int(zeros[0] > 0)]


@pytest.mark.parametrize(
    ("result", "ideal", "rules"),
    [
        (lambda zeros, n: n - zeros, differences, []),
        (lambda zeros, _: CAROL.compute(is_positive, zeros), any_match, ["unit"]),
    ],
)
def test_the_number_of_zeros_must_follow_from_the_output(result, ideal, rules):
    protocol = counting(sound, None, result, ideal)
    report = audit(protocol, parameters={"n": 3}, methods=["static", "claims"])
    assert [finding.rule for finding in report.findings] == rules
    assert report.proof.proved == (not rules)


def test_a_claim_on_the_number_of_zeros_must_be_true():
    [finding] = audit(counting(sound, one_more), methods=["static", "claims"]).findings
    assert "one_more" in finding.detail


def test_a_claim_of_no_slots_cannot_rule_out_zeros():
    protocol = counting(lambda gaps, r, n: gaps.within(1, 2, 0, 0) * r, None)
    findings = audit(protocol, methods=["static", "claims"]).findings
    assert "no slots" in findings[-1].detail
