"""The audit's exact comparison: choosing toy keys and sizes, and judging the distances."""

from collections.abc import Sequence
from fractions import Fraction

import attrs

from blindchi.engine import Plan
from blindchi.simulators.clear.concrete import ConcreteRun
from blindchi.simulators.prover.settling import largest_gap, width_for
from blindchi.simulators.report.findings import Draft, Finding
from blindchi.simulators.rules.obligation import Obligation, Rule
from blindchi.simulators.runs.cases import ROLES, Case, Named, ProtocolUnderTest
from blindchi.simulators.search.enumeration import (
    Distribution,
    RealIdealExperiment,
    total_variation,
)
from blindchi.simulators.search.toys import Toy, Yardstick, toys
from blindchi.simulators.search.twins import TwinFinder, readable_by
from blindchi.simulators.simulator import Simulator
from blindchi.spec import Role
from blindchi.spec.ir import nodes

_STEPS = 160_000
"""For each party and kind of key."""
_MOST_INPUTS = 64


@attrs.frozen
class _Gap:
    """Real and simulated views that are further apart than the masks allow."""

    case: Case
    finding: Finding


@attrs.define
class ExactComparison:
    subject: ProtocolUnderTest
    simulator: type[Simulator]
    yardstick: Yardstick
    finder: TwinFinder
    draft: Draft

    def run(self) -> None:
        if self.simulator.view is not Simulator.view:
            self.draft.coverage.append(
                "Not run: a simulator that overrides view() cannot be enumerated."
            )
            return
        subject = self.subject
        if subject.protocol.find(nodes.Gaussian):
            self.draft.coverage.append("Not run: a Gaussian draw has no end of values.")
            return
        tunable = (p for p in subject.scope.declared if p.default not in (None, p.least))
        lowered = {p.name: p.least for p in tunable if p.name not in subject.fixed}
        small = ProtocolUnderTest(subject.protocol, subject.backends, lowered | subject.fixed)
        for role in ROLES.values():
            if readable_by(subject, role.holder):
                gaps = [self._on_keys_of(kind, small, role) for kind in toys()]
                self._report(role, [gap for gap in gaps if gap])
        if self.draft.bound is not None:
            if lowered:
                values = ", ".join(f"{name} = {value}" for name, value in lowered.items())
                self.draft.coverage.append(f"Turned down to {values}.")
            self.draft.coverage.append("Ciphertexts under the other party's key are left out.")

    def _on_keys_of(self, kind: str, small: ProtocolUnderTest, role: Role) -> _Gap | None:
        """At growing sizes, until the budget is spent or the views differ."""
        budget = _STEPS
        lines = []
        gap = None
        for parameters in dict.fromkeys(map(small.sizes, (1, 2, 3))):
            total, cases = small.spread_of_cases(parameters, _MOST_INPUTS)
            fitting = (toy for toy in toys()[kind] if self._fits(small, toy, cases))
            if not cases or (toy := next(fitting, None)) is None:
                continue
            on_toy = small.on(toy.backend)
            plan = on_toy.plan(parameters)
            cost = _experiment(plan, role, cases[0]).cost(self.simulator(plan, role))
            chosen = _spaced(cases, budget // cost)
            if not chosen:
                continue
            budget -= cost * len(chosen)
            allowed = self._allowance(on_toy, parameters, role)
            worst, gap = self._compare(plan, role, toy, chosen, allowed)
            self.draft.bound = max(float(worst), self.draft.bound or 0)
            sizes = ", ".join(f"{k} = {v}" for k, v in chosen[0].witness().parameters.items())
            lines.append(
                f"largest distance {worst}{f' (its masks allow {allowed})' if allowed else ''} on "
                f"{len(chosen)} of {total} inputs at {sizes or 'its sizes'}, {_setting(plan, toy)}"
            )
            if gap:
                break
        lines = lines or ["not run, as no key is both large enough and small enough to enumerate"]
        self.draft.coverage += [f"{role}'s view, {kind}: {line}." for line in lines]
        return gap

    def _compare(
        self, plan: Plan, role: Role, toy: Toy, cases: Sequence[Case], allowed: Fraction
    ) -> tuple[Fraction, _Gap | None]:
        simulated: dict[object, Distribution] = {}
        worst = Fraction(0)
        gap = None
        for case in cases:
            experiment = _experiment(plan, role, case)
            known = experiment.known_to_the_simulator()
            if known not in simulated:
                simulated[known] = experiment.simulated(self.simulator(plan, role))
            real = experiment.real()
            distance = total_variation(real, simulated[known])
            if distance > max(worst, allowed):
                parts = experiment.distance(real, simulated[known]).plaintexts
                (number, field), own = max(parts.items(), key=lambda item: item[1])
                culprit = (
                    f"{own} for these plaintexts" if own > allowed else "not in any one plaintext"
                )
                finding = Finding(
                    method="exact",
                    party=str(role),
                    round=number if own > allowed else None,
                    field=field if own > allowed else None,
                    rule="distance",
                    detail=f"{_setting(plan, toy)}, real and simulated views are {distance} apart "
                    f"({culprit}), where {allowed} is allowed",
                    witness=case.witness(),
                )
                gap = _Gap(case, finding)
            worst = max(worst, distance)
        return worst, gap

    def _report(self, role: Role, gaps: Sequence[_Gap]) -> None:
        """A toy key can make a difference that real ones lack, so a twin must be found on those."""
        if not gaps:
            return
        finding = gaps[0].finding
        self.draft.findings.append(finding)
        leads = [self.subject.in_the_clear(gap.case) for gap in gaps]
        parts = readable_by(self.subject, role.holder)
        parts.sort(key=lambda part: part.round != finding.round)
        stale = [
            obligation.context
            for obligation, _ in self._faults
            if obligation.rule == Rule.REFRESHED
        ]
        hunts = [(part, self.finder.in_plaintexts) for part in parts]
        hunts += [(part, self.finder.in_ciphertexts) for part in parts if part.context in stale]
        for part, hunt in hunts:
            if twin := hunt(part, leads):
                self.draft.findings[-1] = attrs.evolve(
                    finding,
                    round=part.round,
                    field=part.field.name,
                    detail=f"{finding.detail}. Real keys show it too: {twin.evidence}",
                    witness=twin.witness,
                )
                return

    @property
    def _faults(self) -> list[tuple[Obligation, ConcreteRun]]:
        """What is refuted at full size, and by which run."""
        entries = self.yardstick.entries
        return [
            (entry.obligation, entry.counterexample) for entry in entries if entry.counterexample
        ]

    def _fits(self, small: ProtocolUnderTest, toy: Toy, cases: Sequence[Case]) -> bool:
        return self.yardstick.is_faithful(small.on(toy.backend), cases, narrow=True)

    def _allowance(self, on_toy: ProtocolUnderTest, parameters: Named, role: Role) -> Fraction:
        """Masks that are wide enough at full size are narrow here. No others are excused."""
        faults = (
            (obligation, run)
            for obligation, run in self._faults
            if obligation.party and obligation.rule != Rule.REFRESHED
        )
        unsound = [
            obligation.culprit(run) if obligation.culprit else obligation.context
            for obligation, run in faults
        ]
        width = width_for(on_toy.protocol, role.holder)
        excused = attrs.evolve(
            width, reasons=[f for f in width.reasons if f.context not in unsound]
        )
        shape = on_toy.public_run(parameters).parameters
        distance = largest_gap(on_toy.scope, shape, excused)
        return Fraction(1) if distance is None else min(distance, Fraction(1))


def _setting(plan: Plan, toy: Toy) -> str:
    return f"mod {toy.modulus}" if plan.protocol.keys else "with no key"


def _experiment(plan: Plan, role: Role, case: Case) -> RealIdealExperiment:
    return RealIdealExperiment(plan, role, {holder: case.of(holder) for holder in ROLES})


def _spaced(cases: Sequence[Case], count: int) -> Sequence[Case]:
    if count >= len(cases):
        return cases
    return [cases[k * (len(cases) - 1) // max(1, count - 1)] for k in range(count)]
