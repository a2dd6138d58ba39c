"""The methods `static` and `claims`: settling obligations, and saying what came of them."""

import linecache
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

import attrs

from blindchi.simulators.clear.concrete import ConcreteRun
from blindchi.simulators.clear.scope import Scope
from blindchi.simulators.clear.witness import brief, counted
from blindchi.simulators.prover.settling import PARTIES, largest_distance, width_for
from blindchi.simulators.prover.statuses import Entry, Status
from blindchi.simulators.prover.testing import Coverage, Tester
from blindchi.simulators.report.findings import Draft, Finding, ObligationResult
from blindchi.simulators.rules.obligation import Obligation, Rule
from blindchi.simulators.rules.width import SECURITY, flooded, power_of_two
from blindchi.simulators.runs.cases import ProtocolUnderTest
from blindchi.spec.ir import nodes

_LONGEST_LINE = 110
_PROVERS_FAULT = "The prover had proved this, so it has a fault. The run is what counts"


def findings(method: str, subject: ProtocolUnderTest, entries: Sequence[Entry]) -> list[Finding]:
    """One for each rule that a field breaks. An impure step spoils all else, so it stands alone."""
    refuted = [entry for entry in entries if entry.status is Status.REFUTED]
    impure = [entry for entry in refuted if entry.obligation.rule == Rule.PURE]
    found: dict[object, Finding] = {}
    for entry in impure or refuted:
        if entry.counterexample is not None:
            finding = _finding(method, subject, entry.obligation, entry.counterexample)
            if entry.means:
                finding = attrs.evolve(finding, detail=f"{finding.detail}. {_PROVERS_FAULT}")
            found.setdefault((finding.party, finding.round, finding.field, finding.rule), finding)
    unchecked = [entry for entry in entries if entry.status is Status.UNCHECKED]
    if unchecked and not refuted:
        detail = (
            f"no run was found on which to check that {_listed(unchecked)}. The method may have "
            "run out of time, or no input tried keeps the promise. Narrow the scope with --set"
        )
        return [Finding(method=method, rule="unchecked", detail=detail)]
    return list(found.values())


def result_of(method: str, entry: Entry) -> ObligationResult:
    obligation = entry.obligation
    context = obligation.context
    site = obligation.subject and nodes.SITES.get(obligation.subject)
    return ObligationResult(
        method=method,
        rule=obligation.rule.value,
        statement=obligation.statement,
        status=str(entry.status),
        by=entry.means if entry.status is Status.PROVED else None,
        obstacle=(entry.obstacle or None) if entry.is_open else None,
        party=obligation.party and str(obligation.party),
        round=context.round if context else None,
        field=context.field.name if context else None,
        line=f"{site.file_name}:{site.line}" if site else None,
    )


def coverage(entries: Sequence[Entry], tester: Tester) -> Iterator[str]:
    proved = [entry for entry in entries if entry.status is Status.PROVED]
    means = ", ".join(dict.fromkeys(str(entry.means) for entry in proved))
    yield f"Proved {len(proved)} of {len(entries)} obligations{f', by {means}' if proved else ''}."
    if any(entry.obligation.needs_inputs for entry in proved) and not tester.on_inputs.runs:
        yield "A run at these sizes is too long to try, so no test backs the proofs about inputs."
    tested = [entry for entry in entries if entry.status is Status.TESTED]
    if not tested:
        return
    yield f"Only tested, and not proved: {_listed(tested)}."
    if any(entry.obligation.needs_inputs for entry in tested):
        tried = tester.on_inputs
        yield f"The tests were {tried.runs:,} runs without encryption, {_reach(tried)}."
    if not all(entry.obligation.needs_inputs for entry in tested):
        yield f"Those about sizes alone were tested {_reach(tester.on_sizes)}."


def note_the_distance(draft: Draft, scope: Scope, entries: Sequence[Entry]) -> None:
    widths = [entry for entry in entries if entry.obligation.rule == Rule.WIDE_ENOUGH]
    if draft.findings:
        return
    if not widths:
        draft.bound = 0.0
        draft.coverage.append("No mask leaves any statistical distance.")
        return
    most = Fraction(1, 1 << SECURITY)
    if not scope.free:
        distances = (
            largest_distance(scope, scope.fixed, width_for(scope.protocol, p)) for p in PARTIES
        )
        most = max(most if distance is None else min(distance, most) for distance in distances)
    draft.bound = float(most)
    is_proved = all(entry.status is Status.PROVED for entry in widths)
    where = "at every size in the scope" if is_proved else "at the sizes tested"
    packings = [
        p for party in PARTIES for p in flooded(scope.protocol, scope.spaces, party).values()
    ]
    draft.coverage.append(
        f"Given the claims, the masks {'and floods ' * bool(packings)}leave a statistical distance "
        f"of at most {power_of_two(most)}, {where}."
    )
    for assumption in dict.fromkeys(packing.assumption for packing in packings):
        draft.coverage.append(f"The privacy of the party who answers rests on {assumption} too.")


def _finding(
    method: str, subject: ProtocolUnderTest, obligation: Obligation, run: ConcreteRun
) -> Finding:
    context = obligation.culprit(run) if obligation.culprit else obligation.context
    node = obligation.find_subject(run) if obligation.find_subject else obligation.subject
    node = node or (context.field if context else None)
    return Finding(
        method=method,
        rule=obligation.rule.value,
        detail=f"{obligation.explained(run)}{_pointer(node)}",
        party=obligation.party and str(obligation.party),
        round=context.round if context else None,
        field=context.field.name if context else None,
        witness=None if obligation.is_structural else subject.case_of(run).witness(),
    )


def _pointer(node: nodes.Node | None) -> str:
    site = node and nodes.SITES.get(node)
    if not site:
        return ""
    text = linecache.getline(site.file, site.line).strip()
    shown = text if len(text) <= _LONGEST_LINE else f"{text[:_LONGEST_LINE]}…"
    return f". See {site}{f': {shown}' if text else ''}"


def _listed(entries: Iterable[Entry]) -> str:
    steps: dict[str, None] = {}
    statements: dict[str, None] = {}
    for entry in entries:
        own = result_of("", entry)
        if isinstance(step := entry.obligation.subject, nodes.Compute) and own.rule == Rule.PURE:
            steps[step.function.__name__] = None
        else:
            place = f"for `{own.field}`, " if own.field and own.party else ""
            statements[f"{place}{own.statement}{f' ({own.line})' if own.line else ''}"] = None
    if steps:
        statements[f"these steps are pure: {', '.join(steps)}"] = None
    return "; ".join(statements)


def _reach(tried: Coverage) -> str:
    largest = ", ".join(f"{name} = {brief(value)}" for name, value in tried.largest.items())
    shapes = f"at {counted(len(tried.shapes), 'shape')}"
    return f"{shapes}, the largest values being {largest}" if largest else shapes
