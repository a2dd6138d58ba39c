"""The audit finds each mutant's fault, and says where it is."""

import pytest
from mutants import MUTANTS, NAMES, mutant

from blindchi.simulators import audit
from blindchi.spec.protocols import PROTOCOLS

pytestmark = pytest.mark.heavy

STATIC_ONLY = {"shuffled for one threshold only", "20-bit mask"}
BEYOND_ENUMERATION = {
    "biased mask: always even",
    "one mask in every slot",
    "one noise for all columns",
    "dropped refresh, packed counts",
    "deterministic encryption",
    "unshuffled zero tests",
    "unblinded zero tests",
    "one unblinded zero test",
    "narrow mask over X",
}
# Each has a quicker mutant of the same kind.
SLOW_TO_SEARCH = {
    "one unblinded zero test",
    "unblinded zero tests",
    "dropped refresh, round 4",
    "one refresh for two rounds",
    "dropped refresh, packed counts",
    "one mask in every slot",
    "short slot masks",
    "r added as a plaintext",
    "label total in the clear",
    "biased mask: a square",
    "narrow mask over X",
}


def found_by(report):
    """The rule, round and field of each finding."""
    return {(finding.rule, finding.round, finding.field) for finding in report.findings}


def assert_only_leaks(report):
    """A time-out or a wrong answer is a finding too, and shows no power to find a leak."""
    rules = {finding.rule for finding in report.findings}
    assert "unchecked" not in rules
    assert "correct" not in rules


@pytest.mark.parametrize("name", NAMES)
def test_each_mutant_gives_right_answers_and_is_caught(name):
    report = audit(*mutant(name), methods=["static", "claims"])
    assert_only_leaks(report)
    if name == "deterministic encryption":  # The protocol is sound, and its backend is not.
        assert {finding.rule for finding in report.findings} == {"backend"}
    else:
        assert MUTANTS[name].expected in found_by(report)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] if name in SLOW_TO_SEARCH else [])
        for name in NAMES
        if name not in STATIC_ONLY
    ],
)
def test_the_search_alone_catches_each_mutant(name):
    protocol, backend = mutant(name)
    expected = MUTANTS[name].expected
    method = "sampled" if name in BEYOND_ENUMERATION else "exact"
    report = audit(protocol, backend, methods=[method], inputs=3, samples=20)
    assert_only_leaks(report)

    places = {(finding.round, finding.field) for finding in report.findings}
    assert (expected.round, expected.field) in places
    if name == "deterministic encryption":  # No other method can give its finding.
        assert expected in found_by(report)
    if protocol.name == "level":
        # A biased z_M in round 4 biases the count of zeros in round 6.
        rounds = {6} if "zero" in name else {4, 6}
        layers = {(finding.round, finding.rule) for finding in report.findings}
        assert layers - {(None, "output")} == {(k, "plaintext") for k in rounds}
    if "zero" not in name:  # At this effort no twin is found for those.
        assert report.verdict == "leak found"


def test_a_leak_too_faint_for_the_search_is_found_by_close_comparison():
    protocol, backend = mutant("short mask")
    assert audit(protocol, backend, methods=["sampled"], inputs=1, samples=1).passed
    assert not audit(protocol, backend, methods=["sampled"], inputs=1, samples=100).passed


@pytest.mark.parametrize("backend", ["elgamal", "lightphe:okamoto-uchiyama", "lightphe:dgk"])
def test_schemes_with_a_secret_modulus_or_short_reach(backend):
    options = {"methods": ["sampled"], "inputs": 3, "samples": 12}
    assert audit(PROTOCOLS["counts"], backend, **options).passed
    assert not audit(mutant("dropped refresh, plain counts")[0], backend, **options).passed
