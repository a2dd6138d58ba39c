"""The lesson's charts: what a party sees in real runs, against what its simulator makes up."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from blindchi._teaching.game import is_stale
from blindchi._teaching.names import Names
from blindchi._teaching.tells import is_rebuilt
from blindchi._teaching.values import abbreviated
from blindchi._teaching.verdict import Verdict
from blindchi.backends import SeededRandomness
from blindchi.simulators import Simulator
from blindchi.simulators.rules.decomposition import Decomposition, decompose
from blindchi.simulators.runs.cases import ROLES, Case, ProtocolUnderTest
from blindchi.simulators.search.replay import OpenView, replay
from blindchi.simulators.search.statistics import fisher
from blindchi.spec import Protocol, Role
from blindchi.spec.ir.graph import key_of
from blindchi.spec.ir.nodes import Holder, Received

SAMPLES = 120
_BINS = 10
_SIGNIFICANCE = 1e-6


class Chart(NamedTuple):
    title: str
    differs: str
    """How the two clearly differ, or nothing."""
    bins: list[str]
    real: list[int]
    simulated: list[int]
    axis: list[str]
    caption: str = ""


class _Views:
    """One party's views, all real or all simulated."""

    def __init__(self, views: Sequence[OpenView], peer_input: Mapping[str, Any]) -> None:
        self._views = views
        self._peer_input = peer_input

    def first_entries(self, parts: Decomposition) -> list[int]:
        """Of a field, in each view that has it: as a plaintext, if the party can read it."""
        field = parts.field
        views = [view for view in self._views if view.values.get(field)]
        if parts.readable:
            return [view.plaintexts(field)[0] for view in views]
        return [_as_a_number(view, field) for view in views]

    def is_a_list(self, field: Received) -> bool:
        return self._views[0].plan.length(field) > 1

    def rebuilt(self, field: Received) -> list[int]:
        """How often the peer's input gives the very same ciphertexts, and how often not."""
        hits = sum(is_rebuilt(field, self._peer_input, view) for view in self._views)
        return [hits, SAMPLES - hits]


def _as_a_number(view: OpenView, field: Received) -> int:
    """Its first ciphertext."""
    return int.from_bytes(view.public_keys[key_of(field)].encode(view.values[field][0]))


def charts(under_test: ProtocolUnderTest, case: Case, verdict: Verdict) -> Iterator[Chart]:
    runs = [under_test.played(case, f"{case.inputs}/{seed}") for seed in range(SAMPLES)]
    ideals = [under_test.ideal_after(case, run) for run in runs]
    names = Names(under_test.protocol)
    for side, (holder, role) in enumerate(ROLES.items()):
        peer_input = case.of(holder.peer)
        real = _Views([OpenView(run[side]) for run in runs], peer_input)
        simulated = _Views(_simulated_views(under_test, case, role, ideals), peer_input)
        for parts in _charted_fields(under_test.protocol, holder):
            yield from _field_charts(parts, names[parts.field], real, simulated, verdict)


def _simulated_views(
    under_test: ProtocolUnderTest, case: Case, role: Role, ideals: Sequence[Mapping[Role, Any]]
) -> list[OpenView]:
    plan = under_test.plan(case.parameters)
    simulator = Simulator(plan, role)
    own_input = case.of(role.holder)
    views = (
        simulator.view(own_input, ideal[role], SeededRandomness(seed))
        for seed, ideal in enumerate(ideals)
    )
    return [OpenView(replay(plan, view)) for view in views]


def _charted_fields(protocol: Protocol, holder: Holder) -> list[Decomposition]:
    """Those that the party can read. If it can read none, the first that it receives."""
    received = [parts for parts in decompose(protocol) if parts.field.holder is holder]
    readable = [parts for parts in received if parts.readable]
    return readable or received[:1]


def _field_charts(
    parts: Decomposition, name: str, real: _Views, simulated: _Views, verdict: Verdict
) -> Iterator[Chart]:
    field = parts.field
    real_entries = real.first_entries(parts)
    simulated_entries = simulated.first_entries(parts)
    if not real_entries or not simulated_entries:
        return
    where = f"Round {parts.round}"
    how = f"as {field.holder} reads it" if parts.readable else f"a ciphertext to {field.holder}"
    is_a_list = real.is_a_list(field)
    subject = f"the first of {name}" if is_a_list else name
    chart = _histogram(f"{where}: {subject}, {how}", real_entries, simulated_entries)
    yield _captioned(chart, field, f"{name}[0]" if is_a_list else name, verdict)
    if is_stale(parts):
        question = f"{where}: can {field.holder} rebuild the ciphertext from a right guess?"
        answers = ["yes", "no"]
        chart = _chart(question, answers, real.rebuilt(field), simulated.rebuilt(field), answers)
        yield _captioned(chart, field, "", verdict)


def _captioned(chart: Chart, field: Received, quantity: str, verdict: Verdict) -> Chart:
    """It speaks of other inputs only where this very quantity was seen to tell two apart."""
    telling = [own.tell.quantity[:2] for own in verdict.twins if own.tell]
    if chart.differs:
        caption = f"They differ: {chart.differs}."
    elif (field, quantity) in telling:
        caption = "No clear difference here, but other inputs differ. The verdict shows two."
    elif verdict.twins:
        caption = "No clear difference here. The verdict shows a leak that this chart does not."
    elif verdict.report.proof.proved:
        caption = "No clear difference here. For other inputs, it takes the proof below."
    else:
        caption = "No clear difference here. A chart says nothing of other inputs."
    return chart._replace(caption=caption)


def _histogram(title: str, real: list[int], simulated: list[int]) -> Chart:
    """Zero has a bar of its own, as a multiplicative mask cannot hide it."""
    top = max(1, *real, *simulated)
    edges = [top * k // _BINS for k in range(_BINS + 1)]
    ranges = [f"{abbreviated(low + 1)} to {abbreviated(high)}" for low, high in pairwise(edges)]

    def counts(values: list[int]) -> list[int]:
        bars = [min(bisect_left(edges, value), _BINS) for value in values]
        return [int(count) for count in np.bincount(bars, minlength=_BINS + 1)]

    bins = ["exactly 0", *ranges]
    return _chart(title, bins, counts(real), counts(simulated), axis=["0", abbreviated(top)])


def _chart(
    title: str, bins: list[str], real: list[int], simulated: list[int], axis: list[str]
) -> Chart:
    """The two differ if they do in one bar, or in the bars up to one."""
    groups = [(f"“{own}”", real[bar], simulated[bar]) for bar, own in enumerate(bins)]
    for bar, own in enumerate(bins[1:-1], 2):
        top = own.rpartition(" ")[2]
        groups.append((f"{top} or less", sum(real[:bar]), sum(simulated[:bar])))
    name, ours, theirs = min(groups, key=lambda own: _chance(*own[1:]))
    is_clear = _chance(ours, theirs) < _SIGNIFICANCE
    differs = f"{name} in {ours} real runs and {theirs} simulated" if is_clear else ""
    return Chart(title=title, differs=differs, bins=bins, real=real, simulated=simulated, axis=axis)


def _chance(one: int, other: int) -> float:
    return fisher(max(one, other), min(one, other), SAMPLES)
