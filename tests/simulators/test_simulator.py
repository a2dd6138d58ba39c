"""Real against simulated views, judged by SciPy and not by the audit's own statistics."""

import pytest
from harness import parties, plan_of, quick_backend
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.stats import ks_2samp

from blindchi.backends import SeededRandomness
from blindchi.engine import View, exchange
from blindchi.engine.evaluator import Evaluator
from blindchi.simulators import Simulator
from blindchi.simulators.rules.decomposition import decompose
from blindchi.simulators.runs.toy_backends import FixedKeyBackend
from blindchi.simulators.search.replay import OpenView, replay
from blindchi.spec import CAROL, FELIX
from blindchi.spec.ir.nodes import Modulus

SAMPLES = 25
MANY_SAMPLES = 200
MASKED = ["multiplicative-fixed", "additive-fixed", "contingency"]
ROWS = st.lists(st.tuples(st.integers(0, 1), st.integers(0, 1)), min_size=1, max_size=4)


def setting(name, backend, rows):
    c, f = map(list, zip(*rows, strict=True))
    table = name in ("contingency", "counts")
    sizes = {"n": len(c)} | ({"classes": 2, "levels": [2]} if table else {})
    plan = plan_of(name, FixedKeyBackend(quick_backend(backend), "key"), **sizes)
    return plan, {CAROL: {"c": c}, FELIX: {"f": [f] if table else f}}


def numbers(plan, view):
    """Each ciphertext received, each plaintext that can be read, and the end of the tape."""
    opened = OpenView(replay(plan, view))
    values = [int(c) for a in opened.fields for c in opened.values[a.field]]
    values += [m for a in opened.fields if a.readable for m in opened.plaintexts(a.field)]
    return [*values, view.tape[-1]]


def p_value(first, second):
    rank = {value: k for k, value in enumerate(sorted({*first, *second}))}  # Too long for floats.
    return ks_2samp([*map(rank.get, first)], [*map(rank.get, second)], method="asymp").pvalue


def least_p_value(plan, inputs):
    ideal, p_values = plan.ideal(*inputs.values()), []
    runs = [parties(plan, *inputs.values(), seed, record=True) for seed in range(SAMPLES)]
    for run in runs:
        exchange(*run)
    for side, role in enumerate(inputs):
        real = [numbers(plan, run[side].view()) for run in runs]
        views = (
            Simulator(plan, role).view(inputs[role], ideal[role], SeededRandomness(seed))
            for seed in range(SAMPLES)
        )
        simulated = [numbers(plan, view) for view in views]
        for a, b in zip(zip(*real, strict=True), zip(*simulated, strict=True), strict=True):
            p_values.append(p_value(a, b))
    return min(p_values)


@pytest.mark.parametrize("backend", ["paillier", "phe", "lightphe:paillier"])
@pytest.mark.parametrize(
    "name", ["multiplicative-fixed", "additive-fixed", "contingency", "counts"]
)
@settings(max_examples=2)
@given(ROWS)
@example([(1, 0), (1, 0), (0, 1)])
def test_both_parties_views_are_alike(name, backend, rows):
    assert least_p_value(*setting(name, backend, rows)) > 1e-5


@pytest.mark.parametrize("backend", ["paillier", "phe", "lightphe:paillier"])
def test_the_same_comparison_rejects_the_printed_protocol(backend):
    assert least_p_value(*setting("multiplicative", backend, [(1, 0), (1, 0), (0, 1)])) < 1e-5


def plaintext_p_value(name, rows, simulator):
    """Without encryption there is time for samples enough to show a fault in one bit."""
    plan, inputs = setting(name, "ideal", rows)
    output = plan.ideal(*inputs.values())[CAROL]

    def features(view):
        opened = OpenView(replay(plan, view))
        plaintexts = [m for a in opened.fields for m in opened.plaintexts(a.field)]
        return [*plaintexts, *(m % q for m in plaintexts for q in (2, 3, 8))]

    real, simulated = [], []
    for seed in range(MANY_SAMPLES):
        carol, felix = parties(plan, *inputs.values(), seed, record=True)
        exchange(carol, felix)
        real.append(features(carol.view()))
        view = simulator(plan, CAROL).view(inputs[CAROL], output, SeededRandomness(seed))
        simulated.append(features(view))
    return min(map(p_value, zip(*real, strict=True), zip(*simulated, strict=True)))


def spoiling(change):
    """The derived simulator, but for a change to the mask of round 2."""

    class Spoilt(Simulator):
        def plaintexts(self, round_, field, known):
            if round_ != 2:
                return None
            peer = Evaluator(self.plan, FELIX.holder, None, known.randomness)
            [reason] = (part.reason for part in decompose(self.plan.protocol) if part.round == 2)
            draw = reason.factor_mask or reason.added_mask.node
            peer.values |= dict.fromkeys(self.plan.protocol.find(Modulus), known.modulus)
            return [change(entry) for entry in peer.value(draw)]

    return Spoilt


@pytest.mark.parametrize("name", MASKED)
@settings(max_examples=2)
@given(ROWS)
def test_carols_plaintexts_are_alike_in_their_sizes_and_their_low_bits(name, rows):
    assert plaintext_p_value(name, rows, Simulator) > 1e-5


@pytest.mark.parametrize("name", MASKED)
@pytest.mark.parametrize(
    ("change", "is_caught"),
    [(lambda m: m, False), (lambda m: m // 2, True), (lambda m: m - m % 2, True)],
    ids=["unchanged", "halved", "even"],
)
def test_that_comparison_catches_a_mask_that_is_halved_or_always_even(name, change, is_caught):
    assert (plaintext_p_value(name, [(1, 0), (1, 1)], spoiling(change)) < 1e-5) == is_caught


@pytest.mark.parametrize("role", [CAROL, FELIX])
def test_a_simulated_view_is_whole_and_yields_the_output_it_was_given(role):
    plan = plan_of("additive-fixed", n=4)
    inputs = {CAROL: {"c": [0, 0, 1, 1]}, FELIX: {"f": [0, 1, 1, 1]}}
    run = parties(plan, *inputs.values(), record=True)
    exchange(*run)
    real, output = run[role is FELIX].view(), plan.ideal(*inputs.values())[role]
    view = Simulator(plan, role).view(inputs[role], output)
    assert (type(view), view.role, view.inputs) == (View, role, real.inputs)
    assert [*map(len, view.messages)] == [*map(len, real.messages)]
    if role is CAROL:
        assert replay(plan, view).output() == output
    else:
        assert len(view.tape) == len(real.tape)
