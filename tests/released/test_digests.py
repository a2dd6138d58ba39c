"""A digest follows what a protocol does, and not what its parts are called."""

import json
import runpy
from functools import partial

import attrs
import pytest
from harness import SAMPLES
from rewriting import draw, field, operand, user, with_draw, with_value, without_refresh

from blindchi._scoring.digest import graph_digest, identity_of
from blindchi.spec.fingerprint import random_labels
from blindchi.spec.ir import nodes
from blindchi.spec.protocols import PROTOCOLS
from blindchi.spec.protocols.contingency import steps

BUILT_IN = json.loads((SAMPLES / "digests-1.json").read_text())
OWN = json.loads((SAMPLES / "digests-1-own.json").read_text())
FIXED = PROTOCOLS["additive-fixed"]

identify = identity_of.__wrapped__


def agree(first, second):
    ours, theirs = identify(first), identify(second)
    assert ours.matches(theirs.terms) == theirs.matches(ours.terms)
    return ours.matches(theirs.terms)


def users_copy(protocol):
    """The same protocol, but not known to be built in."""
    copy = attrs.evolve(protocol)
    assert not identify(copy).built_in
    return copy


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_built_in_protocol_keeps_its_released_digest(name):
    assert identify(PROTOCOLS[name]).terms == {"spec digest": BUILT_IN[name]}


@pytest.mark.parametrize("name", OWN)
def test_a_users_protocol_keeps_its_released_digest(name):
    protocol = runpy.run_path(str(SAMPLES / "runs-1" / "own.py"))[name]()
    assert identify(protocol).terms["spec digest"] == OWN[name]
    assert identify(protocol).matches({"spec digest": OWN[name]})


def test_renaming_the_classes_of_nodes_changes_nothing(request):
    protocol = PROTOCOLS["level"]
    before = graph_digest(protocol), identify(protocol), random_labels(protocol)
    for kind in (nodes.Compute, nodes.Uniform, nodes.Shuffle):
        request.addfinalizer(partial(setattr, kind, "__name__", kind.__name__))
        kind.__name__ = "Renamed"
    assert (graph_digest(protocol), identify(protocol), random_labels(protocol)) == before


def test_the_same_protocol_factored_otherwise_agrees():
    r = draw(FIXED, "r")
    e2 = field(FIXED, 3, "e2")
    product = user(FIXED, e2)
    in_two_parts = (operand(product, "scalar") - r) * e2 + r * e2
    refactored = with_value(FIXED, product, in_two_parts)
    assert len(refactored.graph) != len(FIXED.graph)
    assert agree(refactored, FIXED)
    assert agree(refactored, users_copy(FIXED))


def another_mask(protocol):
    return with_draw(protocol, "r", below=2**90)


def another_sum(protocol):
    total = user(protocol, field(protocol, 3, "e3"))
    return with_value(protocol, total, total + 0 * draw(protocol, "r") + field(protocol, 3, "e4"))


def no_refresh(protocol):
    return without_refresh(protocol, 4, "chi2")


@pytest.mark.parametrize("change", [another_mask, another_sum, no_refresh])
def test_a_protocol_that_sends_something_else_disagrees(change):
    changed = change(FIXED)
    assert not agree(changed, FIXED)
    assert not agree(changed, users_copy(FIXED))


def test_the_digest_sees_inside_functions(monkeypatch):
    weights = steps._weights
    monkeypatch.setattr(steps, "_weights", lambda *given: [u - 1 for u in weights(*given)])
    assert identify(PROTOCOLS["contingency"]).digest != BUILT_IN["contingency"]


def test_the_digest_sees_a_changed_output(monkeypatch):
    def zeros(X, layout):
        return [0] * len(X)

    monkeypatch.setattr(steps.from_fixed_point, "__code__", zeros.__code__)
    protocol = PROTOCOLS["contingency"]
    assert graph_digest(protocol) == BUILT_IN["contingency"]
    assert not identify(protocol).matches({"spec digest": BUILT_IN["contingency"]})
    copy = users_copy(protocol)
    assert not identify(copy).matches({"spec digest": BUILT_IN["contingency"]})
