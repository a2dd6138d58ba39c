"""The runs that a lesson shows: small inputs, on a key short enough to read."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from blindchi._base.errors import Notice, UsageError
from blindchi._base.loading import Family, family_of
from blindchi._teaching import sizes
from blindchi.backends import get_backend
from blindchi.engine import EngineError, IncompatibleError
from blindchi.simulators.clear.trial_sizes import entries_in
from blindchi.simulators.runs.cases import Case, Named, ProtocolUnderTest, in_place_of_the_default
from blindchi.simulators.runs.toy_backends import FixedKeyBackend
from blindchi.spec import Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.nodes import Holder

_KEY_SIZES = (16, 32, 64, 128, 256, 384, 512, 1024, 2048)
_ROWS = 4
_RANDOM_CASES = 3
_MOST_ENTRIES = 1_000_000


def example_cases(protocol: Protocol, parameters: Mapping[str, Any]) -> list[Case]:
    """The spec's own examples. Where none fits the parameters, random inputs."""
    cases = []
    for number, example in enumerate(protocol.lesson.examples, 1):
        try:
            with warnings.catch_warnings(action="ignore", category=Notice):
                _, case = as_given(family_of(protocol), {**example, **parameters}, protocol)
            cases.append(case)
        except (UsageError, EngineError) as error:
            if not parameters:
                raise UsageError(f"in example {number} of {protocol.name}, {error}") from None
    if cases:
        return cases
    subject = on_a_real_key(protocol, parameters)
    shape = subject.sizes(_ROWS)
    if entries_in(subject.public_run(shape)) > _MOST_ENTRIES:
        raise UsageError(
            f"a lesson shows a real run, so it can have at most {_MOST_ENTRIES:,} values. "
            "Use smaller sizes, or ask for text, which only counts the costs."
        )
    made_up = (subject.random_case(shape, str(seed)) for seed in range(_RANDOM_CASES))
    every = (case_of(protocol, {**dict(shape), **parameters}, own.inputs) for own in made_up)
    return list(dict.fromkeys(every))


def on_a_real_key(protocol: Protocol, parameters: Mapping[str, Any]) -> ProtocolUnderTest:
    usual = in_place_of_the_default(protocol, get_backend("paillier"))
    return ProtocolUnderTest(protocol, usual, parameters)


def on_toy_keys(protocol: Protocol, seed: str = "") -> Iterator[ProtocolUnderTest]:
    """The shortest first."""
    for bits in _KEY_SIZES:
        toy = in_place_of_the_default(protocol, get_backend("paillier", bits))
        backends = {key.name: FixedKeyBackend(toy, seed + key.name) for key in protocol.keys}
        yield ProtocolUnderTest(protocol, backends, {})


def on_a_toy_key(protocol: Protocol, cases: Sequence[Case]) -> ProtocolUnderTest | None:
    """On the shortest key that gives the right outputs, if any does."""
    for under_test in on_toy_keys(protocol):
        with suppress(IncompatibleError):
            if all(under_test.is_right(case, "tried") for case in cases):
                return under_test
    return None


def case_of(protocol: Protocol, parameters: Mapping[str, Any], inputs: Mapping[str, Any]) -> Case:
    return Case.split(protocol, _frozen(parameters), dict(_frozen(inputs)))


def as_given(family: Family, values: Mapping[str, Any], like: Protocol) -> tuple[Protocol, Case]:
    """From inputs and sizes by name. `like` is any member of the family."""
    holders = {node.name: node.holder for node in like.find(nodes.Input)}
    given = {
        holder: {name: value for name, value in values.items() if holders.get(name) is holder}
        for holder in (Holder.CAROL, Holder.FELIX)
    }
    stated = {name: value for name, value in values.items() if name not in holders}
    built = sizes.built_for(family, given, stated)
    protocol = built.protocol
    sizes.note_likely_bits(protocol, built.inputs)
    known = sizes.from_lengths(protocol, built.inputs, built.parameters)
    known = sizes.from_values(protocol, built.inputs, known)
    sizes.check_entries(protocol, built.inputs, known)
    sizes.check_known(protocol, known)
    return protocol, case_of(protocol, known, built.inputs)


def _frozen(values: Mapping[str, Any]) -> Named:
    def as_tuples(value: Any) -> Any:
        return tuple(map(as_tuples, value)) if np.iterable(value) else value

    return tuple((name, as_tuples(value)) for name, value in values.items())
