"""The exact distance between a real and a simulated view, by trying every tape.

The viewing party's own tape is held fixed, and its peer's is enumerated. Ciphertexts under the
peer's key are left out: at this size nothing is hidden by them, and at full size CPA security is.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping
from fractions import Fraction
from functools import cache, partial
from math import gcd, prod
from typing import Any

import attrs

from blindchi.backends import Randomness, SeededRandomness
from blindchi.engine import Plan
from blindchi.engine.evaluator import Evaluator
from blindchi.simulators._errors import AuditError
from blindchi.simulators._simulator import Simulator, simulate_field
from blindchi.simulators.cases import ROLES, RUN_FAILURES, agrees
from blindchi.simulators.decomposition import Decomposition, decompose
from blindchi.spec import Role
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import walk
from blindchi.spec.ir.nodes import Holder, Node

Distribution = Mapping[Any, Fraction]
"""Over pairs: the readable fields as sent, and whether the outputs are the ideal ones."""

Step = tuple[Callable[[Randomness], None], bool]

_MOST_STEPS = 10**8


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
    worlds = RealIdealExperiment(plan, role, {Holder.CAROL: carol, Holder.FELIX: felix})
    if worlds.cost() > _MOST_STEPS:
        raise AuditError("there are too many tapes to enumerate: use a smaller key and sizes")
    return worlds.distance(worlds.real(), worlds.simulated(simulator(plan, role)))


class RealIdealExperiment:
    """The real and the ideal experiment on one pair of inputs, as lists of steps."""

    def __init__(self, plan: Plan, role: Role, inputs: Mapping[Holder, Mapping[str, Any]]) -> None:
        self._plan, self._role, self._inputs = plan, role, inputs
        self._numbers = {node: number for number, node in enumerate(plan.protocol.graph)}
        self.ideal = plan.ideal(inputs[Holder.CAROL], inputs[Holder.FELIX])
        self._fields = [a for a in decompose(plan.protocol) if a.field.holder is role.holder]
        self._readable = [anatomy for anatomy in self._fields if anatomy.readable]
        self._parties = {h: Evaluator(plan, h, None, SeededRandomness(f"key/{h}")) for h in ROLES}
        for party in self._parties.values():
            party.make_keys()
        own, peer = self._parties.values()
        own.public_keys = peer.public_keys = own.public_keys | peer.public_keys

    def cost(self) -> int:
        """The steps that all real tapes take together, if each draws as the first does."""
        tape, total = _TapeEnumerator(), 0
        for step, varied in self._steps(None):
            if not _succeeds(step, tape if varied else SeededRandomness(0)):
                break
            total += prod(tape.bounds)
        return total

    def real(self) -> Distribution:
        return self._distribution(self._steps(None), real=True)

    def simulated(self, simulator: Simulator) -> Distribution:
        return self._distribution(self._steps(simulator), real=False)

    def distance(self, one: Distribution, other: Distribution) -> Distance:
        keys = self._parties[self._role.holder].secret_keys

        def marginal(distribution: Distribution, k: int, anatomy: Decomposition) -> Distribution:
            key, result = anatomy.field.key, defaultdict[Hashable, Fraction](Fraction)
            read = cache(keys[key].decrypt) if key else int
            for (fields, _), probability in distribution.items():
                result[fields[k] and tuple(map(read, fields[k]))] += probability
            return result

        view = total_variation(one, other)
        plaintexts = {
            (a.round, a.field.name): view
            and total_variation(marginal(one, k, a), marginal(other, k, a))
            for k, a in enumerate(self._readable)
        }
        return Distance(view, plaintexts)

    def _steps(self, simulator: Simulator | None) -> list[Step]:
        """Each step overwrites its own values alone, so going back to try another needs no copy."""
        plan, viewer, steps = self._plan, self._role.holder, list[Step]()
        for holder, party in self._parties.items():
            known = holder is viewer or simulator is None
            party.values = plan.initial_values(holder, self._inputs[holder] if known else None)
        done = {holder: set(party.values) for holder, party in self._parties.items()}

        def compute(holder: Holder, root: Node) -> None:
            for node in walk([root], done[holder]):
                done[holder].add(node)
                hidden = node.key is not None and node.key.owner is not viewer
                varied = node.draws and holder is not viewer and not hidden
                steps.append((partial(self._evaluate, holder, node), varied))

        for anatomy in decompose(plan.protocol):
            field = anatomy.field
            if simulator and field.holder is viewer:
                steps.append((partial(self._forge, simulator, anatomy, []), anatomy.readable))
            else:
                compute(field.source.holder, field.source)
                steps.append((partial(self._deliver, field), False))
            done[field.holder].add(field)
        for output in plan.protocol.outputs if simulator is None else ():
            compute(output.value.holder, output.value)
        return steps

    def _evaluate(self, holder: Holder, node: Node, randomness: Randomness) -> None:
        party = self._parties[holder]
        # A fixed draw follows from its node, so that it is the same in both worlds.
        varied = isinstance(randomness, _TapeEnumerator)
        party.randomness = randomness if varied else SeededRandomness(self._numbers[node])
        party.values[node] = party.step(node)

    def _deliver(self, field: nodes.Received, _: Randomness) -> None:
        self._parties[field.holder].values[field] = self._parties[field.holder.peer].values[
            field.source
        ]

    def _forge(
        self, simulator: Simulator, anatomy: Decomposition, made: list[Node], randomness: Randomness
    ) -> None:
        own, peer = self._parties[anatomy.field.holder], self._parties[anatomy.field.holder.peer]
        for node in made:  # Forget what the last tape drew here.
            peer.values.pop(node, None)
        before, peer.randomness = set(peer.values), randomness
        own.values[anatomy.field] = simulate_field(
            simulator, anatomy, own, peer, self.ideal[self._role]
        )
        made[:] = peer.values.keys() - before

    def _distribution(self, steps: list[Step], *, real: bool) -> Distribution:
        plan, values = self._plan, self._parties[self._role.holder].values
        outputs = [(ROLES[o.value.holder], o.value) for o in plan.protocol.outputs if real]
        weights: Counter[tuple[Hashable, int]] = Counter()

        def descend(start: int, tapes: int) -> None:
            for index in range(start, len(steps)):
                step, varied = steps[index]
                if varied:
                    for tape in _TapeEnumerator().every():
                        if _succeeds(step, tape):
                            descend(index + 1, tapes * prod(tape.bounds))
                    return None
                if not _succeeds(step, SeededRandomness(index)):
                    return finish(tapes, right=False)
            right = all(
                agrees(plan, role, self._parties[role.holder].values[node], self.ideal[role])
                for role, node in outputs
            )
            return finish(tapes, right=right)

        def finish(tapes: int, *, right: bool) -> None:
            fields = tuple(tuple(values.get(a.field, ())) for a in self._readable)
            weights[(fields, right), tapes] += 1

        descend(0, 1)
        result = defaultdict[Hashable, Fraction](Fraction)
        for (outcome, tapes), count in weights.items():
            result[outcome] += Fraction(count, tapes)
        return result


def total_variation(one: Distribution, other: Distribution) -> Fraction:
    """One less the shared mass, so that runs which break off count as differing."""
    return 1 - sum((min(p, other[x]) for x, p in one.items() if x in other), Fraction(0))


def _succeeds(step: Callable[[Randomness], None], randomness: Randomness) -> bool:
    try:
        step(randomness)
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
        if modulus > 1 << 20:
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
