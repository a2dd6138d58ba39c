"""Specs on which an audit could pass a leak, cry wolf, or fall over."""

import sys

import numpy as np
import pytest
from harness import EXAMPLES

from blindchi._base.loading import load
from blindchi.backends import get_backend
from blindchi.engine import Plan
from blindchi.simulators import Simulator, audit, exact_distance
from blindchi.spec import FELIX, Felix, Message, Output, Plain, Protocol, Sent, parameter

e = sys.modules[load(f"{EXAMPLES}/exercises.py:Reply").__module__]
QUICK = {"inputs": 4, "samples": 1}


def answering(value, **output):
    two = e.Reply(value=value.refresh())
    result = Output(e.pk.decrypt(two.value), of=[e.c, e.f], **output)
    return Protocol(name="p", rounds=[e.one, two], outputs=[result])


def masking(secret, below):
    return e.with_a_detour("p", e.Reply(value=e.pk.encrypt(secret + FELIX.uniform("r", below))))


def test_a_secret_inside_an_outputs_tolerance():
    protocol = answering(e.overlap + e.f.sum(), ideal=e.dot, tolerance=e.n)
    assert [f.rule for f in audit(protocol, methods=["static"]).findings] == ["masked"]


@pytest.mark.heavy
def test_a_mask_that_is_narrow_only_when_turned_down_is_not_called_a_leak():
    protocol = masking(e.f.sum(), e.n * 2 ** parameter("sigma", default=80))
    report = audit(protocol, **QUICK)
    assert (report.verdict, report.findings[0].witness.parameters["sigma"]) == (
        "claim not upheld",
        1,
    )
    assert "tuning=True" in report.findings[0].detail
    protocol = masking(e.f.sum(), e.n * 2 ** parameter("sigma", default=80, tuning=True))
    assert audit(protocol, **QUICK).proof.proved


@pytest.mark.heavy
def test_a_mask_that_is_narrow_only_on_a_short_key_passes():
    secret = (e.f.sum() * 2**300).within(0, e.n * 2**300)
    protocol = masking(secret, 2 ** (e.pk.plaintext_bits - 2))
    assert audit(protocol, methods=["static", "sampled"], **QUICK).passed


@pytest.mark.heavy
@pytest.mark.parametrize("method", ["exact", "sampled"])
def test_an_ideal_function_may_give_an_array(method):
    def dot(c, f):
        return np.array([np.dot(c, f)])

    assert audit(answering(e.overlap, ideal=dot), methods=[method], **QUICK).passed


def test_a_sum_that_doubles_at_every_step():
    secret = e.f.sum()
    for _ in range(40):
        secret += secret
    assert audit(masking(secret, e.pk.modulus), methods=["static"]).passed


class Shown(Message):
    value: Sent[Plain[Felix]]


def test_the_viewers_own_draws_are_the_same_in_both_worlds():
    class Echo(Simulator):
        def plaintexts(self, round_, field, known):
            return known.draws["r"] if round_ == 3 else None

    two = Shown(value=FELIX.uniform("r", 1000).within(0, 999))
    three, four = e.Receipt(value=two.value.within(0, 999)), e.Reply(value=e.overlap.refresh())
    protocol = Protocol(name="p", rounds=[e.one, two, three, four], outputs=e.result(four.value))
    plan = Plan(protocol, get_backend("ideal", 4), n=1)
    assert exact_distance(plan, FELIX, {"c": [1]}, {"f": [1]}, Echo).view == 0
