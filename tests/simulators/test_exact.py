from fractions import Fraction
from itertools import product

import pytest
from harness import plan_of

from blindchi.backends import get_backend
from blindchi.simulators import AuditError, TinyPaillier, exact_distance
from blindchi.simulators.prover.settling import largest_distance, width_for
from blindchi.simulators.runs.cases import ProtocolUnderTest
from blindchi.spec import CAROL, FELIX

FIXED = ["multiplicative-fixed", "additive-fixed"]


def distance(plan, c, f, role=CAROL):
    return exact_distance(plan, role, {"c": c}, {"f": f})


@pytest.mark.parametrize("name", FIXED)
def test_the_fixed_forms_are_perfect_without_encryption(name):
    plan = plan_of(name, "ideal", 4, n=2)
    assert {distance(plan, b[:2], b[2:]).view for b in product((0, 1), repeat=4)} == {0}


@pytest.mark.heavy
@pytest.mark.parametrize("name", FIXED)
@pytest.mark.parametrize("f", [[0, 1], [1, 0]])
def test_the_fixed_forms_are_perfect_on_paillier_ciphertexts_and_all(name, f):
    assert distance(plan_of(name, TinyPaillier(5, 7), n=2), [1, 0], f).view == 0


@pytest.mark.parametrize(("backend", "N"), [("ideal", 11), (TinyPaillier(3, 5), 15)])
def test_the_printed_mask_fails_on_zero(backend, N):
    plan = plan_of("multiplicative", backend, 4, n=2)
    assert distance(plan, [1, 0], [0, 1]).plaintexts[2, "count"] == 1 - Fraction(1, N)
    assert distance(plan, [1, 0], [1, 0]).plaintexts[2, "count"] == 0


def test_the_printed_additive_protocol_leaks_in_no_plaintext():
    """Round 4 has one randomiser for each round 2, where a fresh one would have φ(N) = 8."""
    found = distance(plan_of("additive", TinyPaillier(3, 5), n=2), [1, 0], [1, 0])
    assert (found.view, set(found.plaintexts.values())) == (Fraction(7, 8), {0})


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("security", "c", "f"),
    [(0, [0, 0, 0], [0, 0, 0]), (0, [0, 0, 1], [0, 1, 1]), (1, [0], [0])],
)
def test_contingency_is_within_its_bound(security, c, f):
    sizes = {"n": len(c), "classes": 2, "levels": [2], "packing": 1}
    plan = plan_of("contingency", "ideal", 20, security=security, precision=0, **sizes)
    found = distance(plan, c, [f])
    tuning = {"security": security, "precision": 0}
    scope = ProtocolUnderTest(plan.protocol, get_backend("ideal", 20), sizes | tuning).scope
    stated = largest_distance(scope, scope.fixed, width_for(plan.protocol, CAROL.holder))
    assert 0 < found.view <= stated < Fraction(1, 2 ** (security + 1))
    count = sum(a == b == 0 for a, b in zip(c, f, strict=True))
    assert found.plaintexts[2, "counts"] == Fraction(
        count, 2 ** (len(c).bit_length() + 2 + security)
    )


def test_felix_can_read_nothing():
    found = distance(plan_of("additive-fixed", TinyPaillier(3, 5), n=1), [1], [1], FELIX)
    assert (found.view, found.plaintexts) == (0, {})


def test_a_real_key_is_refused():
    with pytest.raises(AuditError, match="too many tapes"):
        distance(plan_of("multiplicative-fixed", n=1), [1], [1])


@pytest.mark.parametrize("primes", [(3, 7), (5, 5), (9, 11), (2, 5)])
def test_a_tiny_key_must_be_a_paillier_key(primes):
    with pytest.raises(AuditError):
        TinyPaillier(*primes)
