"""Rare events on which a protocol may go wrong: a mask wraps, a factor is 0, or noise is huge.

Which of the first two matter is guessed from small runs. Every other obligation is then about the
tapes on which none happens, and one more bounds the share of the rest.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

import attrs

from blindchi.engine.division import taken_as_units
from blindchi.simulators.clear.concrete import ConcreteRun
from blindchi.simulators.clear.run import Run
from blindchi.simulators.clear.space import Spaces
from blindchi.simulators.rules import claims
from blindchi.simulators.rules.inference import FAILURES, trial_runs
from blindchi.simulators.rules.obligation import Obligation, Rule
from blindchi.simulators.rules.sums import summands
from blindchi.simulators.rules.width import SECURITY, cost_of_units, power_of_two
from blindchi.simulators.symbolic.vectors import centred, each, entries_of, ratio, select, summed
from blindchi.spec import Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import count_paths, is_uniform_number, key_of, unclaimed
from blindchi.spec.ir.nodes import Holder, Node

_TRIALS = 12
_TAIL_BITS = 102
_FEWEST_VALUES = 1 << 16
"""Tests meet the ends of a narrower draw anyway."""


@attrs.frozen(eq=False)
class Hazard(ABC):
    draw: nodes.Draw

    @abstractmethod
    def happens(self, run: ConcreteRun) -> bool: ...

    @abstractmethod
    def chance(self, run: Run) -> Any: ...

    def is_bounded(self, run: Run) -> Any:
        """Whether that bound holds at these sizes. If not, it excuses nothing."""
        return True


class _OfAUniformDraw(Hazard):
    @abstractmethod
    def bad_values(self, run: Run) -> Any:
        """A bound on those of the draw that make it happen, summed over the entries."""

    def chance(self, run: Run) -> Any:
        below = self.draw.support.below
        values = 1 << run.spaces[below.of].bits if isinstance(below, nodes.Modulus) else None
        share = ratio(self.bad_values(run), values or run.value(below))
        return select(self.is_bounded(run), share, 1)


@attrs.frozen(eq=False)
class Zero(_OfAUniformDraw):
    def happens(self, run: ConcreteRun) -> bool:
        return 0 in run.value(self.draw)

    def bad_values(self, run: Run) -> Any:
        return run.length(self.draw)


@attrs.frozen(eq=False)
class Wrap(_OfAUniformDraw):
    """x + r is reduced mod M, and almost always stays as it is. x − r almost always gains M."""

    sign: int
    dividend: Node
    reduction: nodes.Decrypt | nodes.Arithmetic

    def modulus(self, run: Run) -> Any:
        if isinstance(self.reduction, nodes.Decrypt):
            return run.modulus(key_of(self.reduction))
        return run.value(self.reduction.right)

    def secrets(self, run: Run) -> Any:
        """Each x. It does not depend on r."""
        modulus = self.modulus(run)

        def secret(total: Any, mask: Any) -> Any:
            return centred(total - self.sign * mask, modulus)

        return each(secret, run.value(self.dividend), run.value(self.draw))

    def usual(self, run: Run) -> Any:
        """What the reduction gives, unless this happens."""
        gain = self.modulus(run) if self.sign < 0 else 0
        return each(lambda x, r: x + self.sign * r + gain, self.secrets(run), run.value(self.draw))

    def happens(self, run: ConcreteRun) -> bool:
        return not all(0 <= entry < self.modulus(run) for entry in self.usual(run))

    def bad_values(self, run: Run) -> Any:
        return summed(each(lambda x: abs(x) + (self.sign < 0), self.secrets(run)))

    def is_bounded(self, run: Run) -> Any:
        return run.value(self.draw.support.below) <= self.modulus(run)

    def is_small(self, run: Run) -> list[Any]:
        """Then the x of a run on symbols is that of a run on numbers."""
        return [2 * abs(x) < self.modulus(run) for x in entries_of(self.secrets(run))]


@attrs.frozen(eq=False)
class Tail(Hazard):
    """A discrete Gaussian is beyond 12σ with a chance below 2·exp(−72), as a continuous one is."""

    draw: nodes.Gaussian

    def happens(self, run: ConcreteRun) -> bool:
        return any(abs(entry) > -run.value(self.draw.least) for entry in run.value(self.draw))

    def chance(self, run: Run) -> Any:
        return ratio(run.length(self.draw), 1 << _TAIL_BITS)


def hazards_of(protocol: Protocol, spaces: Spaces) -> Sequence[Hazard]:
    is_binary = any(space.is_binary for space in spaces.values())
    return [*_that_matter(protocol, is_binary), *map(Tail, protocol.find(nodes.Gaussian))]


def is_unlucky(run: ConcreteRun) -> bool:
    """Whether one happens on this run's tape, so that nothing is claimed of it."""
    return any(_happens(hazard, run) for hazard in hazards_of(run.protocol, run.spaces))


def chance_of_a_hazard(run: Run) -> Any:
    return summed([hazard.chance(run) for hazard in hazards_of(run.protocol, run.spaces)])


def chance_of_failure(run: Run) -> Any:
    """The cost of units is for a real run and a simulated one. Here only the first counts."""
    return chance_of_a_hazard(run) + ratio(cost_of_units(run), 2)


def in_words(hazards: Sequence[Hazard]) -> str:
    def names(kind: type[Hazard]) -> str:
        return " or ".join(f"`{own.draw.name}`" for own in hazards if isinstance(own, kind))

    wraps, zeros, tails = names(Wrap), names(Zero), names(Tail)
    events = [
        wraps and f"a value under {wraps} wraps around",
        zeros and f"{zeros} is 0",
        tails and f"{tails} is beyond 12 standard deviations",
    ]
    return ", or ".join(filter(None, events))


def rarity(hazards: Sequence[Hazard]) -> Obligation:
    events = in_words(hazards)

    def conditions(run: Run) -> list[Any]:
        return [chance_of_failure(run) <= Fraction(1, 1 << SECURITY)]

    def failure(run: Run) -> str:
        chance = power_of_two(min(chance_of_failure(run), Fraction(1)))
        is_too_wide = not all(hazard.is_bounded(run) for hazard in hazards)
        fix = "Use a mask no larger than the modulus" if is_too_wide else "Use a wider draw"
        return (
            f"the run goes wrong when {events}. The chance of that may reach {chance}, above "
            f"2^-{SECURITY}. {fix}, or a longer key or smaller values"
        )

    return Obligation(
        rule=Rule.RARE,
        statement=f"the chance that {events} is at most 2^-{SECURITY}",
        failure=failure,
        conditions=conditions,
        subject=hazards[0].draw,
    )


@lru_cache(maxsize=32)
def _that_matter(protocol: Protocol, is_binary: bool) -> Sequence[Hazard]:
    """Those that are seen to spoil a run which is otherwise right."""
    candidates = [*_wraps(protocol), *_zeros(protocol)]
    runs = trial_runs(protocol, is_binary=is_binary)[:_TRIALS] if candidates else []
    aims = [*map(claims.right_output, protocol.outputs), *claims.claims_of(protocol, [])]

    def is_right(run: ConcreteRun) -> bool:
        try:
            return all(all(aim.conditions(run)) for aim in aims)
        except FAILURES:
            return False

    found: dict[Node, Hazard] = {}
    for hazard in candidates:
        spoilt = (forced for run in runs for forced in _forced(hazard, run))
        if not all(map(is_right, spoilt)):
            found.setdefault(hazard.reduction if isinstance(hazard, Wrap) else hazard.draw, hazard)
    return [*found.values()] if found and all(map(is_right, runs)) else []


def _forced(hazard: Hazard, run: ConcreteRun) -> Iterator[ConcreteRun]:
    """The same run with the draw at either end of its range, where that makes it happen."""
    below = run.value(hazard.draw.support.below)
    for end in (0, below - 1) if below >= _FEWEST_VALUES else ():
        forced = run.on(run.inputs, run.tape)
        forced.values[hazard.draw] = [end] * run.length(hazard.draw)
        if _happens(hazard, forced):
            yield forced


def _happens(hazard: Hazard, run: ConcreteRun) -> bool:
    try:
        return bool(hazard.is_bounded(run)) and hazard.happens(run)
    except FAILURES:
        return False


def _wraps(protocol: Protocol) -> Iterator[Wrap]:
    for node in protocol.graph:
        match node:
            case nodes.Decrypt(dividend):
                pass
            case nodes.Arithmetic("%", dividend, modulus) if modulus.holder is Holder.PUBLIC:
                pass
            case _:
                continue
        field = unclaimed(dividend)
        total = field.source if isinstance(field, nodes.Received) else dividend
        paths = count_paths([dividend])
        for sign, term in summands(protocol, total):
            is_added_once = term is not dividend and paths[term] == 1
            if is_added_once and is_uniform_number(term):
                yield Wrap(term, sign, dividend, node)


def _zeros(protocol: Protocol) -> Iterator[Zero]:
    for draw in protocol.find(nodes.Draw):
        is_factor = any(_needs_no_zero(user, draw) for user in protocol.users(draw))
        if is_factor and is_uniform_number(draw) and draw not in taken_as_units(protocol):
            yield Zero(draw)


def _needs_no_zero(user: Node, draw: Node) -> bool:
    match user:
        case nodes.Arithmetic("*", left, right):
            return Holder.PUBLIC not in (left.holder, right.holder)
        case nodes.Arithmetic("//" | "%", _, factor) | nodes.Arithmetic("inverse", factor):
            return factor is draw
    return isinstance(user, nodes.Scale)
