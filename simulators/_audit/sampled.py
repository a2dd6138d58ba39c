"""The audit's sampled comparison: search for a distinguisher, then test it on fresh runs.

Only the fresh runs count as evidence. The k-th test has level α / k(k + 1), so that the chance of
any false alarm in a whole audit is below α, however long the search goes on.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import count, islice
from math import ceil
from typing import NamedTuple

from blindchi.backends import SeededRandomness
from blindchi.engine import exchange
from blindchi.simulators._audit.report import Finding, Section
from blindchi.simulators._simulator import Simulator
from blindchi.simulators.cases import ROLES, RUN_FAILURES, Case, ProtocolUnderTest
from blindchi.simulators.decomposition import decompose
from blindchi.simulators.replay import OUTPUT, Observable, OpenView, Place, Readings, read, replay
from blindchi.simulators.statistics import (
    Distinguishers,
    contrast,
    fisher,
    least_advantage,
    most_advantage,
)
from blindchi.spec import Role

ROWS = 4
_GLANCE = 12
"""Runs a side for each input that the search tries."""
_TWINS = 6
_BOTH_RIGHT = Observable(OUTPUT, "both outputs are the ideal ones", "fact")

Target = tuple[Role, Place]
Sides = tuple[list[Readings], list[Readings]]


class Candidate(NamedTuple):
    tests: Distinguishers
    number: int
    gap: float
    """The share of real runs that pass, less that of simulated ones."""

    def passes(self, samples: list[Readings]) -> int:
        return int(self.tests.counts(samples)[self.number])


class Sampler:
    """Readings of real and simulated views. Each named pool of runs is independent of the rest."""

    def __init__(self, subject: ProtocolUnderTest, simulator: type[Simulator], seed: int) -> None:
        self._subject, self._simulator, self._seed = subject, simulator, seed
        self._pools: dict[object, list[dict[Role, Readings]]] = {}

    def real(self, case: Case, pool: str, size: int, role: Role, guess: Case) -> list[Readings]:
        runs = self._pools.setdefault((case, pool, guess), [])
        runs += [self._run(case, guess, f"{pool}/{k}") for k in range(len(runs), size)]
        return [run[role] for run in runs[:size]]

    def simulated(self, case: Case, pool: str, size: int, role: Role) -> list[Readings]:
        runs = self._pools.setdefault((case, pool, role), [])
        plan, output = self._subject.plan(case.parameters), self._subject.ideal(case)[role]
        for k in range(len(runs), size):
            rng = SeededRandomness(f"{self._seed}/{case}/{pool}/{k}/S/{role}")
            view = self._simulator(plan, role).view(case.of(role.holder), output, rng)
            readings = read(OpenView(replay(plan, view)), case.of(role.holder.peer), output)
            runs.append({role: readings | {_BOTH_RIGHT: 1}})
        return [run[role] for run in runs[:size]]

    def _run(self, case: Case, guess: Case, name: str) -> dict[Role, Readings]:
        ideal = self._subject.ideal(case)
        parties = self._subject.parties(case, f"{self._seed}/{case}/{guess}/{name}")
        with suppress(*RUN_FAILURES):
            exchange(*parties)
        views = [OpenView(party) for party in parties]
        both = {_BOTH_RIGHT: int(all(view.yields(ideal[view.role]) for view in views))}
        return {v.role: read(v, guess.of(v.holder.peer), ideal[v.role]) | both for v in views}


class Comparison:
    def __init__(
        self, subject: ProtocolUnderTest, simulator: type[Simulator], seed: int, false_alarms: float
    ) -> None:
        self._subject, self._seed = subject, seed
        self._sampler = Sampler(subject, simulator, seed)
        self._levels = (false_alarms / (k * (k + 1)) for k in count(1))
        self._findings: dict[Target, Finding] = {}
        self._glances: dict[Case, dict[Target, Finding]] = {}

    def run(self, inputs: int, samples: int, key_bits: int) -> Section:
        self._search(inputs, self._seed)
        gap = tests = 0
        closely = dict.fromkeys(() if self._findings else self._close_cases())
        for case in closely:
            for role in ROLES.values():
                families = self._families(case, role)
                sides = self._sides(case, "close", samples, role)
                for family in families:
                    differences = abs(family.counts(sides[0]) - family.counts(sides[1]))
                    gap, tests = max(gap, int(differences.max())), tests + len(differences)
                for target, finding in self._confirmed(case, role, families, sides, "close"):
                    self._findings.setdefault(target, finding)
            if self._findings:
                self._search(inputs // 2 + 1, self._seed + 1)  # A smaller witness may show it too.
                break
        coverage = [
            f"Tried {len(self._glances)} inputs of up to {ROWS} rows on "
            f"{key_bits}-bit keys, with {_GLANCE} real and {_GLANCE} simulated views each: enough "
            "for gross leaks only."
        ]
        bound = None if self._findings else most_advantage(gap, samples, tests)
        if bound is not None:
            coverage.append(
                f"On {len(closely)} more inputs, with {samples} views a side, none of {tests:,} "
                f"distinguishers has an advantage above {ceil(100 * bound) / 100} (95% "
                "confidence). A smaller leak, or one of another kind, would be missed."
            )
        coverage += [
            f"{role}'s view holds ciphertexts under the other's key. Their secrecy is the scheme's "
            "CPA security, which sampling can refute and cannot prove."
            for role in ROLES.values()
            if any(
                a.field.holder is role.holder and not a.readable
                for a in decompose(self._subject.protocol)
            )
        ]
        findings = sorted(self._findings.values(), key=lambda finding: finding.round or 0)
        return Section(
            method="sampled", findings=tuple(findings), coverage=tuple(coverage), bound=bound
        )

    def _close_cases(self) -> Iterator[Case]:
        for sizes in [(3, 2, 1), (ROWS, 2, 2)]:
            yield self._subject.random_case(self._subject.sizes(*sizes), f"{self._seed}/close")

    def _search(self, tries: int, seed: int) -> None:
        """Find the smallest case for each place that differs, with a twin if there is one."""
        settled, most = set[Target](), len(self._glances) + 5 * tries // 2

        def news(need_twin: bool, case: Case) -> dict[Target, Finding]:
            if case not in self._glances and len(self._glances) < most:
                self._glances[case] = self._glance_at(case)
            found = self._glances.get(case, {}).items()
            return {t: f for t, f in found if t not in settled and f.proven >= need_twin}

        for need_twin in (True, False):
            while case := self._subject.smallest(partial(news, need_twin), ROWS, tries, seed):
                for target, finding in news(need_twin, case).items():
                    settled.add(target)
                    if finding.proven >= self._findings.get(target, finding).proven:
                        self._findings[target] = finding

    def _glance_at(self, case: Case) -> dict[Target, Finding]:
        found: dict[Target, Finding] = {}
        for role in ROLES.values():
            sides = self._sides(case, "glance", _GLANCE, role)
            found.update(self._confirmed(case, role, self._families(case, role), sides, "glance"))
        return found

    def _sides(self, case: Case, pool: str, size: int, role: Role) -> Sides:
        sampler = self._sampler
        return sampler.real(case, pool, size, role, case), sampler.simulated(case, pool, size, role)

    def _families(self, case: Case, role: Role) -> list[Distinguishers]:
        real, simulated = self._sides(case, "glance", _GLANCE, role)
        readings = dict.fromkeys(reading for sample in real + simulated for reading in sample)
        return [Distinguishers.suggested_by(reading, real + simulated) for reading in readings]

    def _confirmed(
        self, case: Case, role: Role, families: list[Distinguishers], sides: Sides, pool: str
    ) -> Iterator[tuple[Target, Finding]]:
        for place, suspect in _suspects(families, *sides):
            size = min(ceil(20 / suspect.gap**2), max(len(sides[0]), 4 * _GLANCE))
            real, simulated = map(suspect.passes, self._sides(case, f"{pool} again", size, role))
            more, fewer = (real, simulated) if suspect.gap > 0 else (simulated, real)
            if fisher(more, fewer, size) > next(self._levels):
                continue
            detail = (
                f'"{suspect.tests.describe(suspect.number)}" holds in {real} of {size} fresh real '
                f"views and {simulated} simulated ones (advantage at least "
                f"{int(100 * least_advantage(more, fewer, size)) / 100})"
            )
            twin = None if place == OUTPUT else self._twin(case, role, suspect, real, size, pool)
            finding = Finding(
                method="sampled",
                party=str(role),
                round=place.round,
                field=place.field,
                rule=place.layer,
                detail=detail + (f", and in {twin[1]} of the twin's" if twin else ""),
                witness=case.witness(twin and twin[0].of(role.holder.peer)),
            )
            yield (role, place), finding

    def _twin(
        self, case: Case, role: Role, suspect: Candidate, real: int, size: int, pool: str
    ) -> tuple[Case, int] | None:
        """Another input of the peer's, with the same output, that the same test tells apart."""
        subject, peer = self._subject, role.holder.peer
        others = (case.with_input(peer, i) for i in subject.all_inputs(case.parameters, peer))
        output = subject.ideal(case)[role]
        twins = (c for c in others if c != case and repr(subject.ideal(c)[role]) == repr(output))
        glance = suspect.passes(self._sampler.real(case, "glance", _GLANCE, role, case)) / _GLANCE
        for twin in islice(twins, _TWINS):
            few = self._sampler.real(twin, "glance", _GLANCE // 3, role, case)
            if abs(suspect.passes(few) / len(few) - glance) < abs(suspect.gap) / 2:
                continue
            theirs = suspect.passes(self._sampler.real(twin, f"{pool} again", size, role, case))
            if 2 * fisher(max(real, theirs), min(real, theirs), size) <= next(self._levels):
                return twin, theirs
        return None


def _suspects(
    families: list[Distinguishers], real: list[Readings], simulated: list[Readings]
) -> Iterator[tuple[Place, Candidate]]:
    """The best test of each place, if chance is an unlikely cause of its gap.

    A false suspect costs only time, so the bar is higher where fresh runs are many.
    """
    size, best, tried = (
        len(real),
        dict[Place, tuple[float, Distinguishers, int, int, int]](),
        Counter[Place](),
    )
    for tests in families:
        ours, theirs = tests.counts(real), tests.counts(simulated)
        scores, place = contrast(ours, theirs, size), tests.reading.place
        k = int(scores.argmax())
        tried[place] += len(scores)
        if place not in best or scores[k] > best[place][0]:
            best[place] = scores[k], tests, k, int(ours[k]), int(theirs[k])
    for place, (_, tests, k, a, b) in best.items():
        if fisher(max(a, b), min(a, b), size) * tried[place] * size < 0.5:
            yield place, Candidate(tests, k, (a - b) / size)
