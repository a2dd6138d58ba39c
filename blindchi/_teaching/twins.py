"""Twins: two inputs that a party should not be able to tell apart, as its output is the same."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, islice
from typing import Any, NamedTuple

import numpy as np

from blindchi._teaching import toy_runs
from blindchi._teaching.tells import Tell, tell_between
from blindchi._teaching.values import abbreviated
from blindchi.simulators import Finding
from blindchi.simulators.clear.inputs import split_inputs
from blindchi.simulators.runs.cases import Case, ProtocolUnderTest
from blindchi.simulators.search import candidates, odds
from blindchi.spec import Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.nodes import Holder

_MOST_ROWS_RUN = 200
_MOST_TRIED = 100
_MOST_TAPES = 1000


class Twins(NamedTuple):
    viewer: Holder
    cases: Sequence[Case]
    """A and B."""
    under_test: ProtocolUnderTest | None
    """On a toy key, unless they are too long to run."""
    field: nodes.Received | None = None
    """One in which they differ."""
    tell: Tell | None = None
    evidence: str = ""
    """The audit's, if it found them."""

    @property
    def sizes(self) -> str:
        sizes = self.cases[0].parameters
        return ", ".join(f"{name} = {abbreviated(value)}" for name, value in sizes)

    @property
    def modulus(self) -> str:
        """Of the first key, if there is one."""
        if self.under_test is None or not self.under_test.protocol.keys:
            return ""
        key = self.under_test.protocol.keys[0]
        return abbreviated(self.under_test.in_the_clear(self.cases[0]).modulus(key))


def of_finding(protocol: Protocol, finding: Finding, fixed: Mapping[str, Any]) -> Twins | None:
    witness = finding.witness
    if witness is None or witness.twin is None:
        return None
    sizes = {**fixed, **witness.parameters}
    both = witness.inputs, {**witness.inputs, **witness.twin}
    cases = [toy_runs.case_of(protocol, sizes, inputs) for inputs in both]
    is_short = cases[0].rows <= _MOST_ROWS_RUN
    twins = Twins(
        viewer=Holder(finding.party),
        cases=cases,
        under_test=toy_runs.on_a_toy_key(protocol, cases) if is_short else None,
        evidence=finding.detail.partition(": ")[2],
    )
    return told_apart(twins, finding, in_ciphertext=finding.rule == "ciphertext")


def told_apart(twins: Twins, finding: Finding, *, in_ciphertext: bool = False) -> Twins:
    """With what tells them apart in the finding's field, if anything is seen to."""
    if twins.under_test is None or finding.round is None:
        return twins
    fields = twins.under_test.protocol.rounds[finding.round - 1].fields
    field = next((own for own in fields if own.name == finding.field), None)
    if field is None or field.holder is not twins.viewer:
        return twins
    tell = tell_between(twins.under_test, twins.cases, field, in_ciphertext=in_ciphertext)
    return twins._replace(field=field, tell=tell)


def near(under_test: ProtocolUnderTest, examples: Sequence[Case], viewer: Holder) -> Twins | None:
    """Two of the examples if they will do, or else one and a small change of it."""
    changed = ((case, other) for case in examples for other in _changed(under_test, case, viewer))
    for cases in [*combinations(examples, 2), *changed]:
        if _are_twins(under_test, cases, viewer):
            return Twins(viewer, cases, under_test)
    return None


def _changed(under_test: ProtocolUnderTest, case: Case, viewer: Holder) -> Iterator[Case]:
    protocol = under_test.protocol
    _, unknown = split_inputs(protocol, case.inputs, viewer)
    for node in (node for node in protocol.find(nodes.Input) if node.name in unknown):
        entries = np.array(unknown[node.name], object)
        levels = np.min(under_test.public_run(case.parameters).value(node.levels))
        for other in islice(_neighbours(entries, int(levels) - 1), _MOST_TRIED):
            inputs = case.inputs | {node.name: other.tolist()}
            yield toy_runs.case_of(protocol, dict(case.parameters), inputs)


def _neighbours(entries: np.ndarray[Any, Any], top: int) -> Iterator[np.ndarray[Any, Any]]:
    """With one entry changed, or two of a column swapped."""
    for place in np.ndindex(entries.shape):
        for value in (top, 0, min(top, entries[place] + 1)):
            other = entries.copy()
            other[place] = value
            yield other
    for i, j in combinations(range(entries.shape[-1]), 2):
        other = entries.copy()
        other[..., [i, j]] = entries[..., [j, i]]
        yield other


def _are_twins(under_test: ProtocolUnderTest, cases: Sequence[Case], viewer: Holder) -> bool:
    (known, unknown), (also_known, also_unknown) = (
        split_inputs(under_test.protocol, case.inputs, viewer) for case in cases
    )
    if cases[0].parameters != cases[1].parameters or known != also_known:
        return False
    if unknown == also_unknown or not all(map(under_test.admits, cases)):
        return False
    one, other = map(under_test.in_the_clear, cases)
    if candidates.are_twins(one, other, viewer):
        return True
    is_listable = 1 < odds.tapes_behind(one, viewer) <= _MOST_TAPES
    return is_listable and odds.distribution(one, viewer) == odds.distribution(other, viewer)
