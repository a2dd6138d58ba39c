"""A digest follows what a protocol does, and not what its parts are called."""

import json
import runpy
from functools import partial

import pytest
from harness import SAMPLES
from mutants import edited

from blindchi._scoring.digest import graph_digest, identity_of
from blindchi.spec.fingerprint import random_labels
from blindchi.spec.ir import nodes
from blindchi.spec.protocols import PROTOCOLS
from blindchi.spec.protocols.contingency import steps

BUILT_IN = json.loads((SAMPLES / "digests-1.json").read_text())
OWN = json.loads((SAMPLES / "digests-1-own.json").read_text())
FIXED = ("paper/repaired", "additive_fixed")

identify = identity_of.__wrapped__


def agree(first, second):
    ours, theirs = identify(first), identify(second)
    assert ours.matches(theirs.terms) == theirs.matches(ours.terms)
    return ours.matches(theirs.terms)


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
    refactored = edited(FIXED, ("2 * r * three.e2", "r * three.e2 - r * three.e2"))
    assert len(refactored.graph) != len(PROTOCOLS["additive-fixed"].graph)
    assert agree(refactored, PROTOCOLS["additive-fixed"])
    assert agree(refactored, edited(FIXED))


@pytest.mark.parametrize(
    "edits",
    [
        [("below=N", "below=2**90")],
        [("V = three.e3 - r * three.e5", "V = three.e3 - r * three.e5 + 0 * r + three.e4")],
        [("chi2: Sent[Fresh", "chi2: Sent[Cipher"), ("V).refresh()", "V)")],
    ],
)
def test_a_protocol_that_sends_something_else_disagrees(edits):
    assert not agree(edited(FIXED, *edits), PROTOCOLS["additive-fixed"])
    assert not agree(edited(FIXED, *edits), edited(FIXED))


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
    copy = edited(("contingency/rounds", "contingency"))
    assert not identify(copy).matches({"spec digest": BUILT_IN["contingency"]})
