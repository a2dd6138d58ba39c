"""The prover's terms are held to Python, and its report says what it took on trust."""

import ast
import functools
import math
import os
import random

import attrs
import pytest
from audits import is_proved
from well_known import Answer, AnswerAndMore, Overlap, dot, the_output

from blindchi.simulators import audit
from blindchi.simulators.symbolic.interpreter import operators
from blindchi.spec import CAROL, FELIX, Output, Protocol, derive, parameter
from blindchi.spec.protocols import PROTOCOLS
from blindchi.spec.protocols.paper.common import bits_to_reconstruct

PROOF = {"methods": ["static", "claims"]}
pytestmark = pytest.mark.heavy


def obstacles(report):
    return {own.obstacle for own in report.proof.obligations if own.status != "proved"}


def masking_with(step):
    """Sound whatever the step gives, up to 2^8 for each row. So no test of it can fail."""
    start = Overlap()
    secret = FELIX.compute(step, start.f).vector(1)
    return start.with_an_aside(secret + FELIX.uniform("r", start.n * 2**50))


def test_a_wrong_translation_withdraws_the_proof(monkeypatch):
    def capped(f):
        return [sum(f) - sum(f) // 40]

    assert audit(masking_with(capped), **PROOF).proof.proved
    monkeypatch.setitem(operators.BINARY, ast.FloorDiv, lambda left, right: 0)
    report = audit(masking_with(capped), **PROOF)
    [obstacle] = obstacles(report)
    assert (report.passed, report.proof.proved) == (True, False)
    assert obstacle.startswith("the prover and Python disagree on capped, n = 4")
    assert "the prover has a fault" in " ".join(str(report).split())


def sized_by(step):
    start = Overlap(100)
    return start.with_an_aside(start.f.sum() + FELIX.uniform("r", derive(step, 100)))


def test_a_public_step_that_only_python_can_run_is_named():
    def by_logarithm(n):
        return 2 ** (math.ceil(math.log2(n)) + 41)

    def by_bits(n):
        return 2 ** (n.bit_length() + 41)

    proofs = [audit(sized_by(step), **PROOF).proof for step in (by_logarithm, by_bits)]
    assert [proof.proved for proof in proofs] == [True, True]
    assert ["`by_logarithm`" in sentence for sentence in proofs[0].trusted] == [True]
    assert proofs[1].trusted == ()


CALLS = []


def by_chance(_):
    return 2**60 if random.getrandbits(80) else 1


def by_the_environment(_):
    return 1 if os.environ.get("QUICK") else 2**60


def by_a_log(_):
    CALLS.append(1)
    return 2**60


@functools.wraps(bits_to_reconstruct)
def in_disguise(n):
    return by_chance(n)


@pytest.mark.parametrize("step", [by_chance, by_the_environment, by_a_log, in_disguise])
def test_one_that_could_vary_is_not_trusted(step):
    report = audit(sized_by(step), **PROOF)
    assert (report.passed, report.proof.proved) == (True, False)
    assert all("at test_checking.py:" in obstacle for obstacle in obstacles(report))


def test_nor_is_one_that_no_obligation_is_about():
    start = Overlap()
    needs = [start.pk.needs(plaintext_bits=derive(int.bit_length, derive(by_a_log, start.n)))]
    sound = start.with_an_aside(FELIX.uniform("r", 2))
    assert audit(sound, **PROOF).proof.proved
    assert not audit(attrs.evolve(sound, needs=needs), **PROOF).proof.proved


def test_a_proof_that_no_run_could_test_says_so():
    def reports(rows):
        return str(audit(masking_with(one_total), parameters={"n": rows}, **PROOF))

    def one_total(f):
        return [sum(f)]

    assert ["too long to try" in reports(rows) for rows in (100, 10**7)] == [False, True]


def test_the_lemmas_that_were_used_are_named():
    report = audit(PROTOCOLS["additive-fixed"], **PROOF)
    assert report.proof.proved
    assert report.proof.trusted == (
        "Lemmas, which are tested and not proved, stand in for `chi_squared`, `reconstruct`.",
    )


def test_a_promise_that_fails_on_one_row_excuses_nothing_on_another():
    def all_zero(c, f, x):
        return all(entry == 0 for entry in x)

    def failing(c, f, x):
        """It is false only where it raises an error: on a 1 or a 2, beside a 3."""
        inverses = [1 // (3 - entry) for entry in x]
        return all(entry == 0 for entry in x) or 3 not in x or len(inverses) == 0

    def promising(promise):
        def ideal(c, f, _):
            return dot(c, f)

        def is_one_beside_a_three(x):
            has_three = 3 in x
            return [int(entry == 1) * has_three for entry in x]

        start = Overlap()
        x = FELIX.input("x", start.n, 4)
        flags = FELIX.compute(is_one_beside_a_three, x).vector(start.n).within(0, 0)
        aside = flags + FELIX.uniform("r", 2, count=start.n)
        two = AnswerAndMore(reply=start.total.refresh(), aside=start.pk.encrypt(aside))
        result = start.pk.decrypt(two.reply)
        output = Output(result, ideal=ideal, of=[start.c, start.f, x], promise=promise)
        return Protocol(name="p", rounds=[start.one, two], outputs=[output])

    assert is_proved(promising(all_zero))
    assert not is_proved(promising(failing))


def test_nor_one_that_changes_its_argument():
    def widths(n):
        return [60, 0]

    def sorting(given):
        given.sort()
        return int(math.sqrt(given[-1] ** 2))

    def first(given, _):
        return 2 ** given[0]

    start = Overlap(100)
    listed = derive(widths, 100)
    below = derive(first, listed, derive(sorting, listed))
    report = audit(start.with_an_aside(start.f.sum() + FELIX.uniform("r", below)), **PROOF)
    assert not report.proof.proved


def with_an_extra(step, *, promise=None):
    """Carol adds the decryption of a step's result, which is 0 unless it wraps."""

    def product(c, f):
        return [c[0] * f[0]]

    start, k = Overlap(1), parameter("k")
    pk = start.pk
    largest = pk.decrypt(pk.encrypt(start.c * 0 - 1))
    extra = pk.decrypt(pk.encrypt(CAROL.compute(step, start.c, largest, k).vector(1)))
    two = Answer(reply=start.total.encodes(the_output, 0).refresh())
    result = pk.decrypt(two.reply) + extra
    output = Output(result, ideal=product, of=[start.c, start.f], promise=promise)
    return Protocol(name="p", rounds=[start.one, two], outputs=[output])


def test_wrapping_ends_the_scope_for_sizes_and_never_for_keys():
    def by_size(c, largest, k):
        return [(k > 7) << 2050]

    def by_key(c, largest, k):
        return [(k > 7 and largest[0] % 2**64 == 12345678) << 2050]

    proof = audit(with_an_extra(by_size), **PROOF).proof
    assert (proof.proved, "k from 1 to 7 " in proof.scope) == (True, True)
    assert not is_proved(with_an_extra(by_key))


def test_a_corner_that_fails_hides_no_other_that_wraps():
    def is_zero(c, f):
        return c[0] == 0

    def step(c, largest, k):
        return [(k > 1) * 2**2050 // (1 - c[0] * (k > 1))]

    assert "k from 1 to 1 " in audit(with_an_extra(step, promise=is_zero), **PROOF).proof.scope
