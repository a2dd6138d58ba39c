"""The lesson page: recorded runs on a toy key, and what each party knows at each step."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypedDict

import numpy as np

from blindchi._base.errors import UsageError
from blindchi._pages import render
from blindchi._teaching.charts import SAMPLES, Chart, charts
from blindchi._teaching.notation import Notation, Scene, modulus_name, title
from blindchi._teaching.values import abbreviated, as_digits
from blindchi.backends import get_backend
from blindchi.engine import IncompatibleError, exchange
from blindchi.engine.tracing import TracedParty
from blindchi.simulators.cases import Case, ProtocolUnderTest
from blindchi.simulators.toy_backends import FixedKeyBackend
from blindchi.spec import Protocol
from blindchi.spec.ir.nodes import Holder
from blindchi.spec.protocols import PROTOCOLS

_KEY_SIZES = (16, 32, 64, 128, 256, 384, 512, 1024, 2048)
_LABELS = (1, 1, 0, 0)
_COLUMNS = [(0, 0, 1, 1), (1, 1, 0, 0), (1, 0, 1, 0)]
"""Against the labels, the first two have one χ² and differ in whether D = 0."""
_LEGEND = [
    "⊕ adds under encryption, ⊗ multiplies by a known number, and [x] is an encryption of x.",
    "← is a random draw. Coloured lines are sent, and new knowledge is highlighted.",
]

# What lesson.js reads.


class _Line(TypedDict):
    text: str
    sent: bool


class _Step(TypedDict):
    name: str
    title: str
    party: str
    lines: list[_Line]


class _Fact(TypedDict):
    """A value that a party knows from some step on."""

    party: str
    step: int
    name: str
    value: str
    locked: bool
    """Whether it is a ciphertext."""


class _Run(TypedDict):
    name: str
    facts: list[_Fact]
    charts: list[Chart]


class _Version(TypedDict):
    name: str
    steps: list[_Step]
    runs: list[_Run]


def lesson(protocol: Protocol, parameters: Mapping[str, Any]) -> str:
    """A protocol that has a repair is shown beside it."""
    shown = [protocol, *_other_versions(protocol)]
    versions = [_version(_on_a_toy_key(spec, parameters)) for spec in shown]
    return render("lesson.html", versions=versions, samples=SAMPLES)


def _other_versions(protocol: Protocol) -> list[Protocol]:
    """The repair of a built-in protocol, or the protocol that a repair is of."""
    stem = protocol.name.removesuffix("-fixed")
    family = [PROTOCOLS[name] for name in (stem, f"{stem}-fixed") if name in PROTOCOLS]
    if protocol not in family:
        return []
    return [other for other in family if other is not protocol]


def _on_a_toy_key(protocol: Protocol, parameters: Mapping[str, Any]) -> ProtocolUnderTest:
    """On the shortest key that gives the right outputs."""
    for bits in _KEY_SIZES:
        paillier = get_backend("paillier", bits)
        backends = {key.name: FixedKeyBackend(paillier, key.name) for key in protocol.keys}
        under_test = ProtocolUnderTest(protocol, backends, parameters)
        with suppress(IncompatibleError):
            if all(under_test.is_right(case, "shown") for case in _cases(under_test)):
                return under_test
    raise UsageError(
        f"{protocol.name} does not give its ideal output. `blindchi audit` shows where."
    )


def _cases(under_test: ProtocolUnderTest) -> list[Case]:
    """`_LABELS` against each of `_COLUMNS`, or random inputs if those do not fit."""
    sizes = under_test.sizes(len(_LABELS))
    random_cases = [under_test.random_case(sizes, str(seed)) for seed in range(len(_COLUMNS))]
    model = random_cases[0]
    if not (_is_one_column(model.carol) and _is_one_column(model.felix)):
        return list(dict.fromkeys(random_cases))
    carol = _shaped_like(model.carol, _LABELS)
    return [Case(sizes, carol, _shaped_like(model.felix, column)) for column in _COLUMNS]


def _is_one_column(inputs: Sequence[tuple[str, Any]]) -> bool:
    return [np.size(value) for _, value in inputs] == [len(_LABELS)]


def _shaped_like(
    inputs: Sequence[tuple[str, Any]], column: tuple[int, ...]
) -> tuple[tuple[str, Any]]:
    """The column as a party's one input, which may be a vector or a table."""
    [(name, model)] = inputs
    value = column if np.ndim(model) == 1 else (column,)
    return ((name, value),)


def _version(under_test: ProtocolUnderTest) -> _Version:
    protocol = under_test.protocol
    scenes = Notation(protocol).scenes()
    return _Version(
        name=protocol.name,
        steps=[_first_step(protocol), *map(_step, scenes)],
        runs=[_run(under_test, case, scenes) for case in _cases(under_test)],
    )


def _first_step(protocol: Protocol) -> _Step:
    summary = protocol.summary[:1].upper() + protocol.summary[1:]
    lines = [_Line(text=text, sent=False) for text in (summary, *_LEGEND) if text]
    return _Step(name="Start", title=protocol.name, party="", lines=lines)


def _step(scene: Scene) -> _Step:
    return _Step(
        name=str(scene.round) if scene.round else f"{scene.party}'s result",
        title=title(scene),
        party=str(scene.party),
        lines=[_Line(text=line.text, sent=line.sent) for line in scene.lines],
    )


def _run(under_test: ProtocolUnderTest, case: Case, scenes: Sequence[Scene]) -> _Run:
    inputs = [f"{name} = {as_digits(codes)}" for name, codes in case.carol + case.felix]
    return _Run(
        name=", ".join(inputs),
        facts=list(_facts(under_test, case, scenes)),
        charts=list(charts(under_test, case)),
    )


def _facts(under_test: ProtocolUnderTest, case: Case, scenes: Sequence[Scene]) -> Iterator[_Fact]:
    carol, felix = under_test.parties(case, "shown")
    exchange(carol, felix)
    parties = {Holder.CAROL: carol, Holder.FELIX: felix}
    for holder, party in parties.items():
        party.output()
        for name, value in case.of(holder).items():
            yield _fact(holder, 0, name, value)
        yield from _key_facts(party)
    for step, scene in enumerate(scenes, 1):
        for line in scene.lines:
            learner = scene.party.peer if line.sent else scene.party
            value = parties[scene.party].values[line.node]
            yield _fact(learner, step, line.name, value, locked=line.node.key is not None)


def _key_facts(party: TracedParty) -> Iterator[_Fact]:
    """A party has its own keys from the start, and its peer's from the peer's first message."""
    protocol = party.plan.protocol
    holder = party.role.holder
    for pair, key in party.public_keys.items():
        name = modulus_name(protocol, pair)
        if pair.owner is holder:
            yield _fact(holder, 0, name, f"{abbreviated(key.modulus)}, and its secret factors")
        else:
            senders = [round_.sender for round_ in protocol.rounds]
            yield _fact(holder, 1 + senders.index(pair.owner), name, key.modulus)


def _fact(holder: Holder, step: int, name: str, value: Any, *, locked: bool = False) -> _Fact:
    return _Fact(party=str(holder), step=step, name=name, value=abbreviated(value), locked=locked)
