"""What an audit reports."""

import json
import textwrap
from fractions import Fraction
from math import log2

import attrs

from blindchi.simulators.witness import Witness

FORMAT = 1


@attrs.frozen(kw_only=True)
class Finding:
    method: str
    rule: str
    detail: str
    party: str | None = None
    """Whose view it is in."""
    round: int | None = None
    field: str | None = None
    witness: Witness | None = None

    @property
    def proven(self) -> bool:
        """Whether it shows a leak, and not only that the argument for security fails."""
        return self.witness is not None and self.witness.twin is not None

    def __str__(self) -> str:
        place = [f"round {self.round}" if self.round else "", self.field or ""]
        where = ", ".join(filter(None, [f"to {self.party}" if self.party else "", *place]))
        return f"{where} [{self.rule}]: {self.detail}".lstrip()


@attrs.frozen(kw_only=True)
class Section:
    """One method's findings, and what it covered."""

    method: str
    findings: tuple[Finding, ...]
    coverage: tuple[str, ...]
    bound: float | None = None
    """Static: the masks' statistical distance. Exact: the largest distance found. Sampled: the
    advantage that no distinguisher tried exceeds, at 95% confidence."""


@attrs.frozen(kw_only=True)
class Report:
    protocol: str
    backend: str
    seed: int
    sections: tuple[Section, ...]

    @property
    def findings(self) -> tuple[Finding, ...]:
        return tuple(finding for section in self.sections for finding in section.findings)

    @property
    def passed(self) -> bool:
        """No method had a finding. That is not a proof of security."""
        return not self.findings

    @property
    def verdict(self) -> str:
        if any(finding.proven for finding in self.findings):
            return "leak found"
        return "no leak found" if self.passed else "claim not upheld"

    def to_json(self) -> str:
        head = {"format": FORMAT, "passed": self.passed, "verdict": self.verdict}
        return json.dumps(head | attrs.asdict(self), indent=2) + "\n"

    def __str__(self) -> str:
        lines = [f"{self.protocol} on {self.backend}: {self.verdict}"]
        for section in self.sections:
            lines += ["", f"{section.method}: {'FAILED' if section.findings else 'nothing found'}"]
            for finding in section.findings:
                lines += _wrap(str(finding), "  * ")
                lines += _wrap(f"Witness: {finding.witness}", "    ") if finding.witness else []
            lines += [line for text in section.coverage for line in _wrap(text, "  - ")]
        return "\n".join([*lines, "", *_wrap(_MEANINGS[self.verdict], "")])


_MEANINGS = {
    "leak found": "Two inputs with the same output give different views, so no simulator exists.",
    "claim not upheld": "No two inputs were shown to differ, but the argument for security fails. "
    "Mend the protocol, add the claim it lacks, or supply a simulator.",
    "no leak found": "This is not a proof. It assumes that both parties follow the protocol, and "
    "says nothing of what the output itself reveals.",
}


def _wrap(text: str, first: str) -> list[str]:
    return textwrap.wrap(text, 100, initial_indent=first, subsequent_indent=" " * len(first))


def power_of_two(value: Fraction) -> str:
    return f"2^{log2(value.numerator) - log2(value.denominator):.1f}" if value else "0"
