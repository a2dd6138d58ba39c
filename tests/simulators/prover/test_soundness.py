"""What the prover accepts is held to exact distances, found by trying every tape on the engine."""

from collections import Counter
from itertools import product

import pytest
from random_specs import PRIME_BITS, random_spec, random_subprotocol

from blindchi.backends import get_backend
from blindchi.simulators import exact_distance
from blindchi.simulators.prover.proving import Prover
from blindchi.simulators.prover.settling import claims_of, largest_gap, rules_of, width_for
from blindchi.simulators.rules.hazards import hazards_of
from blindchi.simulators.runs.cases import ProtocolUnderTest
from blindchi.simulators.symbolic import division, logic, terms
from blindchi.simulators.symbolic.decide import decide
from blindchi.simulators.symbolic.intervals import Interval
from blindchi.simulators.symbolic.workspace import Workspace
from blindchi.spec import CAROL, FELIX

BATCHES = 4
PER_BATCH = 60
INPUTS = [([1, 1], [1, 1]), ([0, 1], [1, 0]), ([1, 0], [1, 0]), ([0, 0], [0, 1]), ([1, 1], [0, 0])]
PAIRS = [(2, 2), (1, 0), (0, 2)]


def subject_of(seed, make=random_spec):
    return ProtocolUnderTest(make(seed), get_backend("ideal", PRIME_BITS), {})


def accepted_bounds(subject):
    """By the prover alone, with no test to help it. On this key, nothing is within 2^-40."""
    scope, protocol = subject.scope, subject.protocol
    prover = Prover(scope)
    for obligation in [*rules_of(protocol, scope.spaces), *claims_of(protocol, scope.spaces)]:
        is_about_chance = obligation.rule in ("wide enough", "rare")
        if not is_about_chance and not prover.attempt(obligation, 200_000).means:
            return None
    roles = CAROL, FELIX
    return {role: largest_gap(scope, {}, width_for(protocol, role.holder)) for role in roles}


def distances(subject, role):
    plan = subject.plan(())
    if subject.protocol.is_dealt:
        return (exact_distance(plan, role, {}, {"x": [x], "y": [y]}).view for x, y in PAIRS)
    return (exact_distance(plan, role, {"c": c}, {"f": f}).view for c, f in INPUTS)


@pytest.mark.heavy
@pytest.mark.parametrize("batch", range(BATCHES))
def test_no_accepted_spec_is_further_than_its_bound(batch):
    accepted = tight = 0
    for seed in range(batch * PER_BATCH, (batch + 1) * PER_BATCH):
        subject = subject_of(seed)
        bounds = accepted_bounds(subject)
        accepted += bounds is not None
        for role, bound in (bounds or {}).items():
            if bound is not None and bound < 1:
                tight += role is CAROL
                assert max(distances(subject, role)) <= bound, (seed, role)
    assert PER_BATCH // 5 < tight <= accepted < PER_BATCH


@pytest.mark.heavy
def test_nor_is_one_with_encrypted_inputs_and_outputs():
    kinds = Counter()
    for seed in range(PER_BATCH):
        subject = subject_of(seed, random_subprotocol)
        bounds = accepted_bounds(subject)
        kinds["refused"] += bounds is None
        for role, bound in (bounds or {}).items():
            if bound is not None and bound < 1:
                distance = max(distances(subject, role))
                assert distance <= bound, (seed, role)
                has_hazards = bool(hazards_of(subject.protocol, subject.scope.spaces))
                kinds["exact" if not distance else "failing" if has_hazards else "close"] += 1
    assert min(kinds[kind] for kind in ("refused", "exact", "failing", "close")) >= 5, kinds


@pytest.mark.parametrize("make", [random_spec, random_subprotocol])
def test_the_generator_makes_leaks_that_the_distance_would_show(make):
    subjects = (subject_of(seed, make) for seed in range(12))
    refused = (subject for subject in subjects if accepted_bounds(subject) is None)
    pairs = product(refused, (CAROL, FELIX))
    assert any(distance > 0.5 for subject, role in pairs for distance in distances(subject, role))


@pytest.mark.parametrize("least", [0, 1])
def test_a_number_cancels_its_reciprocal_only_if_it_is_never_zero(least):
    with Workspace(10**6).entered():
        x = terms.Variable("x", Interval(least, 100)).term
        reciprocal = division.reciprocal(x)
        assert (x * reciprocal == terms.ONE) == (least > 0)
        assert bool(decide(logic.less(terms.ZERO, reciprocal)).means) == (least > 0)
