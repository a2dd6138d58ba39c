"""The runs that a lesson shows: small inputs, on a key short enough to read."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from blindchi._base.errors import Notice, UsageError
from blindchi._base.loading import family_of
from blindchi._teaching import sizes
from blindchi.backends import get_backend
from blindchi.engine import EngineError, IncompatibleError
from blindchi.simulators.clear.trial_sizes import entries_in
from blindchi.simulators.runs.cases import Case, Named, ProtocolUnderTest, in_place_of_the_default
from blindchi.simulators.runs.toy_backends import FixedKeyBackend
from blindchi.spec import Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.nodes import Holder

SEED = "shown"

_KEY_SIZES = (16, 32, 64, 128, 256, 384, 512, 1024, 2048)
_ROWS = 4
_RANDOM_CASES = 3
_MOST_ENTRIES = 1_000_000


def example_cases(protocol: Protocol, parameters: Mapping[str, Any]) -> list[Case]:
    """The spec's own examples. Where none fits the parameters, random inputs."""
    cases = []
    for number, example in enumerate(protocol.lesson.examples, 1):
        try:
            cases.append(_from_example(protocol, {**example, **parameters}))
        except (UsageError, EngineError) as error:
            if not parameters:
                raise UsageError(f"in example {number} of {protocol.name}, {error}") from None
    if cases:
        return cases
    usual = in_place_of_the_default(protocol, get_backend("paillier"))
    subject = ProtocolUnderTest(protocol, usual, parameters)
    shape = subject.sizes(_ROWS)
    if entries_in(subject.public_run(shape)) > _MOST_ENTRIES:
        raise UsageError(
            f"a lesson shows a real run, so it can have at most {_MOST_ENTRIES:,} values. "
            "Use smaller sizes, or ask for text, which only counts the costs."
        )
    made_up = (subject.random_case(shape, str(seed)) for seed in range(_RANDOM_CASES))
    return list(dict.fromkeys(made_up))


def on_a_toy_key(
    protocol: Protocol, parameters: Mapping[str, Any], cases: Sequence[Case]
) -> ProtocolUnderTest | None:
    """On the shortest key that gives the right outputs, if any does."""
    for bits in _KEY_SIZES:
        toy = in_place_of_the_default(protocol, get_backend("paillier", bits))
        backends = {key.name: FixedKeyBackend(toy, key.name) for key in protocol.keys}
        under_test = ProtocolUnderTest(protocol, backends, parameters)
        with suppress(IncompatibleError):
            if all(under_test.is_right(case, SEED) for case in cases):
                return under_test
    return None


def case_of(protocol: Protocol, parameters: Mapping[str, Any], inputs: Mapping[str, Any]) -> Case:
    return Case.split(protocol, _frozen(parameters), dict(_frozen(inputs)))


def _from_example(protocol: Protocol, example: Mapping[str, Any]) -> Case:
    holders = {node.name: node.holder for node in protocol.find(nodes.Input)}
    given = {
        holder: {name: value for name, value in example.items() if holders.get(name) is holder}
        for holder in (Holder.CAROL, Holder.FELIX)
    }
    stated = {name: value for name, value in example.items() if name not in holders}
    built = sizes.built_for(family_of(protocol), given, stated)
    known = sizes.from_lengths(protocol, built.inputs, built.parameters)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Notice)
        known = sizes.from_values(protocol, built.inputs, known)
    sizes.check_entries(protocol, built.inputs, known)
    sizes.check_known(protocol, known)
    return case_of(protocol, known, built.inputs)


def _frozen(values: Mapping[str, Any]) -> Named:
    def as_tuples(value: Any) -> Any:
        return tuple(map(as_tuples, value)) if np.iterable(value) else value

    return tuple((name, as_tuples(value)) for name, value in values.items())
