"""The audit's exact comparison: choosing toy keys and sizes, and judging the distances."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cache
from itertools import combinations, islice, product, takewhile
from typing import Any

import attrs

from blindchi.backends import Backend, get_backend
from blindchi.engine import IncompatibleError, Plan
from blindchi.simulators._audit.enumeration import (
    Distribution,
    RealIdealExperiment,
    total_variation,
)
from blindchi.simulators._audit.report import Finding, Section
from blindchi.simulators._audit.static import RuleViolation, check_statically, mask_distance
from blindchi.simulators._simulator import Simulator
from blindchi.simulators.cases import ROLES, Case, Named, ProtocolUnderTest, public_value
from blindchi.simulators.decomposition import decompose
from blindchi.simulators.toy_backends import TinyPaillier, is_paillier_pair
from blindchi.spec import Role
from blindchi.spec.ir import nodes

_STEPS = 130_000
"""For each party and kind of key."""
_MOST_INPUTS = 64

ToyKey = tuple[str, int, Backend[Any]]
"""A description, the modulus's least prime factor, and the backend."""


def compare_exactly(subject: ProtocolUnderTest, simulator: type[Simulator]) -> Section:
    if simulator.view is not Simulator.view:
        note = "Not run: a simulator that overrides view() cannot be enumerated."
        return Section(method="exact", findings=(), coverage=(note,))
    tunable = [p for p in subject.protocol.find(nodes.Parameter) if p.default is not None]
    lowered = {p.name: p.least for p in tunable if p.name not in subject.fixed}
    toy = ProtocolUnderTest(subject.protocol, subject.backend, {**lowered, **subject.fixed})
    unsound = {
        (f.round, f.field) for f in check_statically(subject).findings if f.rule != "refreshed"
    }
    weakened = any(p.name in lowered and p.default != p.least for p in tunable) or bool(
        subject.protocol.find(nodes.PlaintextBits)
    )
    findings, coverage, distances = [], [], []
    for role in ROLES.values():
        if not any(a.readable and a.field.holder is role.holder for a in decompose(toy.protocol)):
            continue
        kinds = {kind: _Comparison(toy, role, simulator, unsound) for kind in _toys()}
        for parameters, kind in product(dict.fromkeys(map(toy.sizes, (1, 2, 3))), kinds):
            kinds[kind].run(parameters, _toys()[kind])
            if kinds[kind].proven:
                break
        found = [comparison.finding for comparison in kinds.values() if comparison.finding]
        for finding in sorted(found, key=lambda finding: not finding.proven)[:1]:
            if weakened and finding.witness:  # A twin here proves nothing of the real settings.
                finding = attrs.evolve(finding, witness=attrs.evolve(finding.witness, twin=None))
            findings.append(finding)
        for kind, comparison in kinds.items():
            distances += comparison.distances
            done = comparison.covered or ["not run, as there are too many tapes"] * (not found)
            coverage += [f"{role}'s view, {kind}: {text}." for text in done]
    if lowered:
        coverage.append(f"Turned down to {', '.join(f'{k} = {v}' for k, v in lowered.items())}.")
    coverage.append("Ciphertexts under the other party's key are left out.")
    return Section(
        method="exact",
        findings=tuple(findings),
        coverage=tuple(coverage),
        bound=float(max(distances)) if distances else None,
    )


@cache
def _toys() -> dict[str, list[ToyKey]]:
    ideal = [get_backend("ideal", bits) for bits in range(3, 40)]
    pairs = sorted(
        (pair for pair in combinations(range(3, 24), 2) if is_paillier_pair(*pair)),
        key=lambda pair: pair[0] * pair[1],
    )
    return {
        "no encryption": [(f"a {b.key_bits}-bit prime", 1 << b.key_bits - 1, b) for b in ideal],
        "Paillier": [(f"N = {p * q}", p, TinyPaillier(p, q)) for p, q in pairs],
    }


class _Comparison:
    """One party's view on one kind of key, at growing sizes, until the budget is spent."""

    def __init__(
        self, subject: ProtocolUnderTest, role: Role, simulator: type[Simulator], unsound: set[Any]
    ) -> None:
        self._subject, self._role, self._simulator = subject, role, simulator
        self._unsound, self._steps = unsound, _STEPS
        self.finding: Finding | None = None
        self.covered: list[str] = []
        self.distances: list[Fraction] = []

    @property
    def proven(self) -> bool:
        return self.finding is not None and self.finding.proven

    def run(self, parameters: Named, toys: list[ToyKey]) -> None:
        inputs = [self._subject.all_inputs(parameters, holder) for holder in ROLES]
        cases = [Case(parameters, *pair) for pair in islice(product(*inputs), 4096)]
        spaced = _spaced(cases, _MOST_INPUTS)
        fitting = (toy for toy in toys if self._fits(toy, spaced))
        if (toy := next(fitting, None)) is None:
            return
        plan = self._subject.on(toy[2]).plan(parameters)
        cost = self._worlds(plan, cases[0]).cost()
        chosen = _spaced(spaced, self._steps // cost)
        if not chosen:
            return
        self._steps -= cost * len(chosen)
        allowed = self._allowance(plan)
        distances = list(self._compare(plan, toy[0], chosen, allowed))
        self.distances.append(worst := max(distances))
        sizes = ", ".join(f"{k} = {v}" for k, v in cases[0].witness().parameters.items())
        self.covered.append(
            f"largest distance {worst}{f' (its masks allow {allowed})' if allowed else ''} on "
            f"{len(distances)} of {len(cases)} inputs at {sizes or 'its sizes'}, mod {toy[0]}"
        )

    def _compare(
        self, plan: Plan, toy: str, cases: list[Case], allowed: Fraction
    ) -> Iterator[Fraction]:
        role, peer = self._role, self._role.holder.peer
        simulated: dict[str, Distribution] = {}
        alike: dict[str, list[tuple[Case, Distribution, Fraction]]] = {}
        for case in takewhile(lambda _: not self.proven, cases):
            worlds = self._worlds(plan, case)
            known = repr((case.of(role.holder), worlds.ideal[role]))
            if known not in simulated:
                simulated[known] = worlds.simulated(self._simulator(plan, role))
            real = worlds.real()
            yield (distance := total_variation(real, simulated[known]))
            group = alike.setdefault(known, [])
            group.append((case, real, distance))
            suspect, its_real, gap = max(group, key=lambda entry: entry[2])
            if gap <= allowed:
                continue
            apart = (c for c, r, _ in group if _views_apart(r, its_real) > 2 * allowed)
            twin = next(apart, None)
            if twin or self.finding is None:
                parts = worlds.distance(its_real, simulated[known]).plaintexts
                (number, field), part = max(parts.items(), key=lambda item: item[1])
                culprit = (
                    f"{part} for these plaintexts" if part > allowed else "not in any one plaintext"
                )
                self.finding = Finding(
                    method="exact",
                    party=str(role),
                    round=number if part > allowed else None,
                    field=field if part > allowed else None,
                    rule="distance",
                    detail=f"mod {toy}, real and simulated views are {gap} apart ({culprit}), "
                    f"where {allowed} is allowed",
                    witness=suspect.witness(twin.of(peer) if twin else None),
                )

    def _worlds(self, plan: Plan, case: Case) -> RealIdealExperiment:
        return RealIdealExperiment(plan, self._role, {holder: case.of(holder) for holder in ROLES})

    def _fits(self, toy: ToyKey, cases: list[Case]) -> bool:
        """Whether the modulus is large enough to be no cause of trouble itself."""
        subject = self._subject.on(toy[2])
        try:
            plan = subject.plan(cases[0].parameters)
        except IncompatibleError:
            return False
        covered = [a.secrets[0].node for a in decompose(plan.protocol) if a.factor is not None]
        bounds = [n for c in covered if isinstance(c, nodes.Within) for n in (c.low, c.high)]
        if any(abs(public_value(plan, bound)) >= toy[1] for bound in bounds):
            return False
        return all(any(subject.is_right(case, str(k)) for k in range(3)) for case in cases)

    def _allowance(self, plan: Plan) -> Fraction:
        """Masks that are wide enough at full size are narrow here. No others are excused."""
        total = Fraction(0)
        for anatomy in decompose(plan.protocol):
            sound = (anatomy.round, anatomy.field.name) not in self._unsound
            if sound and anatomy.field.holder is self._role.holder:
                with suppress(RuleViolation):
                    total += mask_distance(plan, anatomy)
        return total


def _views_apart(one: Distribution, other: Distribution) -> Fraction:
    """Without the outputs: a wrong answer is a fault, but no leak."""

    def views(distribution: Distribution) -> Distribution:
        result = defaultdict[Any, Fraction](Fraction)
        for (fields, _), probability in distribution.items():
            result[fields] += probability
        return result

    return total_variation(views(one), views(other))


def _spaced(cases: list[Case], count: int) -> list[Case]:
    if count >= len(cases):
        return cases
    return [cases[(2 * k + 1) * len(cases) // (2 * count)] for k in range(count)]
