"""A new node takes a class, a builder, and rules for its value. These fail if one is missing."""

import inspect
import runpy

import pytest
from harness import SAMPLES, parties

from blindchi.backends import SeededRandomness, get_backend
from blindchi.engine import Plan
from blindchi.engine.evaluator import Evaluator, has_rule
from blindchi.engine.plaintext import evaluate_plain
from blindchi.engine.tapes import Recorder
from blindchi.simulators.clear.run import meaning
from blindchi.spec.ir import nodes
from blindchi.spec.protocols import PROTOCOLS
from blindchi.spec.protocols.textbook import TEXTBOOK

KINDS = [
    kind
    for _, kind in inspect.getmembers(nodes, inspect.isclass)
    if issubclass(kind, nodes.Node)
    and (not kind.__subclasses__() or kind in (nodes.Encrypt, nodes.Refresh, nodes.Decrypt))
]
OWN = runpy.run_path(str(SAMPLES / "runs-1" / "own.py"))
EXAMPLES = [*PROTOCOLS.values(), OWN["every_operation"](), *TEXTBOOK.values()]


def test_each_class_has_a_tag_of_its_own():
    tags = [vars(kind).get("tag") for kind in KINDS]
    assert len(KINDS) > 25
    assert None not in tags
    assert len(set(tags)) == len(tags)


@pytest.mark.parametrize("kind", KINDS)
def test_each_class_has_a_builder_that_an_example_uses(kind):
    assert any(protocol.find(kind) for protocol in EXAMPLES)


@pytest.mark.parametrize("kind", KINDS)
def test_each_class_has_a_rule_in_the_engine(kind):
    assert has_rule(kind)


@pytest.mark.parametrize("kind", KINDS)
def test_each_class_has_a_meaning_in_the_clear(kind):
    is_plain = evaluate_plain.dispatch(kind) is not evaluate_plain.dispatch(nodes.Node)
    has_its_own = meaning.dispatch(kind) is not meaning.dispatch(nodes.Node)
    assert has_its_own or is_plain or issubclass(kind, nodes.Draw)


@pytest.mark.parametrize(
    ("values", "named"), [((), {}), ((1, 2), {}), ((1,), {"value": 1}), ((1,), {"other": 1})]
)
def test_a_node_takes_each_field_once(values, named):
    with pytest.raises(TypeError, match="Constant takes"):
        nodes.Constant(*values, **named)


def test_a_node_is_frozen_and_equals_only_itself():
    assert nodes.Constant(1) != nodes.ONE
    with pytest.raises(AttributeError):
        nodes.ONE.value = 2
    with pytest.raises(AttributeError):
        del nodes.ONE.value


def test_a_class_with_no_rule_is_noticed():
    assert not has_rule(type("Forgotten", (nodes.Node,), {}))


@pytest.mark.parametrize(
    ("name", "parameters", "f"),
    [
        ("multiplicative-fixed", {}, [1, 1, 0]),
        ("level", {"classes": 2, "levels": [2], "thresholds": [1]}, [[1, 1, 0]]),
    ],
)
def test_traits_say_which_nodes_draw_and_which_need_the_secret_key(
    name, parameters, f, monkeypatch
):
    step, seen = Evaluator.step, set()

    def watched(party, node):
        party.randomness = Recorder(SeededRandomness(len(seen)))
        secret_keys = party.secret_keys
        if not node.needs_secret_key:
            party.secret_keys = {}
        value = step(party, node)
        party.secret_keys = secret_keys
        assert bool(party.randomness.tape) == node.draws, node
        seen.add(node)
        return value

    monkeypatch.setattr(Evaluator, "step", watched)
    plan = Plan(PROTOCOLS[name], get_backend("paillier", 384), n=3, **parameters)
    speaker, listener = parties(plan, {"c": [0, 1, 1]}, {"f": f})
    while not speaker.finished:
        listener.receive(speaker.send())
        speaker, listener = listener, speaker
    speaker.output()
    assert seen >= {node for node in plan.protocol.graph if node.draws or node.needs_secret_key}
