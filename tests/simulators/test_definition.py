"""The paper's Definition 1, as a property test. For all inputs c and f:

    (S_c(c, g_c(c, f)), g(c, f))  ≅  (view_Carol(c, f), output(c, f))
    (S_f(f, g_f(c, f)), g(c, f))  ≅  (view_Felix(c, f), output(c, f))

Both sides are sampled, and each value that can be read from a sample is compared. The *gap* in a
value is the greatest difference between its two distribution functions, as SciPy finds it.
"""

import re
from random import Random
from typing import NamedTuple

import numpy as np
import pytest
import subprotocols
from distinguishers import in_ciphertexts, in_plaintexts
from harness import quick_backend
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st
from scipy.stats import binom, ks_2samp

from blindchi.backends import SeededRandomness, get_backend
from blindchi.engine import View, exchange
from blindchi.engine.evaluator import Evaluator
from blindchi.engine.plan import quiet_plan
from blindchi.engine.tracing import TracedParty
from blindchi.simulators import Simulator
from blindchi.simulators.rules.decomposition import decompose
from blindchi.simulators.runs.cases import agrees
from blindchi.simulators.runs.referee import refereed
from blindchi.simulators.runs.toy_backends import FixedKeyBackend
from blindchi.simulators.search.replay import replay
from blindchi.simulators.simulator import told_to
from blindchi.spec import CAROL, FELIX, Carol, Message, Output, Plain, Protocol, Sent
from blindchi.spec.ir import nodes
from blindchi.spec.protocols import PROTOCOLS
from blindchi.spec.protocols.textbook import TEXTBOOK

# The two sides of the definition. Each gives a party that has its view, and both outputs.


def real_world(plan, inputs, seed):
    parties = {
        role: TracedParty(
            plan, role, inputs[role], randomness=SeededRandomness(f"{role}/{seed}"), record=True
        )
        for role in (CAROL, FELIX)
    }
    exchange(*parties.values())
    outputs = refereed(parties.values(), {})  # Of an encrypted output, the plaintexts.
    if not plan.protocol.coins:  # An output within its stated tolerance counts as the exact one.
        exact = plan.ideal(inputs[CAROL], inputs[FELIX])
        outputs |= {r: exact[r] for r in outputs if agrees(plan, r, outputs[r], exact[r])}
    return {role: (party, party.view(), outputs) for role, party in parties.items()}


def ideal_world(plan, inputs, seed, simulator, roles):
    outputs = g(plan, inputs, SeededRandomness(f"g/{seed}"))
    samples = {}
    for role in roles:
        randomness = SeededRandomness(f"S/{role}/{seed}")
        own = simulator(plan, role)
        view = own.view(*told_to(own, inputs[role], outputs[role]), randomness)
        party = replay(plan, view)
        if not party.finished and party.expected_size is None:
            party.send()  # The tape must serve for the last message too.
        samples[role] = party, view, outputs
    return samples


def g(plan, inputs, randomness):
    """The ideal functionality. It tosses its own coins, and knows the public keys."""
    trusted = Evaluator(plan, CAROL.holder, None, randomness)
    for key in plan.protocol.keys:
        trusted.public_keys[key] = plan.backend(key).generate(randomness).public
    draws = {coin.name: trusted.value(coin) for coin in plan.protocol.coins}
    moduli = {key.name: public.modulus for key, public in trusted.public_keys.items()}
    return plan.ideal(inputs[CAROL], inputs[FELIX], draws=draws, moduli=moduli)


# What ≅ means here.


class Test(NamedTuple):
    __test__ = False

    read: object
    samples: int
    """On each side."""
    most_gap: float
    """Equal distributions exceed it in one value with a chance below 2·exp(−samples·gap²)."""


ON_PLAINTEXTS = Test(in_plaintexts, samples=700, most_gap=0.155)  # That chance is 10⁻⁷.
ON_CIPHERTEXTS = Test(in_ciphertexts, samples=40, most_gap=0.6)  # And here about 10⁻⁶.


def sampled(plan, inputs, test, simulator=Simulator, roles=(CAROL, FELIX)):
    """For each party, the values read from its real samples, and from its simulated ones."""
    sides = {role: ([], []) for role in roles}
    for seed in range(test.samples):
        worlds = real_world(plan, inputs, seed), ideal_world(plan, inputs, seed, simulator, roles)
        for role in roles:
            for side, world in zip(sides[role], worlds, strict=True):
                side.append(test.read(*world[role], inputs))
    return sides


def gaps(real, simulated):
    """By the name of each value. One that a sample lacks counts as −1."""
    names = list(dict.fromkeys(name for sample in real + simulated for name in sample))
    ranks = np.array([ranked([own.get(name, -1) for own in real + simulated]) for name in names])
    test = ks_2samp(ranks[:, : len(real)], ranks[:, len(real) :], axis=1, method="asymp")
    return dict(zip(names, test.statistic, strict=True))


def ranked(values):
    """Many are too long for floats."""
    rank = {value: place for place, value in enumerate(sorted(set(values)))}
    return [rank[value] for value in values]


def differences(plan, inputs, test, simulator=Simulator, roles=(CAROL, FELIX)):
    return {
        (role, name): gap
        for role, sides in sampled(plan, inputs, test, simulator, roles).items()
        for name, gap in gaps(*sides).items()
        if gap > test.most_gap
    }


# For all inputs.

SHIPPED = {**PROTOCOLS, **TEXTBOOK}
SOUND = [name for name, protocol in SHIPPED.items() if not protocol.leaks]
MUTANTS = {
    "one mask for both factors": subprotocols.multiplication(masks=1),
    "a multiple of the divisor": subprotocols.division(d=8, spaced=True),
}
SIZES = {
    "classes": 2,
    "levels": [3],
    "thresholds": [1],
    "resolution": 2,
    "m": 2,
    "bits": 3,
    "q": 11,
}


def plan_for(name, backend, rows):
    protocol = (SHIPPED | MUTANTS)[name]
    declared = {node.name for node in protocol.find(nodes.Parameter)}
    sizes = {size: value for size, value in (SIZES | {"n": rows}).items() if size in declared}
    return quiet_plan(protocol, FixedKeyBackend(backend, "key"), sizes)


@st.composite
def runs_of(draw, name, backend):
    plan = plan_for(name, backend, rows=draw(st.sampled_from([3, 2, 4])))

    def column(levels, rows):
        return draw(st.lists(st.integers(0, levels - 1), min_size=rows, max_size=rows))

    inputs = {CAROL: {}, FELIX: {}}
    for node in plan.protocol.find(nodes.Input):
        levels, rows = plan.value(node.levels), plan.value(node.rows)
        codes = column(levels, rows) if node.length else [column(k, rows) for k in levels]
        inputs[CAROL if node.holder is CAROL.holder else FELIX][node.name] = codes
    assume(keeps_its_promises(plan, inputs))
    return plan, inputs


def keeps_its_promises(plan, inputs):
    values = {}
    for role, own in inputs.items():
        values |= plan.initial_values(role.holder, own)
    outputs = (output for output in plan.protocol.outputs if output.promise)
    return all(output.promise(*map(values.get, output.arguments)) for output in outputs)


def check_definition(name, backend, test):
    """Hypothesis begins with inputs that are all 0, and then draws two more."""

    @settings(max_examples=3, phases=[Phase.generate])
    @given(runs_of(name, backend))
    def views_are_alike(run):
        found = differences(*run, test)
        assert not found, "".join(f"\n{role} tells by {name}" for role, name in found)

    views_are_alike()


NO_ENCRYPTION = get_backend("ideal", 320)
SCHEMES = ["paillier", "phe", "lightphe:paillier"]


@pytest.mark.heavy
@pytest.mark.parametrize("name", SOUND)
def test_plaintexts_are_simulated(name):
    check_definition(name, NO_ENCRYPTION, ON_PLAINTEXTS)


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("name", "scheme"),
    [
        *((name, own) for name in SOUND if name != "private" for own in SCHEMES),
        ("shares", "rlwe"),
        ("private", "elgamal"),  # No other scheme has proofs.
    ],
)
def test_ciphertexts_and_their_randomness_are_simulated(name, scheme):
    check_definition(name, quick_backend(scheme), ON_CIPHERTEXTS)


# The same test rejects what it should.

LEAKS_IN_PLAINTEXTS = {
    "multiplicative": "Carol tells by round 2, count[0]\n",
    "vaidya-clifton": "Carol tells by round 2, sums[0]\n",
    "mta-short-mask": "Carol tells by round 2, masked[0]\n",
    "blinded-sign": "Carol tells by round 2, blinded[0]\n",
    "one mask for both factors": "Carol tells by round 1, u[0] − round 1, v[0] mod",
    "a multiple of the divisor": "Carol tells by round 1, y[0] mod 8\n",
}
LEAKS_IN_CIPHERTEXTS = {
    "multiplicative": "Carol tells by round 2, count: redoing the peer's work",
    "additive": "Carol tells by round 4, chi2: redoing the peer's work",
}


def test_every_flawed_protocol_is_among_those():
    assert {*LEAKS_IN_PLAINTEXTS, *LEAKS_IN_CIPHERTEXTS} == (SHIPPED | MUTANTS).keys() - SOUND


@pytest.mark.heavy
@pytest.mark.parametrize(("name", "sign"), LEAKS_IN_PLAINTEXTS.items())
def test_a_leak_in_plaintexts_is_rejected(name, sign):
    with pytest.raises(AssertionError, match=re.escape(sign)):
        check_definition(name, NO_ENCRYPTION, ON_PLAINTEXTS)


@pytest.mark.heavy
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(("name", "sign"), LEAKS_IN_CIPHERTEXTS.items())
def test_a_leak_in_ciphertexts_is_rejected(name, sign, scheme):
    with pytest.raises(AssertionError, match=re.escape(sign)):
        check_definition(name, quick_backend(scheme), ON_CIPHERTEXTS)


class Coin(Message):
    side: Sent[Plain[Carol]]


def test_a_view_is_taken_together_with_the_others_output():
    """Carol tosses a coin for Felix. Her view is as it should be, but for knowing his output."""

    def toss(side):
        return side

    side = CAROL.uniform("side", below=2)
    sent = Coin(side=side.within(0, 1))
    protocol = Protocol(
        name="toss", rounds=[sent], outputs=[Output(sent.side, ideal=toss, of=[side])]
    )
    plan = quiet_plan(protocol, NO_ENCRYPTION, {})
    found = differences(plan, {CAROL: {}, FELIX: {}}, ON_PLAINTEXTS, roles=[CAROL])
    assert found
    assert all("side" in name and "Felix's output" in name for _, name in found)


# Its power: a gap of 0.2 in any one value is caught at least 95 times in 100.


@pytest.mark.parametrize("lower", np.linspace(0, 0.8, 17))
def test_the_chance_of_catching_such_a_gap_wherever_it_lies(lower):
    """At the point of the gap, the samples on each side that fall below it are binomial."""
    size = ON_PLAINTEXTS.samples
    fewer = np.arange(size + 1)
    caught = binom.sf(fewer + np.floor(ON_PLAINTEXTS.most_gap * size), size, min(1, lower + 0.2))
    assert binom.pmf(fewer, size, lower) @ caught >= 0.95


def spoiling(change):
    """The derived simulator, but for a change to the mask of round 2."""

    class Spoilt(Simulator):
        def plaintexts(self, round_, field, known):
            if round_ != 2:
                return None
            peer = Evaluator(self.plan, FELIX.holder, None, known.randomness)
            [reason] = (part.reason for part in decompose(self.plan.protocol) if part.round == 2)
            draw = reason.factor_mask or reason.added_mask.node
            peer.values |= dict.fromkeys(self.plan.protocol.find(nodes.Modulus), known.modulus)
            return [change(entry, known.randomness) for entry in peer.value(draw)]

    return Spoilt


def run_of(name):
    f = [0, 1, 1]
    inputs = {CAROL: {"c": [1, 1, 0]}, FELIX: {"f": [f] if name == "contingency" else f}}
    return plan_for(name, NO_ENCRYPTION, rows=3), inputs


@pytest.mark.heavy
def test_a_planted_gap_is_caught_95_times_in_100():
    """Each trial draws its samples from a larger pool, as new ones would take minutes."""

    def sometimes_1(mask, randomness):
        return 1 if randomness.below(5) == 0 else mask

    test = ON_PLAINTEXTS._replace(samples=3000)
    [pools] = sampled(
        *run_of("multiplicative-fixed"), test, spoiling(sometimes_1), [CAROL]
    ).values()
    assert gaps(*pools)["round 2, count[0]"] == pytest.approx(0.2, abs=0.02)
    pools = [[{"count": sample["round 2, count[0]"]} for sample in pool] for pool in pools]
    choices = Random(0).choices
    trials = (gaps(*(choices(pool, k=ON_PLAINTEXTS.samples) for pool in pools)) for _ in range(100))
    assert sum(trial["count"] > ON_PLAINTEXTS.most_gap for trial in trials) >= 95


@pytest.mark.heavy
@pytest.mark.parametrize("name", ["multiplicative-fixed", "additive-fixed", "contingency"])
@pytest.mark.parametrize(
    ("change", "is_caught"),
    [(lambda m, _: m, False), (lambda m, _: m // 2, True), (lambda m, _: m - m % 2, True)],
    ids=["unchanged", "halved", "even"],
)
def test_a_mask_that_is_halved_or_always_even_is_caught(name, change, is_caught):
    found = differences(*run_of(name), ON_PLAINTEXTS, spoiling(change), [CAROL])
    assert bool(found) == is_caught


@pytest.mark.parametrize("role", [CAROL, FELIX])
def test_a_simulated_view_is_whole_and_yields_the_output_it_was_given(role):
    plan = quiet_plan(PROTOCOLS["additive-fixed"], get_backend("paillier", 128), {"n": 4})
    inputs = {CAROL: {"c": [0, 0, 1, 1]}, FELIX: {"f": [0, 1, 1, 1]}}
    _, real, outputs = real_world(plan, inputs, seed=0)[role]
    view = Simulator(plan, role).view(inputs[role], outputs[role])
    assert (type(view), view.role, view.inputs) == (View, role, real.inputs)
    assert [*map(len, view.messages)] == [*map(len, real.messages)]
    if role is CAROL:
        assert replay(plan, view).output() == plan.ideal(*inputs.values())[role]
    else:
        assert len(view.tape) == len(real.tape)
