"""A new node takes a class, a builder, and rules for its value. These fail if one is missing."""

import inspect
import math
import runpy
from collections import Counter
from itertools import product
from operator import mul

import pytest
from harness import SAMPLES, parties
from node_rules import has_rule
from scipy.stats import chisquare
from subprotocols import bit_decomposition

import blindchi
from blindchi.backends import SeededRandomness, get_backend
from blindchi.engine import Plan
from blindchi.engine.evaluator import Evaluator
from blindchi.engine.plaintext import evaluate_plain
from blindchi.engine.tapes import Recorder
from blindchi.simulators import audit
from blindchi.simulators.clear.run import meaning
from blindchi.spec import CAROL, FELIX, Key, Output, Plain, Protocol, combine, parameter
from blindchi.spec.ir import nodes
from blindchi.spec.protocols import PROTOCOLS
from blindchi.spec.protocols.textbook import TEXTBOOK

KINDS = [
    kind
    for _, kind in inspect.getmembers(nodes, inspect.isclass)
    if issubclass(kind, nodes.Node)
    and (not kind.__subclasses__() or kind in (nodes.Encrypt, nodes.Refresh, nodes.Decrypt))
]
DRAWS = [kind for kind in KINDS if issubclass(kind, nodes.Draw)]
OWN = runpy.run_path(str(SAMPLES / "runs-1" / "own.py"))
EXAMPLES = [*PROTOCOLS.values(), OWN["every_operation"](), *TEXTBOOK.values(), bit_decomposition()]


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
    is_drawn = issubclass(kind, nodes.Draw) and describes_itself(kind)
    assert has_its_own or is_plain or is_drawn


def describes_itself(kind):
    return kind.support is not nodes.Draw.support and kind.sample is not nodes.Draw.sample


@pytest.mark.parametrize("member", ["support", "sample"])
def test_a_draw_that_lacks_either_is_noticed(member):
    assert not describes_itself(type("Half", (nodes.Draw,), {member: vars(nodes.Unit)[member]}))


class Binomial(nodes.Draw):
    """A draw that no tool has heard of."""

    tag = "Binomial"

    below: nodes.Node

    @property
    def support(self):
        return nodes.Support(self.below, nodes.ONE, nodes.ONE, "other")

    def sample(self, source, values, count):
        return [sum(source.many_below(2, values[self.below] - 1)) for _ in range(count)]


@pytest.mark.parametrize(
    "kind",
    [Binomial, *(kind for kind in DRAWS if kind is not nodes.Gaussian)],  # It has no bounds.
)
def test_a_draw_keeps_to_the_support_and_the_law_that_it_declares(kind):
    sizes = {"slots": 2, "width": 4}
    fields = {name: nodes.Constant(sizes.get(name, 6)) for name in kind.__match_args__[1:]}
    draw = kind("r", **fields)
    values = {node: node.value for node in [nodes.ONE, *fields.values()]}
    support = draw.support
    below, slots, width = (values[size] for size in (support.below, support.slots, support.width))
    digits = [d for d in range(below) if support.law != "units" or math.gcd(d, below) == 1]
    allowed = {
        sum(d << k * width for k, d in enumerate(ds)) for ds in product(digits, repeat=slots)
    }
    seen = Counter(draw.sample(SeededRandomness(0), values, 3000))
    assert seen.keys() == allowed
    assert (chisquare(list(seen.values())).pvalue > 0.001) == (support.law != "other")


def dot(c, f):
    return [sum(map(mul, c, f))]


def test_a_new_draw_is_run_explained_and_taken_for_no_mask():
    n, pk = parameter("n", most=3), Key(CAROL)
    c, f = CAROL.input("c", n), FELIX.input("f", n)
    one = OWN["Ask"](value=pk.encrypt(c))
    noise = Plain(Binomial("e", nodes.Constant(6), holder=FELIX.holder, length=nodes.ONE))
    two = OWN["Answer"](value=(combine(one.value.times(f, bits=1)) + noise).refresh())
    output = Output(pk.decrypt(two.value), ideal=dot, of=[c, f], tolerance=5)
    protocol = Protocol(name="noisy", rounds=[one, two], outputs=[output])
    assert 2 <= blindchi.play(protocol, [1, 1], [1, 1]).carol[0] <= 7
    assert "e ← binomial(6)" in blindchi.explain(protocol, parameters={"n": 2})
    report = audit(protocol, methods=["static", "claims"])
    assert [(finding.rule, finding.field) for finding in report.findings] == [("uniform", "value")]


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
