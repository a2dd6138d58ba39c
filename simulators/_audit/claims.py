"""Testing what a spec claims, on the ideal backend, where every plaintext can be read."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from blindchi.engine import exchange
from blindchi.engine.tracing import TracedParty
from blindchi.simulators._audit.report import Finding, Section
from blindchi.simulators._simulator import claimed, repeated
from blindchi.simulators.cases import ROLES, RUN_FAILURES, Case, ProtocolUnderTest, agrees
from blindchi.simulators.decomposition import decompose
from blindchi.spec import Role
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import walk
from blindchi.spec.ir.nodes import Node

_ROWS, _TRIES = 12, 150

Fault = tuple[str, str, Node | None]


def check_claims(subject: ProtocolUnderTest, seed: int) -> Section:
    @cache
    def first_fault(case: Case) -> Fault | None:
        return next(_faults(subject, case, f"{seed}/{case}"), None)

    case = subject.smallest(first_fault, _ROWS, _TRIES, seed)
    findings = []
    if case and (fault := first_fault(case)):
        rule, detail, node = fault
        carriers = (a for a in decompose(subject.protocol) if node in walk([a.field.source]))
        first = next(carriers, None)
        findings.append(
            Finding(
                method="claims",
                rule=rule,
                detail=detail,
                round=first.round if first else None,
                field=first.field.name if first else None,
                witness=case.witness(),
            )
        )
    coverage = (
        f"Tested the outputs, the declared bounds and the purity of each step on "
        f"{first_fault.cache_info().currsize} inputs of up to {_ROWS} rows, without encryption."
    )
    return Section(method="claims", findings=tuple(findings), coverage=(coverage,))


def _faults(subject: ProtocolUnderTest, case: Case, seed: str) -> Iterator[Fault]:
    parties, ideal = subject.parties(case, seed), subject.ideal(case)
    try:
        if exchange(*parties) != exchange(*subject.parties(case, seed)):
            yield "pure", "two runs on the same tapes differ, so a step hides a draw", None
        outputs = [party.output() for party in parties]
    except RUN_FAILURES as error:
        yield "correct", f"the run fails: {error}", None
        return
    for party, output in zip(parties, outputs, strict=True):
        if not agrees(party.plan, party.role, output, ideal[party.role]):
            yield "correct", f"{party.role}'s output is not the ideal function's", None
    for party in parties:
        for node in subject.protocol.graph:
            if node in party.values and (detail := _untrue(party, node, ideal)):
                yield "bound", detail, node


def _untrue(party: TracedParty, node: Node, ideal: dict[Role, Any]) -> str | None:
    modulus = party.public_keys[node.key].modulus if node.key else None

    def beyond(entry: int, low: int) -> int:
        return (entry - low) % modulus if modulus else entry - low

    values = party.values
    match node:
        case nodes.Within():
            low, high = values[node.low], values[node.high]
            slots, width = values[node.slots], values[node.width]
            if slots < 1:
                return "a value is claimed to have no slots"
            for entry in values[node]:
                rest = beyond(entry, repeated(low, slots, width))
                digits = [rest >> k * width & (1 << width) - 1 for k in range(slots - 1)]
                if not all(0 <= d <= high - low for d in [*digits, rest >> (slots - 1) * width]):
                    return f"a value claimed to lie from {low} to {high} does not"
        case nodes.Encodes() if node.key:
            expected = claimed(node, ideal[ROLES[node.key.owner]], values[node.argument])
            error, entries = values[node.error], values[node]
            gaps = (beyond(a, b - error) for a, b in zip(entries, expected, strict=False))
            if len(entries) != len(expected) or any(gap > 2 * error for gap in gaps):
                return f"a value claimed to encode {node.function.__name__} of the output does not"
        case nodes.Follows():
            if claimed(node, ideal[party.role], values[node.argument]) != values[node]:
                return f"a value claimed to be {node.function.__name__} of the output is not"
        case nodes.Decrypt(source):
            for needs in party.plan.protocol.needs:
                bits = values[needs.decrypt_bits] if needs.decrypt_bits else None
                if (
                    needs.key is source.key
                    and bits is not None
                    and max(values[node], default=0) >> bits
                ):
                    return f"a plaintext exceeds the {bits} decrypt_bits that the protocol needs"
    return None
