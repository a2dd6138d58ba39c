"""`shares` against the exact statistic, and on a backend with operations of its own."""

from fractions import Fraction

import pytest
from harness import plan_of, run
from hypothesis import given, settings
from hypothesis import strategies as st

from blindchi.backends import ConformanceError, DotProducts, SharedSums, check_backend, get_backend
from blindchi.engine import Plan
from blindchi.simulators import AuditError, audit
from blindchi.spec import CAROL, FELIX, Key, SpecError
from blindchi.spec.protocols import PROTOCOLS

Paillier = type(get_backend("paillier"))
CLOSE = Fraction(1, 2**48)


def spread_between(vectors, column):
    """The share of the vectors' sum of squares that lies between the column's levels."""
    between = total = 0
    for vector in vectors:
        mean = Fraction(sum(vector), len(vector))
        total += sum((x - mean) ** 2 for x in vector)
        for level in set(column):
            own = [x for x, code in zip(vector, column, strict=True) if code == level]
            between += len(own) * (Fraction(sum(own), len(own)) - mean) ** 2
    return between / total if total else 0


def pearson(c, column):
    n = len(c)
    pairs = list(zip(c, column, strict=True))
    cells = ((pairs.count((j, i)), c.count(j) * column.count(i)) for j in {*c} for i in {*column})
    return sum(Fraction((n * seen - product) ** 2, n * product) for seen, product in cells)


@st.composite
def cases(draw, wide):
    n, classes = draw(st.integers(1, 12)), draw(st.integers(2, 4))
    levels = draw(st.lists(st.integers(1, 5), min_size=1, max_size=3))

    def column(entries):
        return draw(st.lists(entries, min_size=n, max_size=n))

    entries = st.sampled_from([0, 65535]) | st.integers(0, 65535)
    if wide:
        c = [column(entries) for _ in range(1 if classes == 2 else classes)]
    else:
        c = column(st.integers(0, classes - 1))
    return c, [column(st.integers(0, own - 1)) for own in levels], classes, levels


@pytest.mark.heavy
@given(cases(wide=False))
@settings(max_examples=40)
def test_classes_give_pearsons_statistic(case):
    c, f, classes, levels = case
    plan = plan_of("shares", bits=512, n=len(c), classes=classes, levels=levels)
    for score, column in zip(run(plan, c, f), f, strict=True):
        assert abs(score - pearson(c, column)) <= CLOSE


@pytest.mark.heavy
@given(cases(wide=True))
@settings(max_examples=40)
def test_numbers_give_the_exact_statistic(case):
    c, f, classes, levels = case
    n = len(c[0])
    sizes = {"n": n, "classes": classes, "levels": levels, "bits": 16}
    plan = Plan(PROTOCOLS["shares"], get_backend("paillier", 512), **sizes)
    for score, column in zip(run(plan, c, f), f, strict=True):
        assert abs(score - (classes - 1) * n * spread_between(c, column)) <= CLOSE


class Backwards(SharedSums):
    """Its messages are in another order and of another length, so no default could read them."""

    asked = property(lambda self: self.rows * self.vectors + 1)

    def ask(self, secret, entries, randomness, spread=None):
        return super().ask(secret, [7, *reversed(entries)], randomness)

    def answer(self, public, asked, groups, masks, randomness, spread=None):
        return list(super().answer(public, asked[:0:-1], groups, masks, randomness))[::-1]

    def open(self, secret, answers, spread=None):
        return super().open(secret, answers[::-1])


class Negated(DotProducts):
    answered = property(lambda self: len(self.runs) + 1)

    def ask(self, secret, entries, randomness, spread=None):
        return super().ask(secret, [-x for x in entries], randomness)

    def answer(self, public, asked, scalars, addends, randomness, spread=None):
        yield public.encrypt(0, randomness)
        yield from super().answer(public, asked, [-w for w in scalars], addends, randomness)

    def open(self, secret, answers, spread=None):
        return super().open(secret, answers[1:])


def with_operations(sums, dots):
    methods = {
        "shared_sums": lambda self, *sizes: sums(*sizes),
        "dot_products": lambda self, *sizes: dots(*sizes),
    }
    return type("Own", (Paillier,), methods)(512)


def test_a_backend_may_do_both_operations_in_its_own_way():
    backend = with_operations(Backwards, Negated)
    check_backend(backend)
    c, f = [0, 1, 2, 2, 1, 0, 0], [[0, 1, 1, 2, 1, 0, 0], [1, 1, 0, 0, 1, 0, 1]]
    sizes = {"n": 7, "classes": 3, "levels": [3, 2]}
    plan = Plan(PROTOCOLS["shares"], backend, **sizes)
    usual = Plan(PROTOCOLS["shares"], Paillier(512), **sizes)
    assert plan.message_size(1) == usual.message_size(1) + backend.ciphertext_size
    assert run(plan, c, f) == pytest.approx([pearson(c, column) for column in f])
    with pytest.raises(AuditError, match="in its own way"):
        audit(PROTOCOLS["shares"], backend)


class Unmasked(SharedSums):
    def answer(self, public, asked, groups, masks, randomness, spread=None):
        return super().answer(public, asked, groups, [0] * len(masks), randomness)


class Unrefreshed(DotProducts):
    def answer(self, public, asked, scalars, addends, randomness, spread=None):
        fixed = type(randomness)("the same each time")
        return super().answer(public, asked, scalars, addends, fixed)


def test_the_conformance_suite_catches_a_fault_in_either_operation():
    with pytest.raises(ConformanceError) as caught:
        check_backend(with_operations(Unmasked, Unrefreshed))
    assert str(caught.value).splitlines()[1:] == [
        "shared sums: a share is not its sum plus its mask",
        "dot products: an answer is not re-randomised",
    ]


@pytest.mark.heavy
def test_it_is_proved_at_a_shape():
    shape = {"n": 1000, "classes": 2, "levels": [3]}
    report = audit(PROTOCOLS["shares"], parameters=shape, methods=["static", "claims"])
    assert report.proof.proved


def test_a_claim_may_use_the_key_owners_input_but_no_secret_of_the_others_and_no_draw():
    c, f = CAROL.input("c", 1), FELIX.input("f", 1)
    encrypted = Key(CAROL).encrypt(f)
    assert c.node not in encrypted.encodes(pearson, c).node.operands
    with pytest.raises(SpecError, match="only Felix holds"):
        encrypted.encodes(pearson, f)
    with pytest.raises(SpecError, match="no message or draw"):
        encrypted.encodes(pearson, c + CAROL.uniform("r", 2))
