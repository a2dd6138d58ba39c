"""The exact distance between a real and a simulated view, by trying every tape.

The viewing party's own tape is held fixed but for its coins, and its peer's is enumerated.
Ciphertexts under the peer's key are left out: at this size nothing is hidden by them, and at full
size CPA security is.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping
from fractions import Fraction
from functools import cache, partial
from math import gcd, prod
from typing import Any, NamedTuple

import attrs

from blindchi.backends import Randomness, SeededRandomness
from blindchi.engine import Plan, dealing
from blindchi.engine.division import taken_as_units
from blindchi.engine.evaluator import Evaluator
from blindchi.simulators._errors import AuditError
from blindchi.simulators.clear.concrete import node_numbers, snapshot
from blindchi.simulators.clear.space import spaces_of
from blindchi.simulators.rules.decomposition import Decomposition, decompose
from blindchi.simulators.rules.hazards import hazards_of
from blindchi.simulators.runs.cases import ROLES, RUN_FAILURES, agrees
from blindchi.simulators.runs.referee import opened
from blindchi.simulators.simulator import (
    Simulator,
    SimulatorState,
    simulate_field,
    told_to,
    zeros_for,
)
from blindchi.spec import Role
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import walk
from blindchi.spec.ir.nodes import Holder, Node

_MOST_STEPS = 10**8
_MOST_LISTED_UNITS = 1 << 20
_WORK_PER_FORGERY = 3


class ViewAndOutputs(NamedTuple):
    fields: tuple[tuple[Any, ...], ...]
    """The readable ones, as sent."""
    own_draws: Hashable
    """Those of the viewer's that are enumerated."""
    is_right: bool
    """Whether the outputs are the ideal ones."""
    random_outputs: Hashable
    """Both of the ideal function's, if it draws."""


Distribution = Mapping[Any, Fraction]


class Step(NamedTuple):
    """It overwrites its own values alone, so going back to try another tape needs no copy."""

    run: Callable[[Randomness], None]
    is_enumerated: bool = False
    work: int = 1


@attrs.frozen
class Distance:
    """Total variation distances: the best advantage of any distinguisher, however slow."""

    view: Fraction
    """Of the whole view, jointly with the outputs."""
    plaintexts: Mapping[tuple[int, str], Fraction]
    """Of each readable field's plaintexts alone, by round and name."""


def exact_distance(
    plan: Plan,
    role: Role,
    carol: Mapping[str, Any],
    felix: Mapping[str, Any],
    simulator: type[Simulator] = Simulator,
) -> Distance:
    """Compare `role`'s real view with the simulated one. The plan needs a tiny key."""
    experiment = RealIdealExperiment(plan, role, {Holder.CAROL: carol, Holder.FELIX: felix})
    own = simulator(plan, role)
    if plan.protocol.find(nodes.Gaussian) or experiment.cost(own) > _MOST_STEPS:
        raise AuditError("there are too many tapes to enumerate: use a smaller key and sizes")
    return experiment.distance(experiment.real(), experiment.simulated(own))


class RealIdealExperiment:
    """The real and the ideal experiment on one pair of inputs, as lists of steps."""

    def __init__(self, plan: Plan, role: Role, inputs: Mapping[Holder, Mapping[str, Any]]) -> None:
        self._plan = plan
        self._role = role
        self._inputs = inputs
        self._coins = plan.protocol.coins
        # One fixed value of a draw that only rarely spoils a run might be the rare one.
        backends = {key.name: plan.backend(key) for key in plan.protocol.keys}
        spaces = spaces_of(plan.protocol, backends)
        hazardous = (hazard.draw for hazard in hazards_of(plan.protocol, spaces))
        varied = dict.fromkeys([*self._coins, *taken_as_units(plan.protocol), *hazardous])
        self._own_varied = [draw for draw in varied if draw.holder is role.holder]
        self._numbers = node_numbers(plan.protocol)
        received = (part for part in decompose(plan.protocol) if part.field.holder is role.holder)
        self._readable = [part for part in received if part.readable]
        self._parties = {h: Evaluator(plan, h, None, SeededRandomness(f"key/{h}")) for h in ROLES}
        self._own = self._parties[role.holder]
        self._peer = self._parties[role.holder.peer]
        self._own.make_keys()
        self._peer.make_keys()
        keys = self._own.public_keys | self._peer.public_keys
        self._own.public_keys = self._peer.public_keys = keys
        self._moduli = {key.name: public.modulus or 0 for key, public in keys.items()}
        self._drawn: dict[str, list[int]] = {}
        self._ideal: dict[Role, Any] = {} if self._coins else self._ideal_outputs()

    def known_to_the_simulator(self) -> Hashable:
        """Experiments that agree in this have the same simulated distribution."""
        if self._coins:
            return snapshot(list(self._inputs.values()))
        inputs, output = self._told()
        return snapshot(inputs), repr(output)

    def cost(self, simulator: Simulator) -> int:
        """The steps that all tapes of both experiments take, if each draws as the first does."""
        total = 0
        for maker in (None, simulator):
            tape = _TapeEnumerator()
            for step in self._steps(maker):
                if not _succeeds(step, tape if step.is_enumerated else SeededRandomness(0)):
                    break
                total += step.work * prod(tape.bounds)
        return max(total, 1)

    def real(self) -> Distribution:
        return self._distribution(self._steps(None), is_real=True)

    def simulated(self, simulator: Simulator) -> Distribution:
        return self._distribution(self._steps(simulator), is_real=False)

    def distance(self, one: Distribution, other: Distribution) -> Distance:
        view = total_variation(one, other)
        plaintexts = {}
        for number, part in enumerate(self._readable):
            marginals = (
                self._marginal(distribution, number, part) for distribution in (one, other)
            )
            plaintexts[part.round, part.field.name] = view and total_variation(*marginals)
        return Distance(view, plaintexts)

    def _told(self) -> tuple[Mapping[str, Any], Any]:
        simulator = Simulator(self._plan, self._role)
        return told_to(simulator, self._inputs[self._role.holder], self._ideal[self._role])

    def _marginal(self, whole: Distribution, number: int, part: Decomposition) -> Distribution:
        key = part.field.key
        read = cache(self._own.secret_keys[key].decrypt) if key else int
        result = defaultdict[Hashable, Fraction](Fraction)
        for outcome, probability in whole.items():
            result[tuple(map(read, outcome.fields[number]))] += probability
        return result

    def _steps(self, simulator: Simulator | None) -> list[Step]:
        viewer = self._role.holder
        for holder, party in self._parties.items():
            is_known = holder is viewer or simulator is None
            party.values = self._plan.initial_values(
                holder, self._inputs[holder] if is_known else None
            )
            dealer = SeededRandomness("dealer")
            real = dealing.Order(self._inputs[holder], dealer)
            order = real if simulator is None else zeros_for(self._plan, holder, dealer)
            party.values |= dealing.encrypted(self._plan, holder, party.public_keys, order)
        done = {holder: set(party.values) for holder, party in self._parties.items()}
        steps: list[Step] = []

        def compute(holder: Holder, root: Node) -> None:
            for node in walk([root], done[holder]):
                done[holder].add(node)
                is_hidden = node.key is not None and node.key.owner is not viewer
                is_peers = node.draws and holder is not viewer and not is_hidden
                steps.append(
                    Step(
                        partial(self._evaluate, holder, node),
                        is_peers or node in [*self._coins, *self._own_varied],
                    )
                )

        for draw in [*self._coins, *self._own_varied]:
            compute(draw.holder, draw)
        if self._coins:
            steps.append(Step(self._ask_the_third_party, work=_WORK_PER_FORGERY))
            if simulator:
                steps.append(Step(self._tell_own_coins, True, _WORK_PER_FORGERY))
        for part in decompose(self._plan.protocol):
            field = part.field
            if simulator and field.holder is viewer:
                make_up = partial(self._make_up, simulator, part, [])
                steps.append(Step(make_up, part.readable, _WORK_PER_FORGERY))
            else:
                compute(field.source.holder, field.source)
                steps.append(Step(partial(self._deliver, field)))
            done[field.holder].add(field)
        for output in self._plan.protocol.outputs if simulator is None else ():
            compute(output.value.holder, output.value)
        return steps

    def _evaluate(self, holder: Holder, node: Node, randomness: Randomness) -> None:
        party = self._parties[holder]
        # A fixed draw follows from its node, so that it is the same in both worlds.
        is_enumerated = isinstance(randomness, _TapeEnumerator)
        party.randomness = randomness if is_enumerated else SeededRandomness(self._numbers[node])
        party.values[node] = party.step(node)
        if isinstance(node, nodes.Draw) and node in self._coins:
            self._drawn[node.name] = party.values[node]

    def _ideal_outputs(self) -> dict[Role, Any]:
        carol, felix = self._inputs[Holder.CAROL], self._inputs[Holder.FELIX]
        return self._plan.ideal(carol, felix, draws=self._drawn, moduli=self._moduli)

    def _ask_the_third_party(self, _: Randomness) -> None:
        self._ideal = self._ideal_outputs()

    def _tell_own_coins(self, randomness: Randomness) -> None:
        """The simulator does not see the third party's draws. It has what the output tells."""
        self._own.randomness = self._peer.randomness = randomness
        told = SimulatorState(self._own, self._peer, self._told()[1]).coins
        for coin in self._coins:
            if coin.holder is self._role.holder:
                self._own.values[coin] = told[coin] if coin in told else self._own.step(coin)

    def _deliver(self, field: nodes.Received, _: Randomness) -> None:
        sender = self._parties[field.holder.peer]
        self._parties[field.holder].values[field] = sender.values[field.source]

    def _make_up(
        self, simulator: Simulator, part: Decomposition, made: list[Node], randomness: Randomness
    ) -> None:
        peer = self._peer
        for node in [*made, *self._coins]:  # Forget what the last tape drew here.
            peer.values.pop(node, None)
        before = set(peer.values)
        peer.randomness = randomness
        state = SimulatorState(self._own, peer, self._told()[1])
        state.coins = {}  # They are among the party's values already.
        self._own.values[part.field] = simulate_field(simulator, part, state)
        made[:] = peer.values.keys() - before

    def _distribution(self, steps: list[Step], *, is_real: bool) -> Distribution:
        weights: Counter[tuple[ViewAndOutputs, int]] = Counter()

        def descend(start: int, tapes: int) -> None:
            for index in range(start, len(steps)):
                step = steps[index]
                if step.is_enumerated:
                    for tape in _TapeEnumerator().every():
                        if _succeeds(step, tape):
                            descend(index + 1, tapes * prod(tape.bounds))
                    return
                if not _succeeds(step, SeededRandomness(index)):
                    return  # Its share of the tapes is missing, and so counts as differing.
            weights[self._outcome(is_right=not is_real or self._has_ideal_outputs()), tapes] += 1

        descend(0, 1)
        result = defaultdict[Hashable, Fraction](Fraction)
        for (outcome, tapes), count in weights.items():
            result[outcome] += Fraction(count, tapes)
        return result

    def _has_ideal_outputs(self) -> bool:
        secrets = self._own.secret_keys | self._peer.secret_keys
        for output in self._plan.protocol.outputs:
            role = ROLES[output.value.holder]
            value = self._parties[role.holder].values[output.value]
            actual = opened(self._plan, output, value, secrets, self._ideal[role])
            if not agrees(self._plan, role, actual, self._ideal[role]):
                return False
        return True

    def _outcome(self, *, is_right: bool) -> ViewAndOutputs:
        values = self._own.values
        fields = tuple(tuple(values[part.field]) for part in self._readable)
        own_draws = tuple(tuple(values[draw]) for draw in self._own_varied)
        random_outputs = snapshot([*self._ideal.values()]) if self._coins else None
        return ViewAndOutputs(fields, own_draws, is_right, random_outputs)


def total_variation(one: Distribution, other: Distribution) -> Fraction:
    """One less the shared mass, so that runs which break off count as differing."""
    return 1 - sum((min(p, other[x]) for x, p in one.items() if x in other), Fraction(0))


def _succeeds(step: Step, randomness: Randomness) -> bool:
    try:
        step.run(randomness)
    except RUN_FAILURES:
        return False
    return True


class _TapeEnumerator(Randomness):
    """Takes every sequence of draws in turn."""

    def __init__(self) -> None:
        self.bounds: list[int] = []
        self._digits: list[int] = []

    def below(self, bound: int) -> int:
        self.bounds.append(bound)
        if len(self._digits) < len(self.bounds):
            self._digits.append(0)
        return self._digits[len(self.bounds) - 1]

    def unit(self, modulus: int) -> int:
        if modulus > _MOST_LISTED_UNITS:
            self.bounds += [_MOST_STEPS]
            self._digits += [0]
            return 1  # Too many to list, so this tape is only ever costed.
        return _units(modulus)[self.below(len(_units(modulus)))]

    def every(self) -> Iterator["_TapeEnumerator"]:
        while True:
            yield self
            while self._digits and self._digits[-1] + 1 == self.bounds[len(self._digits) - 1]:
                self._digits.pop()
            if not self._digits:
                return
            self._digits[-1] += 1
            self.bounds = []


@cache
def _units(modulus: int) -> list[int]:
    return [value for value in range(modulus) if gcd(value, modulus) == 1]
