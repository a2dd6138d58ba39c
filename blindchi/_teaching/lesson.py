"""The lesson page's data: recorded runs on a toy key, and real against simulated views."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from blindchi._base.errors import UsageError
from blindchi._pages import render
from blindchi._teaching.explanation import title
from blindchi._teaching.notation import Notation, Scene
from blindchi.backends import SeededRandomness, get_backend
from blindchi.engine import IncompatibleError, exchange
from blindchi.simulators import Simulator
from blindchi.simulators.cases import ROLES, RUN_FAILURES, Case, ProtocolUnderTest
from blindchi.simulators.decomposition import decompose
from blindchi.simulators.replay import OpenView, replay
from blindchi.simulators.statistics import fisher
from blindchi.simulators.toy_backends import FixedKeyBackend
from blindchi.spec import Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.protocols import PROTOCOLS

_SAMPLES, _BINS, _ROWS = 120, 10, 4
_COLUMNS = [(0, 0, 1, 1), (1, 1, 0, 0), (1, 0, 1, 0)]
"""Against the labels 1100, the first two have one χ² and differ in whether D = 0."""

Entry = dict[str, Any]


def lesson(protocol: Protocol, parameters: Mapping[str, Any]) -> str:
    """A protocol that has a repair is shown beside it."""
    stem = protocol.name.removesuffix("-fixed")
    family = [PROTOCOLS[name] for name in (stem, f"{stem}-fixed") if name in PROTOCOLS]
    others = [other for other in family if other is not protocol] if protocol in family else []
    versions = [_version(_on_a_toy_key(spec, parameters)) for spec in (protocol, *others)]
    return render("lesson.html", versions=versions, samples=_SAMPLES)


def _on_a_toy_key(protocol: Protocol, parameters: Mapping[str, Any]) -> ProtocolUnderTest:
    for bits in (16, 32, 64, 128, 256, 384, 512, 1024, 2048):
        keys = {
            k.name: FixedKeyBackend(get_backend("paillier", bits), k.name) for k in protocol.keys
        }
        subject = ProtocolUnderTest(protocol, keys, parameters)
        with suppress(IncompatibleError):
            if all(subject.is_right(case, "shown") for case in _cases(subject)):
                return subject
    raise UsageError(
        f"{protocol.name} does not give its ideal output. `blindchi audit` shows where."
    )


def _cases(subject: ProtocolUnderTest) -> list[Case]:
    sizes = subject.sizes(_ROWS)
    cases = [subject.random_case(sizes, str(k)) for k in range(len(_COLUMNS))]
    like = cases[0]
    if [np.size(value) for _, value in like.carol + like.felix] != [_ROWS] * 2 or not like.felix:
        return list(dict.fromkeys(cases))
    [(c, labels)], [(f, column)] = like.carol, like.felix

    def shaped(bits: tuple[int, ...], model: Any) -> Any:
        return bits if np.ndim(model) == 1 else (bits,)

    carol = ((c, shaped((1, 1, 0, 0), labels)),)
    return [Case(sizes, carol, ((f, shaped(bits, column)),)) for bits in _COLUMNS]


def _version(subject: ProtocolUnderTest) -> Entry:
    protocol, scenes = subject.protocol, Notation(subject.protocol).scenes()
    legend = [
        protocol.summary,
        "⊕ adds under encryption, ⊗ multiplies by a known number, and [x] is an encryption of x.",
        "← is a random draw. Coloured lines are sent, and new knowledge is highlighted.",
    ]
    start = [{"text": text[:1].upper() + text[1:], "sent": False} for text in legend if text]
    steps = [{"name": "Start", "title": protocol.name, "party": "", "lines": start}]
    for scene in scenes:
        lines = [{"text": line.text, "sent": line.sent} for line in scene.lines]
        name = str(scene.round or f"{scene.party}'s result")
        steps.append(
            {"name": name, "title": title(scene), "party": str(scene.party), "lines": lines}
        )
    runs = [
        {
            "name": ", ".join(f"{k} = {_digits(v)}" for k, v in case.carol + case.felix),
            "facts": list(_facts(subject, case, scenes)),
            "charts": list(_charts(subject, case)),
        }
        for case in _cases(subject)
    ]
    return {"name": protocol.name, "steps": steps, "runs": runs}


def _facts(subject: ProtocolUnderTest, case: Case, scenes: Sequence[Scene]) -> Iterator[Entry]:
    parties = subject.parties(case, "shown")
    exchange(*parties)
    states = {party.role.holder: party for party in parties}
    for party in parties:
        party.output()

    def fact(holder: nodes.Holder, step: int, name: str, value: Any, locked: bool = False) -> Entry:
        return {
            "party": str(holder),
            "step": step,
            "name": name,
            "value": _shown(value),
            "locked": locked,
        }

    for holder, state in states.items():
        yield from (fact(holder, 0, name, value) for name, value in case.of(holder).items())
        for pair, key in state.public_keys.items():
            rounds = enumerate(subject.protocol.rounds, 1)
            arrives = min((k for k, r in rounds if r.sender is pair.owner), default=0)
            name = "N" if pair is subject.protocol.keys[0] else f"N_{pair.name}"
            if pair.owner is holder:
                yield fact(holder, 0, name, f"{_shown(key.modulus)}, and its secret factors")
            else:
                yield fact(holder, arrives, name, key.modulus)
    for step, scene in enumerate(scenes, 1):
        for line in scene.lines:
            holder = scene.party.peer if line.sent else scene.party
            value = states[scene.party].values[line.node]
            yield fact(holder, step, line.name, value, line.node.key is not None)


def _charts(subject: ProtocolUnderTest, case: Case) -> Iterator[Entry]:
    plan, ideal = subject.plan(case.parameters), subject.ideal(case)
    runs = [subject.parties(case, str(k)) for k in range(_SAMPLES)]
    for run in runs:
        with suppress(*RUN_FAILURES):
            exchange(*run)
    for side, (holder, role) in enumerate(ROLES.items()):
        fields = [a for a in decompose(plan.protocol) if a.field.holder is holder]
        fields = [a for a in fields if a.readable] or fields[:1]
        simulator, own = Simulator(plan, role), case.of(holder)
        forged = (simulator.view(own, ideal[role], SeededRandomness(k)) for k in range(_SAMPLES))
        worlds = [OpenView(run[side]) for run in runs], [OpenView(replay(plan, v)) for v in forged]
        guessed = [[view.redo(case.of(holder.peer)) for view in views] for views in worlds]
        for anatomy in fields:
            field, where = anatomy.field, f"Round {anatomy.round}"
            seen = [[v for v in views if v.values.get(field)] for views in worlds]
            if not all(seen):
                continue
            if anatomy.readable:
                values = [[view.plaintexts(field)[0] for view in views] for views in seen]
                yield _histogram(f"{where}: {field.name}, as {holder} reads it", values)
            else:
                values = [[int(view.values[field][0]) for view in views] for views in seen]
                yield _histogram(f"{where}: {field.name}, a ciphertext to {holder}", values)
            if field.key and anatomy.readable:
                hits = [
                    sum(
                        field in r and r[field] == v.values[field]
                        for v, r in zip(views, redone, strict=True)
                    )
                    for views, redone in zip(worlds, guessed, strict=True)
                ]
                question = f"{where}: can {holder} rebuild the ciphertext from a right guess?"
                yield _chart(
                    question, ["yes", "no"], [[k, _SAMPLES - k] for k in hits], ["yes", "no"]
                )


def _histogram(heading: str, worlds: list[list[int]]) -> Entry:
    """Zero has a bar of its own, as a multiplicative mask cannot hide it."""
    top = max(1, *map(max, worlds))
    edges = [top * k // _BINS for k in range(_BINS + 1)]
    bins = ["exactly 0", *(f"{_shown(a + 1)} to {_shown(b)}" for a, b in pairwise(edges))]
    places = ([min(bisect_left(edges, value), _BINS) for value in values] for values in worlds)
    counts = [np.bincount(own, minlength=_BINS + 1).tolist() for own in places]
    return _chart(heading, bins, counts, ["0", _shown(top)])


def _chart(heading: str, bins: list[str], counts: list[list[int]], axis: list[str]) -> Entry:
    real, simulated = counts
    k = max(range(len(bins)), key=lambda k: abs(real[k] - simulated[k]))
    clear = fisher(max(real[k], simulated[k]), min(real[k], simulated[k]), _SAMPLES) < 1e-6
    differs = f"“{bins[k]}” in {real[k]} real runs and {simulated[k]} simulated" if clear else ""
    return {
        "title": heading,
        "differs": differs,
        "bins": bins,
        "real": real,
        "simulated": simulated,
        "axis": axis,
    }


def _digits(value: Any) -> str:
    return " ".join("".join(map(str, row)) for row in np.atleast_2d(np.array(value, object)))


def _shown(value: Any) -> str:
    if isinstance(value, list | tuple | np.ndarray):
        entries = [f"[{_shown(v)}]" if np.iterable(v) else _shown(v) for v in value[:8]]
        return ", ".join(entries) + ", …" * (len(value) > 8)
    if isinstance(value, Fraction) and value.denominator > 10**6:
        return f"{float(value):.6g}"
    text = str(value)
    return (
        f"{text[:6]}…{text[-3:]} ({len(text)} digits)"
        if len(text) > 14 and text[1:].isdigit()
        else text
    )
