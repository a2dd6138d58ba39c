"""Samples of real and simulated views, as readings."""

from contextlib import suppress
from functools import cached_property
from typing import Any

from blindchi.backends import SeededRandomness
from blindchi.engine import StateError, exchange
from blindchi.engine.tracing import TracedParty
from blindchi.simulators.clear.concrete import ConcreteRun
from blindchi.simulators.clear.space import Space
from blindchi.simulators.runs.cases import ROLES, RUN_FAILURES, Case, ProtocolUnderTest, are_ideal
from blindchi.simulators.search.readings import (
    OUTPUT,
    Observable,
    Place,
    Readings,
    beside_the_view,
    ciphertext_readings,
    plaintext_readings,
    plaintexts_in,
    readings_with_a_broken_key,
)
from blindchi.simulators.search.replay import OpenView, replay
from blindchi.simulators.simulator import Simulator, told_to
from blindchi.spec import Role

_OWN_RIGHT = Observable(OUTPUT, "the view yields the ideal output", "fact")
_BOTH_RIGHT = Observable(OUTPUT, "both outputs are the ideal ones", "fact")


class Sampler:
    """Each named pool of runs is independent of the rest. A `guess` is the distinguisher's."""

    def __init__(self, subject: ProtocolUnderTest, simulator: type[Simulator], seed: int) -> None:
        self.subject = subject
        self._simulator = simulator
        self._seed = seed
        self._pools: dict[object, list[dict[Role, Readings]]] = {}

    def real(self, case: Case, pool: str, size: int, role: Role, guess: Case) -> list[Readings]:
        runs = self._pools.setdefault((case, pool, guess), [])
        runs += [self._real(case, guess, f"{pool}/{k}") for k in range(len(runs), size)]
        return [run[role] for run in runs[:size]]

    def simulated(self, case: Case, pool: str, size: int, role: Role) -> list[Readings]:
        runs = self._pools.setdefault((case, pool, role), [])
        runs += [{role: self._simulated(case, role, f"{pool}/{k}")} for k in range(len(runs), size)]
        return [run[role] for run in runs[:size]]

    def real_at(self, case: Case, name: str, role: Role, guess: Case, place: Place) -> Readings:
        """One run, taken no further than this place, and read only in its layer."""
        parties = self.subject.parties(case, f"{self._seed}/{name}")
        by_holder = {party.role.holder: party for party in parties}
        needs_all = place.layer != "plaintext" and self._has_a_secret_modulus
        with suppress(*RUN_FAILURES):
            for round_ in self.subject.protocol.rounds[: None if needs_all else place.round]:
                by_holder[round_.sender.peer].receive(by_holder[round_.sender].send())
        view = OpenView(by_holder[role.holder])
        if place.layer == "plaintext":
            return dict(plaintext_readings(plaintexts_in(view)))
        return self._of_ciphertexts(view, guess)

    def _real(self, case: Case, guess: Case, name: str) -> dict[Role, Readings]:
        parties = self.subject.parties(case, f"{self._seed}/{case}/{guess}/{name}")
        with suppress(*RUN_FAILURES):
            exchange(*parties)
            for party in parties:
                party.output()
        ideal = self.subject.ideal_after(case, parties)
        readings = {party.role: self._read(party, guess, ideal) for party in parties}
        both_right = False
        with suppress(*RUN_FAILURES, StateError):
            both_right = are_ideal(parties, ideal)
        return {role: read | {_BOTH_RIGHT: both_right} for role, read in readings.items()}

    def _simulated(self, case: Case, role: Role, name: str) -> Readings:
        plan = self.subject.plan(case.parameters)
        seed = f"{self._seed}/{case}/{name}/S/{role}"
        ideal = self.subject.ideal(case, seed)
        simulator = self._simulator(plan, role)
        inputs, output = told_to(simulator, case.of(role.holder), ideal[role])
        view = simulator.view(inputs, output, SeededRandomness(seed))
        return self._read(replay(plan, view), case, ideal) | {_BOTH_RIGHT: 1}

    def _read(self, party: TracedParty, guess: Case, ideal: dict[Role, Any]) -> Readings:
        view = OpenView(party)
        readings: Readings = {_OWN_RIGHT: view.yields(ideal[view.role])}
        opened = [*plaintexts_in(view), *beside_the_view(view, ideal[ROLES[view.holder.peer]])]
        readings.update(plaintext_readings(opened))
        return readings | self._of_ciphertexts(view, guess)

    def _of_ciphertexts(self, view: OpenView, guess: Case) -> Readings:
        readings = dict(ciphertext_readings(view, guess.of(view.holder.peer)))
        if self._has_a_secret_modulus:
            readings.update(readings_with_a_broken_key(view, self._unwrapped(guess)))
        return readings

    @cached_property
    def _has_a_secret_modulus(self) -> bool:
        return not all(space.offers.public_modulus for space in self.subject.scope.spaces.values())

    def _unwrapped(self, guess: Case) -> ConcreteRun:
        """The run as it would be if the modulus were far larger than anything in it."""
        run = self.subject.in_the_clear(guess)
        run.spaces = {
            key: Space(space.offers, 1 << 64 * space.bits) for key, space in run.spaces.items()
        }
        return run
