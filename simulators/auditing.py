"""An audit: four methods, none of which knows which protocol it is looking at."""

from collections.abc import Callable, Collection, Mapping
from functools import cached_property, partial
from typing import Any, TypeVar

import attrs

from blindchi.backends import Backend, get_backend
from blindchi.backends.registry import zero_tester
from blindchi.engine.plan import backends_for
from blindchi.simulators._errors import AuditError
from blindchi.simulators.cheating import cheating_in
from blindchi.simulators.clear import trial_sizes
from blindchi.simulators.clear.scope import Scope
from blindchi.simulators.prover.settling import Settler, claims_of, rules_of
from blindchi.simulators.prover.statuses import Entry, Status
from blindchi.simulators.prover.testing import Tester
from blindchi.simulators.report import obligations as reported
from blindchi.simulators.report.backends import BackendsInUse
from blindchi.simulators.report.cautions import cautions
from blindchi.simulators.report.extent import Extent, failing_tapes
from blindchi.simulators.report.findings import (
    Cheating,
    Draft,
    Finding,
    Proof,
    Report,
    Section,
    trusting,
)
from blindchi.simulators.report.games import argument_for
from blindchi.simulators.report.shapes import advice_on_shape
from blindchi.simulators.rules.obligation import Rule
from blindchi.simulators.runs.cases import ProtocolUnderTest, in_place_of_the_default
from blindchi.simulators.runs.toy_backends import with_fixed_keys
from blindchi.simulators.runs.watchdog import finishes
from blindchi.simulators.search.exact import ExactComparison
from blindchi.simulators.search.sampled import ROWS, Comparison
from blindchi.simulators.search.statistics import levels
from blindchi.simulators.search.toys import Yardstick
from blindchi.simulators.search.twins import TwinFinder
from blindchi.simulators.search.views import Sampler
from blindchi.simulators.simulator import Simulator
from blindchi.spec import Protocol
from blindchi.spec.ir import nodes

T = TypeVar("T")

_METHODS_OF_PROOF = ("static", "claims")
METHODS = (*_METHODS_OF_PROOF, "exact", "sampled")
FALSE_ALARMS = 0.001
_SHORT_KEYS = (256, 384, 512, 768, 1024)
_MOST_SAMPLED_ENTRIES = 2_000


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
    time_limit: float = 120,
    cheating: bool = False,
    progress: Callable[[str], None] | None = None,
) -> Report:
    """Prove that a protocol does not leak, or look for a leak, using made-up inputs.

    Views are sampled on short keys, which are much quicker, and the proof is for a full-size key.
    If `short_keys` is false, both use the backend's own size.
    `parameters` fixes some of the protocol's own. The search tries `inputs` inputs, and two more
    get `samples` views a side. The same seed gives the same report. Each method is stopped after
    `time_limit` seconds of CPU time. If that stops the prover, its tests get as long again.
    With `cheating`, it also asks what each party gains by sending values that no input gives.
    `progress` is told each method's name as it begins.
    """
    _check_arguments(protocol, backend, parameters, simulator, methods)
    if not all(isinstance(number, int) for number in (inputs, samples, seed)):
        raise AuditError("inputs, samples and seed must be whole numbers")
    if min(inputs, samples) < 1:
        raise AuditError("inputs and samples must be at least 1")
    if not (isinstance(time_limit, int | float) and time_limit > 0):
        raise AuditError("the time limit must be a number of seconds above 0")
    if not (progress is None or callable(progress)):
        raise AuditError("progress must be a function, which is given each method's name")
    given = get_backend(backend) if isinstance(backend, str) else backend
    given = in_place_of_the_default(protocol, given)
    _check_default_operations(protocol, given)
    own = _Audit(
        protocol, given, parameters or {}, simulator, inputs, samples, seed, short_keys, time_limit
    )
    if not finishes(own.check_that_it_can_run, time_limit):
        raise AuditError(f"the public steps of {protocol.name} do not end within the time limit")
    sections: list[Section] = []
    for method in (method for method in METHODS if method in methods):
        if progress:
            progress(method)
        sections.append(own.section(method))
        if any(finding.rule == Rule.PURE for finding in sections[-1].findings):
            break  # Views can be neither replayed nor enumerated.
    proof = own.proof(sections)
    if cheating and progress:
        progress("cheating")
    return Report(
        protocol=protocol.name,
        backend=given.name,
        seed=seed,
        sections=tuple(sections),
        proof=proof,
        cheating=own.cheating(proof) if cheating else None,
    )


def assert_no_leak(
    protocol: Protocol, backend: str | Backend[Any] = "paillier", **options: Any
) -> None:
    """For a test suite: run `audit`, and fail with its report if it has any finding."""
    __tracebackhide__ = True
    report = audit(protocol, backend, **options)
    if not report.passed or (report.cheating and report.cheating.has_a_gain):
        raise AssertionError(str(report))


def _check_arguments(
    protocol: object, backend: object, parameters: object, simulator: object, methods: object
) -> None:
    if not isinstance(protocol, Protocol):
        raise AuditError(f"the protocol must be a Protocol, not {type(protocol).__name__}")
    if not isinstance(backend, str | Backend):
        raise AuditError(f"the backend must be a name or a Backend, not {type(backend).__name__}")
    if not isinstance(parameters, Mapping | None):
        raise AuditError('parameters must map names to values, as in {"n": 100}')
    if not (isinstance(simulator, type) and issubclass(simulator, Simulator)):
        raise AuditError("the simulator must be a subclass of Simulator, and not an instance")
    if not (isinstance(methods, Collection) and methods and all(m in METHODS for m in methods)):
        raise AuditError(f"choose one or more methods from {', '.join(METHODS)}")


def _check_default_operations(protocol: Protocol, backend: Backend[Any]) -> None:
    """A verdict on the spec's own steps says nothing of others that a backend puts in for them."""
    kind = type(backend)
    defaults = (Backend.shared_sums, Backend.dot_products)
    has_own_ways = (kind.shared_sums, kind.dot_products) != defaults
    if protocol.find(nodes.Ask) and has_own_ways and not backend.offers.packing:
        raise AuditError(
            f"{backend.name} does the operations on vectors in its own way, which the audit can "
            "follow only if they are Packed. Audit the protocol on paillier, and the backend with "
            "check-backend"
        )


@attrs.define(slots=False)
class _Audit:
    protocol: Protocol
    backend: Backend[Any]
    parameters: Mapping[str, Any]
    simulator: type[Simulator]
    inputs: int
    samples: int
    seed: int
    short_keys: bool
    time_limit: float
    entries: dict[str, list[Entry]] = attrs.field(factory=dict)
    """The obligations of each method that has any."""

    def check_that_it_can_run(self) -> None:
        """Raises what the engine would."""
        subject = self._full
        runs = trial_sizes.small_runs(subject.scope)
        subject.plan(subject.case_sizes(runs[-1]) if runs else subject.sizes(ROWS, 3, 2))

    def section(self, method: str) -> Section:
        draft = Draft(method)
        comparisons = {"exact": self._compare_exactly, "sampled": self._sample}
        work = self._settle if method in _METHODS_OF_PROOF else comparisons[method]
        turns = 2 if method in _METHODS_OF_PROOF else 1  # One to prove, and one to test.
        if not finishes(partial(work, draft), turns * self.time_limit):
            stopped = f"Stopped at the time limit of {self.time_limit:g} CPU seconds"
            draft.coverage.append(f"{stopped}, with its work unfinished.")
            if method in _METHODS_OF_PROOF:
                settled = [entry for entry in self.entries.get(method, []) if not entry.is_open]
                draft.findings = reported.findings(method, self._full, settled)
                detail = "the time ran out, so some obligations are unchecked. Raise --time-limit"
                draft.findings.append(Finding(method=method, rule="unchecked", detail=detail))
        return draft.section()

    def proof(self, sections: list[Section]) -> Proof:
        time_limit = self.time_limit
        listed = [(method, entry) for method, entries in self.entries.items() for entry in entries]
        all_hold = all(entry.status is Status.PROVED for _, entry in listed)
        has_findings = any(section.findings for section in sections)
        both_methods_ran = self.entries.keys() == set(_METHODS_OF_PROOF)
        is_proved = both_methods_ran and all_hold and not has_findings
        scope = self._scope_of_the_proof
        entries = [entry for _, entry in listed]
        extent = _in_time(partial(str, Extent(scope)), time_limit)
        extent = extent or str(Extent(scope, is_sought=False))
        where = ", ".join(filter(None, [extent, str(self._backends)]))
        proof = Proof(
            proved=is_proved,
            scope=". ".join(filter(None, [where, failing_tapes(scope, is_proved=is_proved)])),
            obligations=tuple(reported.result_of(method, entry) for method, entry in listed),
        )
        if not has_findings:
            found = _in_time(partial(tuple, cautions(scope)), time_limit)
            proof = attrs.evolve(proof, cautions=found or ())
        if not both_methods_ran:
            return proof
        argument = _in_time(partial(argument_for, scope, entries, proof), time_limit)
        proof = attrs.evolve(proof, argument=argument or proof.argument)
        if has_findings:
            return proof
        if not is_proved:
            advice = _in_time(partial(advice_on_shape, self._full.scope, entries), time_limit)
            proof = attrs.evolve(proof, advice=advice or "")
        trusted = [*self._backends.trusted(), *self._settler.trusted]
        return trusting(proof, trusted)

    def cheating(self, proof: Proof) -> Cheating:
        proved = self._scope_of_the_proof if proof.proved else None
        return cheating_in(self._full, proved, self.time_limit)

    @property
    def _scope_of_the_proof(self) -> Scope:
        narrower = self._settler.narrow_scope if self._settler.narrowed else None
        return narrower or self._full.scope

    def _settle(self, draft: Draft) -> None:
        scope = self._full.scope
        tester = Tester(scope, self.seed)
        is_static = draft.method == "static"
        obligations = (rules_of if is_static else claims_of)(self.protocol, scope.spaces)
        entries = self.entries[draft.method] = [Entry(obligation) for obligation in obligations]
        self._settler.settle(entries, tester)
        draft.findings += reported.findings(draft.method, self._full, entries)
        draft.coverage += reported.coverage(entries, tester)
        if self._settler.narrowed.intersection(entries):
            draft.coverage.append(
                "Some are proved only for a list of one entry. --set gives another."
            )
        if is_static:
            draft.findings += self._backends.findings(draft.method)
            reported.note_the_distance(draft, scope, entries)

    def _compare_exactly(self, draft: Draft) -> None:
        ExactComparison(self._full, self.simulator, self._yardstick, self._finder, draft).run()

    def _sample(self, draft: Draft) -> None:
        scope = self._full.scope
        smallest = scope.run(scope.shape(1, 1))
        is_long = (
            scope.is_plannable(smallest)
            and trial_sizes.entries_in(smallest) > _MOST_SAMPLED_ENTRIES
        )
        sampler = Sampler(self._full, self.simulator, self.seed) if is_long else self._sampler
        comparison = Comparison(sampler, self.seed, levels(FALSE_ALARMS / 2), draft)
        if is_long:
            draft.coverage.append("Views were not compared, as one run at these sizes is too long.")
        else:
            comparison.compare(self.inputs, self.samples)
        settled = (entry for entries in self.entries.values() for entry in entries)
        leads = [entry.counterexample for entry in settled if entry.counterexample]
        comparison.convict(self._finder, self._full, leads)
        draft.coverage.append(
            f"The chance of a false alarm in the whole audit is below {FALSE_ALARMS}."
        )

    def _shortest(self) -> ProtocolUnderTest:
        """On the shortest key that is no cause of wrong answers or of narrow masks itself."""
        tester = zero_tester if self.backend.name == "ideal" else _readable_tester
        shapes = [
            self._full.case_sizes(run) for run in trial_sizes.small_runs(self._full.scope)[-1:]
        ]
        cases = [self._full.random_case(shape, str(k)) for shape in shapes for k in range(3)]
        for short in filter(None, map(self.backend.resized, _SHORT_KEYS)):
            for testing_backend in (tester, zero_tester):
                subject = self._on(short, testing_backend)
                if self._yardstick.is_faithful(subject, cases, narrow=False):
                    return subject
        return self._full

    def _on(
        self, backend: Backend[Any], tester: Callable[[Backend[Any]], Backend[Any]]
    ) -> ProtocolUnderTest:
        return ProtocolUnderTest(
            self.protocol, backends_for(self.protocol, backend, tester), self.parameters
        )

    @cached_property
    def _full(self) -> ProtocolUnderTest:
        """On the key that the proof is for."""
        backend = self.backend
        if self.short_keys and backend.key_bits < backend.default_key_bits:
            backend = backend.resized(backend.default_key_bits) or backend
        return self._on(backend, zero_tester)

    @cached_property
    def _backends(self) -> BackendsInUse:
        return BackendsInUse(self._full.backends)

    @cached_property
    def _settler(self) -> Settler:
        return Settler(self._full.scope, self.time_limit)

    @cached_property
    def _yardstick(self) -> Yardstick:
        return Yardstick(self._full)

    @cached_property
    def _sampler(self) -> Sampler:
        subject = self._shortest() if self.short_keys else self._full
        keys = with_fixed_keys(subject.backends, str(self.seed))
        return Sampler(subject.on(keys), self.simulator, self.seed)

    @cached_property
    def _finder(self) -> TwinFinder:
        return TwinFinder(self._full, lambda: self._sampler, self.seed, levels(FALSE_ALARMS / 2))


def _in_time(work: Callable[[], T], seconds: float) -> T | None:
    results: list[T] = []
    finishes(lambda: results.append(work()), seconds)
    return results[0] if results else None


def _readable_tester(_: Backend[Any]) -> Backend[Any]:
    """A short Paillier key shows a distinguisher whole plaintexts. ElGamal shows only zeros."""
    return get_backend("paillier", 64)
