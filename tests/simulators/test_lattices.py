"""The audit of `shares` on rlwe, and on that scheme with one of its defences taken out."""

from fractions import Fraction
from functools import cached_property

import attrs
import numpy as np
import pytest
from harness import run

from blindchi.backends import SeededRandomness, get_backend
from blindchi.backends.arithmetic.ring import slots
from blindchi.backends.schemes.rlwe.backend import Rlwe
from blindchi.backends.schemes.rlwe.dots import RingDots
from blindchi.backends.schemes.rlwe.scheme import Scheme
from blindchi.backends.schemes.rlwe.sums import RingSums
from blindchi.engine import IncompatibleError, Plan, exchange
from blindchi.engine.tracing import TracedParty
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
    SpecError,
    combine,
    parameters,
)
from blindchi.spec.ir import nodes
from blindchi.spec.protocols import PROTOCOLS
from blindchi.spec.protocols.contingency.layout import Shape
from blindchi.spec.protocols.shares.widths import Widths
from blindchi.spec.vectors import DotProducts

SHAPE = {"n": 4, "classes": 2, "levels": [2]}


def sampled(backend):
    options = {"methods": ["sampled"], "inputs": 2, "samples": 20}
    return audit(PROTOCOLS["shares"], backend, parameters=SHAPE, **options)


def found(report):
    return {(own.field, own.rule): own for own in report.findings}


def with_operations(sums=RingSums, dots=RingDots):
    class Mutant(Rlwe):
        def shared_sums(self, *sizes):
            return sums(*sizes, self.rings)

        def dot_products(self, *sizes):
            return dots(*sizes, self.rings[-1])

    return Mutant()


@pytest.mark.heavy
def test_real_views_are_like_simulated_ones():
    assert sampled(with_operations()).passed


@pytest.mark.heavy
def test_with_no_flood_the_noise_gives_both_answers_away(monkeypatch):
    flood = Scheme.flood
    monkeypatch.setattr(Scheme, "flood", lambda *arguments: 0 * flood(*arguments))
    findings = found(sampled("rlwe"))
    assert findings.keys() == {("sums", "ciphertext"), ("scores", "ciphertext")}
    assert all("the noise" in finding.detail for finding in findings.values())


@pytest.mark.heavy
def test_with_no_re_randomisation_carol_can_test_a_guess_at_the_column(monkeypatch):
    monkeypatch.setattr(Scheme, "blinding", lambda self, _: np.zeros(self.degree, np.int16))
    report = sampled("rlwe")
    assert report.verdict == "leak found"
    assert "reproduces most of the part a" in found(report)["sums", "ciphertext"].detail


class EveryCoefficient(RingSums):
    """It sends those between the sums too."""

    @cached_property
    def schemes(self):
        return [SendingAll(self.parameters, terms=32)]

    def plaintexts(self, values):
        spaced = np.zeros((self.answered, self.parameters.degree), np.int64)
        spaced[:, self.parameters.sent] = super().plaintexts(values)
        return spaced

    def open(self, secret, answers, spread=None):
        [scheme] = self.schemes
        whole = [scheme.decrypt(secret.secrets[scheme.degree], own) for own in answers]
        return np.array(whole)[:, self.parameters.sent].ravel()[: sum(self.counts)].tolist()


class SendingAll(Scheme):
    def __init__(self, parameters, terms):
        class Whole(type(parameters)):
            sent, results = slice(None), parameters.degree

        super().__init__(Whole(*parameters), terms)


class UnmaskedSlots(RingDots):
    """Each addend goes in its run's first slot, and the other slots get nothing."""

    def masks(self, addends, stream):
        primes = [scheme.parameters.modulus for scheme in self.schemes]
        masks = np.zeros((len(primes), self.ring.degree), np.int64)
        masks[:, self._first_slots[:-1]] = slots.residues(addends, primes)
        return [masks]


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("mutation", "field"),
    [
        ({"sums": EveryCoefficient}, "sums"),
        pytest.param({"dots": UnmaskedSlots}, "scores", marks=pytest.mark.slow),
    ],
)
def test_unwanted_coefficients_or_slots_are_seen(mutation, field):
    findings = found(sampled(with_operations(**mutation)))
    assert findings.keys() == {(field, "ciphertext")}
    assert "the plaintext" in findings[field, "ciphertext"].detail


@pytest.mark.heavy
def test_the_proof_counts_the_floods_and_names_the_assumption():
    shape = {"n": 1000, "classes": 2, "levels": [2]}
    report = audit(PROTOCOLS["shares"], "rlwe", parameters=shape, methods=["static", "claims"])
    assert report.proof.proved
    assert 2**-41 < report.sections[0].bound <= 2**-40
    argument = report.proof.argument
    assert "but the flood, which is far wider. Cost: 2^-41." in " ".join(str(argument).split())
    assert r"\mathrm{Adv}_{\mathrm{ring-LWE}}" in argument.to_latex()


@pytest.mark.heavy
def test_floods_that_are_too_narrow_spoil_the_proof():
    class Shallow(Rlwe):
        @property
        def offers(self):
            return attrs.evolve(
                super().offers, packing=super().offers.packing._replace(security=40)
            )

    [finding] = audit(PROTOCOLS["shares"], Shallow(), parameters=SHAPE, methods=["static"]).findings
    assert (finding.rule, "the floods" in finding.detail) == ("wide enough", True)


class Asked(Message):
    entries: Sent[Fresh[Carol, Key[Carol]]]


class Answered(Message):
    products: Sent[Fresh[Felix, Key[Carol]]]


def dot(c, f):
    return [sum(x * y for x, y in zip(c, f, strict=True))]


def itself(output, _):
    return output


def dot_product(bits=62, rows=2, addends=0, products=DotProducts.products):
    c, f, key = CAROL.input("c", rows, 2**30), FELIX.input("f", rows, 2**30), Key(CAROL)
    runs = parameters("runs", least=0, most=2)
    operation = DotProducts(key, runs=runs, scalar_bits=30, result_bits=bits)
    one = Asked(entries=operation.ask(c))
    claimed = products(operation, one.entries, f).encodes(itself, runs)
    two = Answered(products=operation.answer(claimed, addends))
    output = Output(operation.open(two.products), ideal=dot, of=[c, f])
    return Protocol(name="dot", rounds=[one, two], outputs=[output])


@pytest.mark.parametrize("addends", [7, FELIX.uniform("r", 1) + 7])
def test_one_addend_serves_every_run_as_on_any_backend(addends):
    for name, bits in [("rlwe", 64), ("paillier", 128)]:
        plan = Plan(dot_product(addends=addends), get_backend(name, bits), runs=[1, 0, 1])
        assert run(plan, [1, 2], [17, 42]) == [24, 7, 91]


def test_an_operation_cannot_be_given_other_sizes_than_it_states():
    """The audit would read the steps, and the backend follow the sizes."""
    with pytest.raises(SpecError, match="same operation's products"):
        dot_product(products=lambda _, asked, f: combine(asked.times(f, bits=30)))
    with pytest.raises(IncompatibleError, match="3 entries, and its sizes call for 2"):
        Plan(dot_product(rows=3), Rlwe(64), runs=[2])
    with pytest.raises(IncompatibleError, match="3 addends, and its sizes call for 1"):
        Plan(dot_product(addends=FELIX.uniform("r", 2, count=3)), Rlwe(64), runs=[2])


@pytest.mark.heavy
@pytest.mark.parametrize(("bits", "is_proved"), [(62, True), (40, False)])
def test_a_dot_product_must_keep_to_its_stated_bits(bits, is_proved):
    protocol = dot_product(bits)
    report = audit(protocol, "rlwe", parameters={"runs": [2]}, methods=["static", "claims"])
    assert report.proof.proved == is_proved
    assert ("result_bits" in str(report)) != is_proved


def test_a_carol_who_cheats_reads_a_row_for_each_bit_of_a_share():
    """Her labels are powers of 2, and her factors pick out Felix's mask."""
    n, rows = 1000, 11
    f = np.random.default_rng(0).integers(0, 2, n)
    plan = Plan(PROTOCOLS["shares"], Rlwe(), n=n, classes=2, levels=[2])
    carol = TracedParty(plan, CAROL, {"c": [0] * n}, randomness=SeededRandomness("c"))
    felix = TracedParty(plan, FELIX, {"f": [f]}, randomness=SeededRandomness("f"))
    labels, factors = (ask.source for ask in plan.protocol.find(nodes.Ask))
    carol.override(labels, [1 << k if k < rows else 0 for k in range(n)])
    carol.override(factors, [1, 0, -1, 0, 0, 0, 0, 0, 0])
    exchange(carol, felix)
    [y], [X] = (carol.evaluate(node) for node in plan.protocol.find(nodes.Open))
    widths = Widths(Shape(n, 2, [2]), 0, 40, 68)
    ratio = Fraction(X, 2**widths.b).limit_denominator(n)  # (1 + 2m) / R, in its lowest terms.
    m = (ratio.numerator * round(n / 2 / ratio.denominator) - 1) // 2
    assert [(y - m) >> k & 1 for k in range(rows)] == (f[:rows] == 0).tolist()
