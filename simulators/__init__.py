"""The proof's simulators, and audits that compare their views with real ones. See docs/audit.md."""

from blindchi.simulators._errors import AuditError
from blindchi.simulators.attacks.cpa import Adversary, CpaResult, cpa_experiment
from blindchi.simulators.attacks.known import attack
from blindchi.simulators.attacks.output_leakage import tables_between
from blindchi.simulators.auditing import assert_no_leak, audit
from blindchi.simulators.clear.witness import Witness
from blindchi.simulators.report.findings import Finding, Proof, Report, Section
from blindchi.simulators.runs.toy_backends import TinyPaillier
from blindchi.simulators.search.enumeration import Distance, exact_distance
from blindchi.simulators.simulator import Knowledge, Simulator

__all__ = [
    "Adversary",
    "AuditError",
    "CpaResult",
    "Distance",
    "Finding",
    "Knowledge",
    "Proof",
    "Report",
    "Section",
    "Simulator",
    "TinyPaillier",
    "Witness",
    "assert_no_leak",
    "attack",
    "audit",
    "cpa_experiment",
    "exact_distance",
    "tables_between",
]
