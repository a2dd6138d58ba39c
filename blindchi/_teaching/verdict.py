"""How a lesson ends: the audit's leak as two inputs side by side, or the games of its proof."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from blindchi._base.errors import UsageError
from blindchi._base.scratch import scratch_folder
from blindchi._teaching import twins
from blindchi._teaching.twins import Twins
from blindchi.simulators import AuditError, Report, audit
from blindchi.simulators.runs.cases import ROLES, Case, ProtocolUnderTest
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
    twins: list[Twins]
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


def verdict_on(
    under_test: ProtocolUnderTest, parameters: Mapping[str, Any], examples: Sequence[Case]
) -> Verdict:
    protocol = under_test.protocol
    small = {**dict(examples[0].parameters), **parameters}
    # The prover cannot take an unknown number of columns.
    has_a_list = any(p.many and p.name not in parameters for p in protocol.find(nodes.Parameter))
    # Nor does it vary a tuning parameter, so the example's value is the one to prove.
    tuned = {p.name for p in protocol.find(nodes.Parameter) if p.tuning} | parameters.keys()
    fixed = {name: size for name, size in small.items() if has_a_list or name in tuned}
    try:
        with scratch_folder():
            report = audit(protocol, parameters=fixed, methods=_PROOF, cheating=not protocol.leaks)
            if report.passed:
                return Verdict(report, [], _games(report), at_fixed_sizes=bool(fixed))
            # A reader can follow the example's sizes, so the leak is looked for there first.
            report = audit(protocol, parameters=small, **_QUICK_HUNT)
            if report.verdict == "leak found":
                return Verdict(report, _twins(under_test, examples, report, small), {})
            report = audit(protocol, parameters=fixed, **_FULL_HUNT)
    except AuditError as error:
        raise UsageError(f"{error}.") from None
    return Verdict(report, _twins(under_test, examples, report, fixed), {})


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


def _twins(
    under_test: ProtocolUnderTest,
    examples: Sequence[Case],
    report: Report,
    fixed: Mapping[str, Any],
) -> list[Twins]:
    """For each party, the first that shows in plaintexts and the first in ciphertexts."""
    proven = [finding for finding in report.findings if finding.proven]
    first = {(finding.rule, finding.party): finding for finding in reversed(proven)}
    chosen = sorted(first.values(), key=lambda own: (own.party, own.rule == "ciphertext"))
    found = [own for one in chosen if (own := twins.of_finding(under_test.protocol, one, fixed))]
    if not found:
        return []
    # One leak settles an audit, so it may have left the other party's unconfirmed.
    for viewer in ROLES.keys() - {own.viewer for own in found}:
        finding = next((own for own in report.findings if own.party == str(viewer)), None)
        if finding is None:
            continue
        near = twins.near(under_test, examples, viewer)
        if near and (own := twins.told_apart(near, finding)).tell:
            found.append(own)
    return found
