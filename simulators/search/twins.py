"""The only way to the verdict "leak found": two inputs, one output, and real views that differ.

Cheap runs suggest the inputs and a test. Only fresh runs on a full-size key count as evidence.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, islice, takewhile

import attrs

from blindchi.engine import StepError
from blindchi.simulators.clear import trial_sizes
from blindchi.simulators.clear.concrete import ConcreteRun, SeededTape
from blindchi.simulators.clear.inputs import split_inputs
from blindchi.simulators.clear.run import Run
from blindchi.simulators.clear.space import KEY_SEED
from blindchi.simulators.clear.witness import Witness
from blindchi.simulators.prover.testing import MOST_ENTRIES
from blindchi.simulators.rules.decomposition import Decomposition, decompose
from blindchi.simulators.runs.cases import ROLES, Case, ProtocolUnderTest
from blindchi.simulators.runs.toy_backends import with_fixed_keys
from blindchi.simulators.search import candidates, odds
from blindchi.simulators.search.candidates import Pair
from blindchi.simulators.search.readings import (
    Place,
    Readings,
    plaintext_readings,
    plaintexts_in_the_clear,
)
from blindchi.simulators.search.statistics import Suspect, families, fisher, suspects
from blindchi.simulators.search.views import Sampler
from blindchi.simulators.simulator import Simulator
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import walk
from blindchi.spec.ir.nodes import Holder

_PILOTS = 5
"""For each source of pairs."""
_PILOT_WORK = 150_000
_FEWEST_RUNS = 12
_FEWEST_PILOT_RUNS = 8
_MOST_PILOT_RUNS = 96
_WORK_PER_FIELD = 12_000_000
_WORK_PER_RUN = 1_500
_WORK_PER_TAPE = 8
_CLEAR_GAP = 0.9
_MOST_CLEAR_WORK = 30_000_000
_MOST_OPERATIONS = 3_000
"""On full-size ciphertexts, to confirm one twin."""
_COSTLY = (nodes.Encrypt, nodes.Refresh, nodes.Decrypt, nodes.Scale, nodes.Pack, nodes.Received)


@attrs.frozen
class Twin:
    witness: Witness
    evidence: str


@attrs.frozen
class _Lead:
    pair: Pair
    suspect: Suspect


@attrs.define(eq=False, slots=False)
class TwinFinder:
    _subject: ProtocolUnderTest
    """On full-size keys."""
    _on_short_keys: Callable[[], Sampler]
    _seed: int
    _levels: Iterator[float]
    _has_convicted: bool = False
    _budget: int = 0
    _hunts: int = 0
    _found: dict[Decomposition, Twin] = attrs.field(factory=dict)

    def in_plaintexts(self, part: Decomposition, leads: Sequence[ConcreteRun]) -> Twin | None:
        """`leads` are runs at which something has already gone wrong."""
        if part not in self._found:
            self._hunts += 1  # The likeliest field comes first, so each later one gets less.
            viewer = part.field.holder
            self._budget = _WORK_PER_FIELD // self._hunts
            for pairs in takewhile(lambda _: self._budget > 0, self._sources(part, leads)):
                lead = self._best_in_the_clear(part, pairs)
                if lead and (twin := self._confirmed(lead, viewer)):
                    self._found[part] = twin
                    break
        return self._found.get(part)

    def in_ciphertexts(self, part: Decomposition, leads: Sequence[ConcreteRun]) -> Twin | None:
        """Only real encryption shows these, so the cheap runs are on short keys."""
        viewer = part.field.holder
        place = Place.of(part, "ciphertext")
        pairs = candidates.near(self._subject.scope, viewer, leads)
        short = (
            pair
            for pair in pairs
            if 2 * _FEWEST_RUNS * _operations(pair[0], place) <= _MOST_OPERATIONS
        )
        twins = (pair for pair in short if candidates.are_twins(*pair, viewer))
        for pair in islice(_varied(twins, viewer), 3 * _PILOTS):
            cases = [*map(self._subject.case_of, pair)]
            role = ROLES[viewer]
            sampler = self._on_short_keys()
            first, second = (sampler.real(c, "glance", _FEWEST_RUNS, role, cases[0]) for c in cases)
            tests = [family for family in families(first + second) if family.reading.place == place]
            facts = [
                family for family in tests if family.reading.kind == "fact"
            ]  # They hold on any key.
            suspect = next(
                chain(suspects(facts, first, second), suspects(tests, first, second)), None
            )
            if suspect and (twin := self._confirmed(_Lead(pair, suspect), viewer)):
                return twin
        return None

    def _sources(
        self, part: Decomposition, leads: Sequence[ConcreteRun]
    ) -> Iterator[Iterator[Pair]]:
        scope = self._subject.scope
        leads = [run for run in leads if trial_sizes.entries_in(run) <= MOST_ENTRIES]
        yield candidates.near(scope, part.field.holder, leads)
        if self._has_convicted:
            return  # One twin settles the verdict, so more are not worth a long search.
        for run in [scope.run(scope.shape(4, 2)), *leads[:_PILOTS]]:
            if candidates.is_within_reach(scope, run):
                yield candidates.by_solver(scope, run, part)
        yield from candidates.up_the_ladder(scope, part.field.holder)

    def _best_in_the_clear(self, part: Decomposition, pairs: Iterable[Pair]) -> _Lead | None:
        viewer = part.field.holder
        place = Place.of(part, "plaintext")
        affordable = takewhile(lambda pair: self._afford(pair[0], runs=2), pairs)
        promising = (pair for pair in affordable if _may_differ(part, pair))
        twins = (pair for pair in promising if self._have_one_output(pair, viewer))
        best = None
        for pair in islice(_varied(twins, viewer), 2 * _PILOTS):
            size = min(_MOST_PILOT_RUNS, max(_FEWEST_PILOT_RUNS, _PILOT_WORK // _work(pair[0])))
            if not self._afford(pair[0], runs=2 * size):
                break
            first, second = self._in_the_clear(pair, viewer, place, "pilot", size)
            tests = [family for family in families(first + second) if family.reading.place == place]
            for suspect in suspects(tests, first, second):
                if best is None or abs(suspect.gap) > abs(best.suspect.gap):
                    best = _Lead(pair, suspect)
            if best and abs(best.suspect.gap) >= _CLEAR_GAP:
                break
        return best

    def _have_one_output(self, pair: Pair, viewer: Holder) -> bool:
        """A random output need only have the same distribution."""
        if candidates.are_twins(*pair, viewer):
            return True
        tapes = odds.tapes_behind(pair[0], viewer)
        if not 1 < tapes <= odds.MOST_TAPES:
            return False
        self._budget -= _WORK_PER_TAPE * tapes
        return odds.distribution(pair[0], viewer) == odds.distribution(pair[1], viewer)

    def _afford(self, run: ConcreteRun, runs: int) -> bool:
        self._budget -= runs * _work(run)
        return self._budget > 0

    def _confirmed(self, lead: _Lead, viewer: Holder) -> Twin | None:
        suspect = lead.suspect
        place = suspect.place
        level = next(self._levels)
        size = _FEWEST_RUNS if abs(suspect.gap) == 1 else suspect.runs_needed
        name = f"twin at {level}"
        case, other = map(self._subject.case_of, lead.pair)
        if 2 * size * _operations(lead.pair[0], place) <= _MOST_OPERATIONS:
            how = "real views"
            sides = [self._real(one, case, viewer, place, name, size) for one in (case, other)]
        elif place.layer == "plaintext" and size * _work(lead.pair[0]) <= _MOST_CLEAR_WORK:
            how = "views (their plaintexts alone, as encrypting them all would take too long)"
            sides = self._in_the_clear(lead.pair, viewer, place, name, size)
        else:
            return None
        ours, theirs = map(suspect.passes, sides)
        if fisher(*suspect.ranked(ours, theirs), size) > level:
            return None
        self._has_convicted = True
        sizes = self._subject.key_sizes
        evidence = (
            f"{suspect} holds in {ours} of {size} {how} on the witness, and in {theirs} on its "
            f"twin{f', with {sizes} keys' if sizes else ''}"
        )
        _, unknown = split_inputs(self._subject.protocol, other.inputs, viewer)
        return Twin(case.witness(unknown), evidence)

    def _real(
        self, case: Case, guess: Case, viewer: Holder, place: Place, name: str, size: int
    ) -> list[Readings]:
        names = (f"{name}/{case == guess}/{run}" for run in range(size))
        return [
            self._sampler.real_at(case, run_name, ROLES[viewer], guess, place) for run_name in names
        ]

    def _in_the_clear(
        self, pair: Pair, viewer: Holder, place: Place, name: str, size: int
    ) -> list[list[Readings]]:
        def read(run: ConcreteRun, seed: str) -> Readings:
            again = run.on(run.inputs, SeededTape(f"{self._seed}/{name}/{seed}"))
            return dict(
                plaintext_readings(plaintexts_in_the_clear(again, viewer, place.round or 0))
            )

        return [[read(run, f"{side}/{k}") for k in range(size)] for side, run in enumerate(pair)]

    @cached_property
    def _sampler(self) -> Sampler:
        keys = with_fixed_keys(self._subject.backends, KEY_SEED)
        return Sampler(self._subject.on(keys), Simulator, self._seed)


def readable_by(subject: ProtocolUnderTest, viewer: Holder) -> list[Decomposition]:
    """Those that no rule covers come first."""
    parts = (part for part in decompose(subject.protocol) if part.field.holder is viewer)
    return sorted((part for part in parts if part.readable), key=lambda part: part.is_justified)


def _may_differ(part: Decomposition, pair: Pair) -> bool:
    try:
        return bool(part.tells_apart(*pair))
    except StepError:
        return True


def _varied(pairs: Iterable[Pair], viewer: Holder) -> Iterator[Pair]:
    """No more than a few for any one input of the viewer's at any one shape."""
    counts: dict[object, int] = {}
    for pair in pairs:
        run = pair[0]
        known, _ = split_inputs(run.protocol, run.inputs, viewer)
        key = (*run.parameters.values(), *sorted(known.items()))
        counts[key] = counts.get(key, 0) + 1
        if counts[key] <= 3:
            yield pair


def _work(run: ConcreteRun) -> int:
    return trial_sizes.entries_in(run) + _WORK_PER_RUN


def _operations(run: Run, place: Place) -> int:
    """Roughly the costly ones in a run as far as this place."""
    rounds = run.protocol.rounds[: place.round]
    needed = walk(field for round_ in rounds for field in round_.fields)
    return sum(run.length(node) for node in needed if isinstance(node, _COSTLY) and _is_keyed(node))


def _is_keyed(node: nodes.Node) -> bool:
    return node.key is not None or node.needs_secret_key
