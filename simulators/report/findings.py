"""What an audit reports."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

import attrs

from blindchi.simulators.clear.witness import Witness
from blindchi.simulators.report.document import Block, Document, wrapped

FORMAT = 1
PREMISES = Block("heading", "Premises")
_INDENTS = {"finding": "  * ", "witness": "    ", "item": "  - "}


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


@attrs.define
class Draft:
    """A section while its method runs. What is in it is kept if the method is stopped."""

    method: str
    findings: list[Finding] = attrs.field(factory=list)
    coverage: list[str] = attrs.field(factory=list)
    bound: float | None = None

    def section(self) -> Section:
        return Section(
            method=self.method,
            findings=tuple(self.findings),
            coverage=tuple(self.coverage),
            bound=self.bound,
        )


@attrs.frozen(kw_only=True)
class ObligationResult:
    """What became of one obligation."""

    method: str
    rule: str
    statement: str
    status: str
    """One of "proved", "refuted", "tested" and "unchecked"."""
    by: str | None
    """What proved it."""
    obstacle: str | None
    """Why it is neither proved nor refuted."""
    party: str | None
    round: int | None
    field: str | None
    line: str | None


@attrs.frozen(kw_only=True, repr=False)
class Proof:
    proved: bool = False
    scope: str = ""
    obligations: tuple[ObligationResult, ...] = ()
    trusted: tuple[str, ...] = ()
    """Sentences on what this proof rests on and did not check, beyond what every proof does."""
    advice: str = ""
    """How to get a proof, where that is known."""
    cautions: tuple[str, ...] = ()
    """Sentences on what whoever supplies its inputs, or uses its result, must see to."""
    argument: Document = attrs.field(factory=Document, eq=False)
    """The games, which print as text, and have `to_latex()`."""

    def __repr__(self) -> str:
        proved = sum(own.status == "proved" for own in self.obligations)
        kind = "a proof" if self.proved else "no proof"
        return f"<{kind}: {proved} of {len(self.obligations)} obligations proved>"

    def __str__(self) -> str:
        return str(self._document)

    def _repr_html_(self) -> str:
        return self._document.to_html()

    @property
    def _document(self) -> Document:
        unmade = "There is no argument. It needs the methods static and claims."
        return self.argument if self.argument.blocks else Document((Block("paragraph", unmade),))


Standing = Literal["gains", "no gain found", "proved"]


@attrs.frozen(kw_only=True)
class Cheating:
    """What each party gets by sending values that no input gives. "proved" is for no gain."""

    carol: Standing
    felix: Standing
    notes: Mapping[str, tuple[str, ...]]
    """For each of the two, in sentences: what to send and what it reads, or what was tried."""

    @property
    def has_a_gain(self) -> bool:
        return "gains" in (self.carol, self.felix)


@attrs.frozen(kw_only=True, repr=False)
class Report:
    protocol: str
    backend: str
    seed: int
    sections: tuple[Section, ...]
    proof: Proof = attrs.field(factory=Proof)
    cheating: Cheating | None = None
    """Only if it was asked for. It changes neither `passed` nor the verdict."""

    @property
    def findings(self) -> tuple[Finding, ...]:
        return tuple(finding for section in self.sections for finding in section.findings)

    @property
    def passed(self) -> bool:
        """No method had a finding. Only `proof.proved` says that there is a proof."""
        return not self.findings

    @property
    def verdict(self) -> str:
        if any(finding.proven for finding in self.findings):
            return "leak found"
        return "no leak found" if self.passed else "claim not upheld"

    def to_json(self) -> str:
        head = {"format": FORMAT, "passed": self.passed, "verdict": self.verdict}
        body = attrs.asdict(self, filter=attrs.filters.exclude("argument"))
        if cheating := body.pop("cheating"):
            body |= {"cheating": cheating, "cheating_notes": cheating.pop("notes")}
        return json.dumps(head | body, indent=2) + "\n"

    def __repr__(self) -> str:
        return f"<audit of {self._headline}>"

    def __str__(self) -> str:
        lines = [self._headline]
        for block in self._body():
            is_set_off = block.kind in ("heading", "note")
            lines += [""] * is_set_off + wrapped(block.text, _INDENTS.get(block.kind, ""))
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return Document((Block("title", self._headline), *self._body())).to_html()

    @property
    def _headline(self) -> str:
        standing = "proved" if self.proof.proved else "not proved"
        headline = f"{self.protocol} on {self.backend}: {self.verdict} ({standing})"
        has_a_gain = self.cheating and self.cheating.has_a_gain
        return f"{headline}, but a cheat gains" if has_a_gain else headline

    def _body(self) -> Iterator[Block]:
        proof = self.proof
        scope = proof.scope and f"Scope: {proof.scope}."
        opening = (proof.advice, scope, *proof.cautions, *proof.trusted)
        yield from (Block("paragraph", text) for text in opening if text)
        for section in self.sections:
            outcome = "FAILED" if section.findings else "nothing found"
            yield Block("heading", f"{section.method}: {outcome}")
            for finding in section.findings:
                yield Block("finding", str(finding))
                if finding.witness and str(finding.witness):
                    yield Block("witness", f"Witness: {finding.witness}")
            notes = [*section.coverage, *self._obstacles(section.method)]
            yield from (Block("item", text) for text in notes)
        yield Block("note", _MEANINGS["proved" if proof.proved else self.verdict])
        if self.cheating:
            for party, standing in [("carol", self.cheating.carol), ("felix", self.cheating.felix)]:
                yield Block("heading", f"If {party.title()} cheats: {_ON_CHEATING[standing]}")
                yield from (Block("item", text) for text in self.cheating.notes[party])

    def _obstacles(self, method: str) -> list[str]:
        """Where a shape is all that the proof lacks, the steps are not to blame."""
        if self.proof.advice:
            return []
        found = (own.obstacle for own in self.proof.obligations if own.method == method)
        return [f"The prover stopped at this: {own}." for own in dict.fromkeys(found) if own]


def trusting(proof: Proof, sentences: Sequence[str]) -> Proof:
    """With more sentences under its scope, in the report and in the argument."""
    argument = proof.argument.with_before(PREMISES, [Block("paragraph", own) for own in sentences])
    return attrs.evolve(proof, trusted=(*proof.trusted, *sentences), argument=argument)


_ON_CHEATING = {
    "gains": "GAINS",
    "no gain found": "no gain found (not proved)",
    "proved": "no gain (proved)",
}
_LIMITS = "both parties follow the protocol, and says nothing of what the output itself reveals."
_MEANINGS = {
    "leak found": "Two inputs with the same output give different views, so no simulator exists.",
    "claim not upheld": "No two inputs were shown to differ, but the argument for security fails. "
    "Mend the protocol, add the claim it lacks, or supply a simulator.",
    "no leak found": f"This is not a proof: some obligations were only tested, or their method was "
    f"not run. It assumes that {_LIMITS}",
    "proved": "Each party's view can be simulated, for every input and size in the scope that the "
    "engine accepts. --proof prints the argument. It assumes that the encryption is secure and "
    f"that {_LIMITS}",
}
