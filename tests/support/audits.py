"""One audit for all the tests that ask the same of a shipped protocol. An audit is seeded."""

import inspect

from blindchi.backends import get_backend
from blindchi.simulators import audit
from blindchi.simulators.prover.proving import Prover
from blindchi.simulators.prover.settling import claims_of, rules_of
from blindchi.simulators.runs.cases import ProtocolUnderTest
from blindchi.spec.protocols import PROTOCOLS
from blindchi.spec.protocols.textbook import TEXTBOOK

_reports = {}


def shared_audit(protocol, backend="paillier", **options):
    backend = get_backend(backend) if isinstance(backend, str) else backend
    is_shipped = protocol in [*PROTOCOLS.values(), *TEXTBOOK.values()]
    if not is_shipped or not type(backend).__module__.startswith("blindchi.backends"):
        return audit(protocol, backend, **options)
    call = inspect.signature(audit).bind(protocol, backend, **options)
    call.apply_defaults()
    sizes = call.arguments["parameters"] or {}
    asked = repr(call.arguments | {"parameters": sizes, "progress": None})
    if (protocol, asked) not in _reports:
        _reports[protocol, asked] = audit(protocol, backend, **options)
    return _reports[protocol, asked]


def is_proved(protocol):
    """By the prover alone, so that no test can hide a fault of its."""
    scope = ProtocolUnderTest(protocol, get_backend("paillier"), {}).scope
    prover = Prover(scope)
    obligations = [*rules_of(protocol, scope.spaces), *claims_of(protocol, scope.spaces)]
    return all(prover.attempt(obligation).means for obligation in obligations)
