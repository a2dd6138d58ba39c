"""How a lesson ends: the audit's leak as two inputs side by side, or the games of its proof."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from blindchi._base.errors import UsageError
from blindchi._base.scratch import scratch_folder
from blindchi._teaching.twins import Twin, twin_in
from blindchi.simulators import AuditError, Report, audit
from blindchi.simulators.runs.cases import Case
from blindchi.spec import Protocol
from blindchi.spec.ir import nodes

_PROOF = ["static", "claims"]
_QUICK_HUNT: Mapping[str, Any] = {"methods": ["static", "sampled"], "inputs": 4, "samples": 60}
_FULL_HUNT: Mapping[str, Any] = {"methods": [*_PROOF, "sampled"], "inputs": 8, "samples": 60}


class Game(NamedTuple):
    label: str
    gist: str
    in_full: list[str]


class Verdict(NamedTuple):
    report: Report
    twins: list[Twin]
    games: dict[str, list[Game]]
    """For each party's view. It is empty unless the audit passes."""
    at_fixed_sizes: bool = False

    @property
    def label(self) -> str:
        if self.report.proof.proved:
            return "proved at these sizes" if self.at_fixed_sizes else "proved"
        return "no leak found, but not proved" if self.report.passed else self.report.verdict

    @property
    def obstacles(self) -> list[str]:
        """Why there is no proof, where the audit passes without one."""
        reasons = (
            outcome.obstacle for outcome in self.report.proof.obligations if outcome.obstacle
        )
        return list(dict.fromkeys(reasons))


def verdict_on(protocol: Protocol, parameters: Mapping[str, Any], example: Case) -> Verdict:
    small = {**dict(example.parameters), **parameters}
    # The prover cannot take an unknown number of columns.
    has_a_list = any(p.many and p.name not in parameters for p in protocol.find(nodes.Parameter))
    fixed = small if has_a_list else parameters
    try:
        with scratch_folder():
            report = audit(protocol, parameters=fixed, methods=_PROOF)
            if report.passed:
                return Verdict(report, [], _games(report), at_fixed_sizes=bool(fixed))
            # A reader can follow the example's sizes, so the leak is looked for there first.
            report = audit(protocol, parameters=small, **_QUICK_HUNT)
            if report.verdict == "leak found":
                return Verdict(report, _twins(protocol, report, small), {})
            report = audit(protocol, parameters=fixed, **_FULL_HUNT)
    except AuditError as error:
        raise UsageError(f"{error}.") from None
    return Verdict(report, _twins(protocol, report, fixed), {})


def _games(report: Report) -> dict[str, list[Game]]:
    games: dict[str, list[Game]] = {}
    current: list[Game] = []
    for block in report.proof.argument.blocks:
        if block.kind == "heading":
            current = games[block.text.removeprefix("Privacy: ")] = []
        elif block.gist:
            label = block.label if block.label.startswith("Game") else "The simulator."
            current.append(Game(label, block.gist, [block.text]))
        elif current:
            current[-1].in_full.append(f"{block.label} {block.text}")
    return {heading: lines for heading, lines in games.items() if lines}


def _twins(protocol: Protocol, report: Report, fixed: Mapping[str, Any]) -> list[Twin]:
    """The first that shows in plaintexts, and the first in ciphertexts."""
    proven = [finding for finding in report.findings if finding.proven]
    by_layer = {finding.rule: finding for finding in reversed(proven)}
    chosen = [by_layer[layer] for layer in sorted(by_layer, reverse=True)]
    return [twin for finding in chosen if (twin := twin_in(protocol, finding, fixed))]
