"""A leak as a table: two inputs with one output, and what the other party sees of each."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from blindchi._teaching import toy_runs
from blindchi._teaching.charts import is_rebuilt
from blindchi._teaching.values import abbreviated, signed
from blindchi.simulators import Finding
from blindchi.simulators.runs.cases import ROLES, Case, ProtocolUnderTest
from blindchi.simulators.search.replay import OpenView
from blindchi.spec import Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.nodes import Holder

_RUNS = 4
_MOST_ROWS_RUN = 200


class Row(NamedTuple):
    label: str
    cells: list[list[str]]
    """One for each of the two inputs, line by line."""
    differs: bool = False


class Twin(NamedTuple):
    viewer: Holder
    sizes: str
    rows: list[Row]
    evidence: str
    field: nodes.Received | None
    """The one in which they differ, if the audit names one."""


def twin_in(protocol: Protocol, finding: Finding, fixed: Mapping[str, Any]) -> Twin | None:
    witness = finding.witness
    if witness is None or witness.twin is None:
        return None
    viewer = Holder(finding.party)
    sizes = {**fixed, **witness.parameters}
    both = witness.inputs, {**witness.inputs, **witness.twin}
    cases = [toy_runs.case_of(protocol, sizes, inputs) for inputs in both]
    sealed = {node.name for node in protocol.find(nodes.Sealed)}
    rows = [
        Row(
            f"Inside {holder}'s [{name}]" if name in sealed else f"{holder}'s {name}",
            [[abbreviated(case.inputs[name])] for case in cases],
            name in witness.twin,
        )
        for holder in (viewer, viewer.peer)
        for name in cases[0].of(holder)
    ]
    is_short = cases[0].rows <= _MOST_ROWS_RUN
    if under_test := is_short and toy_runs.on_a_toy_key(protocol, {}, cases):
        rows += _observed(under_test, cases, viewer, finding)
    settings = ", ".join(f"{name} = {abbreviated(value)}" for name, value in sizes.items())
    return Twin(
        viewer, settings, rows, finding.detail.partition(": ")[2], _field(protocol, finding)
    )


def _field(protocol: Protocol, finding: Finding) -> nodes.Received | None:
    fields = protocol.rounds[(finding.round or 1) - 1].fields
    return next((field for field in fields if field.name == finding.field), None)


def _observed(
    under_test: ProtocolUnderTest, cases: Sequence[Case], viewer: Holder, finding: Finding
) -> Iterator[Row]:
    protocol = under_test.protocol
    output = protocol.output_of(viewer)
    if output is None:
        shown = "nothing"
    elif output.value.key:
        shown = f"ciphertexts that {viewer} cannot open"
    elif any(node.draws for node in output.arguments):
        shown = "random, with the same odds"
    else:
        shown = abbreviated(under_test.ideal(cases[0])[ROLES[viewer]])
    yield Row(f"{viewer}'s output", [[shown], [shown]])

    field = _field(protocol, finding)
    views = [_views(under_test, case, viewer) for case in cases]
    if field is None or not all(field in view.values for side in views for view in side):
        return
    where = f"`{field.name}` of round {finding.round}"
    if finding.rule == "ciphertext":
        guess = cases[0].of(viewer.peer)
        label = (
            f"{viewer} guesses A, and redoes {viewer.peer}'s work. Is the result the very "
            f"ciphertext that came as {where}? In {_RUNS} runs"
        )
        answers = [["yes" if is_rebuilt(v, field, guess) else "no" for v in side] for side in views]
        if answers[0] != answers[1]:
            yield Row(label, [[", ".join(side)] for side in answers], differs=True)
    else:
        label = f"What {viewer} reads in {where}, in {_RUNS} runs"
        yield Row(label, [[_read(view, field) for view in side] for side in views], differs=True)


def _views(under_test: ProtocolUnderTest, case: Case, viewer: Holder) -> list[OpenView]:
    runs = (under_test.played(case, f"{case.inputs}/{run}") for run in range(_RUNS))
    return [OpenView(party) for parties in runs for party in parties if party.role.holder is viewer]


def _read(view: OpenView, field: nodes.Received) -> str:
    return abbreviated(signed(view.plaintexts(field), view.modulus(field)))
