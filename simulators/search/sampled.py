"""The audit's sampled comparison: search for a distinguisher, then test it on fresh runs.

Only the fresh runs count as evidence.
"""

from collections.abc import Iterator, Sequence
from math import ceil

import attrs

from blindchi.simulators.clear.concrete import ConcreteRun
from blindchi.simulators.clear.witness import counted
from blindchi.simulators.report.findings import Draft, Finding
from blindchi.simulators.rules.decomposition import decompose
from blindchi.simulators.runs.cases import ROLES, Case, ProtocolUnderTest
from blindchi.simulators.search.readings import OUTPUT, Place, Readings
from blindchi.simulators.search.statistics import (
    Distinguishers,
    families,
    fisher,
    least_advantage,
    most_advantage,
    suspects,
)
from blindchi.simulators.search.twins import Twin, TwinFinder, readable_by
from blindchi.simulators.search.views import Sampler
from blindchi.spec import Role

ROWS = 4
_GLANCE = 12
"""Runs a side for each input that the search tries."""

Target = tuple[Role, Place]
Sides = tuple[list[Readings], list[Readings]]
Differences = dict[Target, tuple[Case, str]]
"""For each place where real and simulated views differ, an input that shows it, and how."""


@attrs.define
class Comparison:
    sampler: Sampler
    seed: int
    levels: Iterator[float]
    draft: Draft
    differences: Differences = attrs.field(factory=dict)
    _glances: dict[Case, Differences] = attrs.field(factory=dict)

    @property
    def subject(self) -> ProtocolUnderTest:
        """On the keys to sample on."""
        return self.sampler.subject

    def compare(self, inputs: int, samples: int) -> None:
        self._search(inputs, self.seed)
        if not self.differences:
            self._compare_closely(samples)
            if self.differences:
                self._search(inputs // 2 + 1, self.seed + 1)  # A smaller input may show it too.
        self._note_the_search()
        self._publish({})

    def convict(
        self, finder: TwinFinder, full: ProtocolUnderTest, leads: Sequence[ConcreteRun]
    ) -> None:
        """Look for twins wherever views differed. `leads` are what other methods refuted."""
        twins: dict[Target, Twin] = {}
        for (role, place), (case, _) in self.differences.items():
            own = [full.in_the_clear(case), *leads]
            twin = None
            for part in decompose(full.protocol):
                if place == Place.of(part, "plaintext"):
                    twin = finder.in_plaintexts(part, own)
                if place == Place.of(part, "ciphertext"):
                    twin = finder.in_ciphertexts(part, own[:1])
            if twin:
                twins[role, place] = twin
                self._publish(twins)
        for role in ROLES.values():
            searched = {place for viewer, place in self.differences if viewer is role}
            for part in readable_by(full, role.holder) if leads or self.differences else ():
                place = Place.of(part, "plaintext")
                if (
                    not twins
                    and place not in searched
                    and (twin := finder.in_plaintexts(part, leads))
                ):
                    twins[role, place] = twin
                    self._publish(twins)

    def _publish(self, twins: dict[Target, Twin]) -> None:
        findings = []
        for role, place in dict.fromkeys([*self.differences, *twins]):
            if twin := twins.get((role, place)):
                witness = twin.witness
                detail = (
                    f"{role} can tell apart two inputs that give the same output: {twin.evidence}"
                )
            else:
                case, detail = self.differences[role, place]
                witness = case.witness()
            findings.append(
                Finding(
                    method="sampled",
                    party=str(role),
                    round=place.round,
                    field=place.field,
                    rule=place.layer,
                    detail=detail,
                    witness=witness,
                )
            )
        self.draft.bound = None if findings else self.draft.bound
        self.draft.findings = sorted(findings, key=lambda finding: finding.round or 0)

    def _search(self, tries: int, seed: int) -> None:
        """Find the smallest case for each place that differs."""
        from blindchi.simulators.search.shrinking import smallest  # Hypothesis is slow to load.

        settled: set[Target] = set()
        most = len(self._glances) + 5 * tries // 2

        def news(case: Case) -> Differences:
            if case not in self._glances and len(self._glances) < most:
                self._glances[case] = self._glance_at(case)
            found = self._glances.get(case, {})
            return {target: found[target] for target in found if target not in settled}

        while case := smallest(self.subject, news, ROWS, tries, seed):
            found = news(case)
            settled.update(found)
            self.differences |= found
            self._publish({})

    def _glance_at(self, case: Case) -> Differences:
        found: Differences = {}
        for role in ROLES.values():
            sides = self._sides(case, "glance", _GLANCE, role)
            found |= self._confirmed(case, role, self._tests(case, role), sides, "glance")
        return found

    def _compare_closely(self, samples: int) -> None:
        shapes = [self.subject.sizes(3, 2, 1), self.subject.sizes(ROWS, 2, 2)]
        made_up = (self.subject.random_case(shape, f"{self.seed}/close") for shape in shapes)
        cases = [case for case in dict.fromkeys(made_up) if self.subject.admits(case)]
        largest_gap = 0
        tried = 0
        for case in cases:
            for role in ROLES.values():
                tests = self._tests(case, role)
                sides = self._sides(case, "close", samples, role)
                for family in tests:
                    gaps = abs(family.counts(sides[0]) - family.counts(sides[1]))
                    largest_gap = max(largest_gap, int(gaps.max()))
                    tried += len(gaps)
                self.differences |= self._confirmed(case, role, tests, sides, "close")
            if self.differences:
                return
        if tried:
            self.draft.bound = most_advantage(largest_gap, samples, tried)
            self.draft.coverage.append(
                f"On {counted(len(cases), 'more input')}, with {counted(samples, 'view')} a side, "
                f"none of {tried:,} "
                f"distinguishers has an advantage above {ceil(100 * self.draft.bound) / 100} (95% "
                "confidence). A smaller leak, or one of another kind, would be missed."
            )

    def _note_the_search(self) -> None:
        sizes = self.subject.key_sizes
        keys = f" on {sizes} keys" if sizes else ""
        rows = max((case.rows for case in self._glances), default=0)
        self.draft.coverage.insert(
            0,
            f"Tried {counted(len(self._glances), 'input')} of up to {counted(rows, 'row')}{keys}, "
            f"with {_GLANCE} real "
            f"and {_GLANCE} simulated views each: enough for gross leaks only.",
        )
        unreadable = (part for part in decompose(self.subject.protocol) if not part.readable)
        self.draft.coverage += [
            f"{holder}'s view holds ciphertexts under the other's key. Their secrecy is the "
            "scheme's CPA security, which sampling can refute and cannot prove."
            for holder in dict.fromkeys(part.field.holder for part in unreadable)
        ]

    def _sides(self, case: Case, pool: str, size: int, role: Role) -> Sides:
        real = self.sampler.real(case, pool, size, role, case)
        return real, self.sampler.simulated(case, pool, size, role)

    def _tests(self, case: Case, role: Role) -> list[Distinguishers]:
        real, simulated = self._sides(case, "glance", _GLANCE, role)
        return families(real + simulated)

    def _confirmed(
        self, case: Case, role: Role, tests: list[Distinguishers], sides: Sides, pool: str
    ) -> Differences:
        found: Differences = {}
        for suspect in suspects(tests, *sides):
            size = min(suspect.runs_needed, max(len(sides[0]), 4 * _GLANCE))
            real, simulated = map(suspect.passes, self._sides(case, f"{pool} again", size, role))
            more, fewer = suspect.ranked(real, simulated)
            if fisher(more, fewer, size) <= next(self.levels):
                advantage = int(100 * least_advantage(more, fewer, size)) / 100
                subject = "the outputs" if suspect.place == OUTPUT else "it"
                found[role, suspect.place] = (
                    case,
                    f"the simulator does not get {subject} right: {suspect} holds in {real} of "
                    f"{size} real views and in {simulated} simulated ones (advantage at least "
                    f"{advantage})",
                )
        return found
