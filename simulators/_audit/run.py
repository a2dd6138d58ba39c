"""An audit: four methods, none of which knows which protocol it is looking at."""

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial
from typing import Any

import attrs

from blindchi.backends import Backend, get_backend
from blindchi.backends.registry import zero_tester
from blindchi.engine import IncompatibleError
from blindchi.engine.plan import by_key
from blindchi.simulators._audit.claims import check_claims
from blindchi.simulators._audit.exact import compare_exactly
from blindchi.simulators._audit.report import Report, Section
from blindchi.simulators._audit.sampled import ROWS, Comparison
from blindchi.simulators._audit.static import check_statically
from blindchi.simulators._errors import AuditError
from blindchi.simulators._simulator import Simulator
from blindchi.simulators.cases import Backends, ProtocolUnderTest
from blindchi.simulators.toy_backends import FixedKeyBackend
from blindchi.spec import Protocol

METHODS = ("static", "claims", "exact", "sampled")
FALSE_ALARMS = 0.001
_SHORT_KEYS = (256, 384, 512, 768, 1024)

Keyed = Callable[[Backend[Any]], Backends]


def audit(
    protocol: Protocol,
    backend: str | Backend[Any] = "paillier",
    *,
    parameters: Mapping[str, Any] | None = None,
    simulator: type[Simulator] = Simulator,
    methods: Collection[str] = METHODS,
    inputs: int = 16,
    samples: int = 200,
    seed: int = 0,
    short_keys: bool = True,
) -> Report:
    """Look for a leak in a protocol, using made-up inputs.

    Views are sampled on short keys, which are much quicker, unless `short_keys` is false.
    `parameters` fixes some of the protocol's own. The search tries `inputs` inputs, and two more
    get `samples` views a side. The same seed gives the same report.
    """
    if not methods or not set(methods) <= set(METHODS):
        raise AuditError(f"choose one or more methods from {', '.join(METHODS)}")
    if min(inputs, samples) < 1:
        raise AuditError("inputs and samples must be at least 1")
    given = get_backend(backend) if isinstance(backend, str) else backend
    full = _at_full_size(given)
    tester = _readable_tester if short_keys and given.name != "ideal" else zero_tester
    keyed = partial(by_key, protocol, tester=tester)
    subject = ProtocolUnderTest(protocol, keyed(full), parameters or {})
    subject.on(keyed(full if short_keys else given)).plan(subject.sizes(ROWS, 3, 2))

    def sample() -> Section:
        short = _shortest(subject, given, keyed) if short_keys else given
        keys = {name: FixedKeyBackend(own, f"{seed}/{name}") for name, own in keyed(short).items()}
        section = Comparison(subject.on(keys), simulator, seed, FALSE_ALARMS).run(
            inputs, samples, short.key_bits
        )
        note = f"The chance of a false alarm in the whole audit is below {FALSE_ALARMS}."
        return attrs.evolve(section, coverage=(*section.coverage, note))

    plain = get_backend("ideal", full.offers.plaintext_bits + 1)
    steps: dict[str, Callable[[], Section]] = {
        "static": lambda: check_statically(subject),
        "claims": lambda: check_claims(subject.on(plain), seed),
        "exact": lambda: compare_exactly(subject, simulator),
        "sampled": sample,
    }
    sections: list[Section] = []
    for method in (method for method in METHODS if method in methods):
        sections.append(steps[method]())
        if any(finding.rule == "pure" for finding in sections[-1].findings):
            break  # Views can be neither replayed nor enumerated.
    return Report(protocol=protocol.name, backend=given.name, seed=seed, sections=tuple(sections))


def assert_no_leak(
    protocol: Protocol, backend: str | Backend[Any] = "paillier", **options: Any
) -> None:
    """For a test suite: run `audit`, and fail with its report if it has any finding."""
    __tracebackhide__ = True
    report = audit(protocol, backend, **options)
    if not report.passed:
        raise AssertionError(str(report))


def _at_full_size(backend: Backend[Any]) -> Backend[Any]:
    if backend.key_bits >= backend.default_key_bits:
        return backend
    return backend.resized(backend.default_key_bits) or backend


def _readable_tester(_: Backend[Any]) -> Backend[Any]:
    """A short Paillier key shows a distinguisher whole plaintexts. ElGamal shows only zeros."""
    return get_backend("paillier", 64)


def _shortest(subject: ProtocolUnderTest, backend: Backend[Any], keyed: Keyed) -> Backend[Any]:
    """The shortest key that is no cause of wrong answers or of narrow masks itself."""
    faults = len(check_statically(subject).findings)
    fitting = list(_fitting(subject, backend, keyed))
    for short in fitting:
        trial = subject.on(keyed(short))
        cases = (trial.random_case(trial.sizes(ROWS, 3, 2), str(k)) for k in range(3))
        right = all(trial.is_right(case, "trial") for case in cases)
        if right and len(check_statically(trial).findings) <= faults:
            return short
    return fitting[0] if fitting else backend


def _fitting(
    subject: ProtocolUnderTest, backend: Backend[Any], keyed: Keyed
) -> Iterator[Backend[Any]]:
    for short in filter(None, [*map(backend.resized, _SHORT_KEYS), backend]):
        try:
            subject.on(keyed(short)).plan(subject.sizes(ROWS, 3, 2))
        except IncompatibleError:
            continue
        yield short
