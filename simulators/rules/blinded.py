"""r·x + m, for a random unit r: random where x is a unit, and m where x is 0.

So the output must tell where x is 0, and m there. After a shuffle it need not tell where.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import attrs

from blindchi.engine.division import taken_as_units
from blindchi.simulators.clear.run import Run, residues, signed_sum
from blindchi.simulators.clear.space import Space
from blindchi.simulators.rules.context import FieldInContext
from blindchi.simulators.rules.determined import in_time
from blindchi.simulators.rules.freshness import serves_once
from blindchi.simulators.rules.inference import baseline, readings, seems_true
from blindchi.simulators.rules.obligation import Obligation, Rule, broken, on_inputs, on_sizes
from blindchi.simulators.rules.reason import Reason, SimulatorTools
from blindchi.simulators.rules.recipes import (
    Claimed,
    Recipe,
    WholeOutput,
    ZeroWhereEqual,
    agreement,
)
from blindchi.simulators.rules.sums import Summand, draws_behind, is_noise, summands
from blindchi.simulators.symbolic.vectors import (
    all_hold,
    any_holds,
    each,
    entries_of,
    implies,
    is_unit_or_zero,
    larger,
    length,
    optional,
    select,
    summed,
)
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import is_uniform, is_unit, unclaimed, walk
from blindchi.spec.ir.nodes import Holder, KeyPair, Node


class Zeros(NamedTuple):
    """How the receiver's output tells how many plaintexts of each run are 0."""

    counted: nodes.CountZeros
    recipe: Recipe

    def conditions(self, run: Run) -> Iterator[Any]:
        return agreement(run.value(self.counted), self.recipe.on(run, self.counted.holder))


@attrs.frozen(eq=False)
class Blinded(Reason):
    key: KeyPair
    factor: Node
    value: Node
    offsets: tuple[Summand, ...]
    shuffle: nodes.Shuffle | None
    zeros: Zeros | None = None
    revealed: Recipe | None = None
    """Gives m where x is 0, and None elsewhere."""

    @property
    def factor_mask(self) -> Node | None:
        return self.factor if isinstance(self.factor, nodes.Draw) and not self.offsets else None

    @property
    def may_have_zeros(self) -> bool:
        """Whether the simulator has a way to place them."""
        return self.zeros is not None or self.revealed is not None

    def obligations(self) -> Iterator[Obligation]:
        context = self.context
        if not self.is_drawn_mod_n:
            yield self._badly_drawn()
            return
        yield from serves_once(context, self.factor)
        yield from self._units()
        if not self.may_have_zeros:
            return
        if self.shuffle is not None:
            yield from serves_once(context, self.shuffle)
        if self.zeros is not None:
            yield from in_time(context, self.zeros.recipe)
            yield self._counted_runs_are_shuffled(self.zeros.counted.run)
            if not isinstance(self.zeros.recipe, Claimed):  # That is checked as a claim.
                statement = f"the number of zeros in it is {self.zeros.recipe}"
                failure = (
                    f"{context.receiver} sees how many entries are 0, and the output does not "
                    "always tell that"
                )
                yield on_inputs(context, Rule.UNIT, statement, failure, self.zeros.conditions)
        elif self.revealed is not None:
            yield from in_time(context, self.revealed)
            statement = f"where x is 0, and m there, follow from {self.revealed}"
            failure = (
                f"it is r·x + m, so {context.receiver} reads m wherever x is 0, and that does not "
                "always follow from the output. Mend the .reveals claim, or shuffle the entries"
            )
            yield on_inputs(context, Rule.UNIT, statement, failure, self.conditions)

    def conditions(self, run: Run) -> Iterator[Any]:
        """For what is revealed to be what the recipe says."""
        if self.revealed is None:
            return
        modulus = run.modulus(self.key)

        def reduced(entry: Any) -> Any:
            shown = optional(entry)
            return select(shown.present, shown.value % modulus, None)

        actual = self._shown(run)
        expected = each(reduced, self.revealed.on(run, self.context.receiver))
        same_length = length(actual) == length(expected)
        yield same_length
        if same_length is False:
            return
        if self.shuffle is None:
            yield from entries_of(each(_same, actual, expected))
            return
        size = run.value(self.shuffle.run)
        for ours, theirs in zip(run.runs(actual, size), run.runs(expected, size), strict=True):
            yield from _same_in_some_order(ours, theirs)

    @property
    def is_inexact(self) -> bool:
        return not self._gives_units

    def distance(self, run: Run) -> Any:
        return run.length(self.context.field) * chance_of_no_unit(run.spaces[self.key])

    def tells_apart(self, one: Run, other: Run) -> Any:
        if not self.is_drawn_mod_n:
            return super().tells_apart(one, other)
        alike = each(_same, self._shown(one), self._shown(other))
        return any_holds(entry == 0 for entry in entries_of(alike))

    def simulated(self, tools: SimulatorTools) -> Sequence[int] | None:
        if self.zeros is not None:
            size = tools.own(self.zeros.counted.run)
            counts = tools.follow(self.zeros.recipe, -(-tools.count // size))
            shown = [0 if k < zeros else None for zeros in counts for k in range(size)]
        elif self.revealed is not None:
            size = tools.senders(self.shuffle.run) if self.shuffle else 1
            shown = tools.follow(self.revealed)
        elif self.offsets:
            return None
        else:
            factors: list[int] = tools.senders(self.factor)
            return factors * tools.count if len(factors) == 1 else factors
        return self._among_noise(tools, shown, size)

    def _among_noise(
        self, tools: SimulatorTools, shown: Sequence[int | None], size: int
    ) -> list[int]:
        """A random value in place of each None, and each run of this size shuffled."""
        randomness = tools.randomness
        draw = randomness.unit if self._gives_units else randomness.below
        values = [draw(tools.modulus) if m is None else m for m in shown[: tools.count]]
        runs = (values[start : start + size] for start in range(0, len(values), size))
        return [value for part in runs for value in randomness.shuffled(part)]

    def replacement(self) -> str:
        blinded = self._noise
        if self.zeros is not None:
            return f"{self.zeros.recipe} zeros in each run, in random places among {blinded}"
        if self.revealed is not None:
            order = ", in a random order" if self.shuffle else ""
            return f"the entries that {self.revealed} gives, and {blinded} for the rest{order}"
        return blinded

    def gist(self) -> str:
        kept = ", but for the entries that the output tells" if self.may_have_zeros else ""
        if self.zeros is not None:
            kept = ", and zeros. Their number follows from the output and what is known already"
        return (
            f"Put random numbers in {self.context}{kept}. A random factor already turned anything "
            "but 0 into a random number, so it looks the same."
        )

    def justification(self) -> str:
        return "a unit times a random unit is a random unit, and 0 times anything is 0"

    @property
    def _noise(self) -> str:
        return "random units" if self._gives_units else "random plaintexts"

    @property
    def _gives_units(self) -> bool:
        return is_unit(self.factor) and not self.offsets

    @property
    def is_drawn_mod_n(self) -> bool:
        if is_unit(self.factor) and isinstance(below := self.factor.support.below, nodes.Modulus):
            return below.of is self.key
        return taken_as_units(self.context.protocol).get(self.factor) is self.key

    def _badly_drawn(self) -> Obligation:
        receiver = self.context.receiver
        statement = "its factor is a random unit mod N"
        repair = "Multiply by a draw of .unit(name, key.modulus), just as it was drawn"
        if isinstance(self.factor, nodes.Draw):
            failure = (
                f"its factor is not drawn mod N, so {receiver} sees the value's size or divisors"
            )
            return broken(self.context, Rule.UNIT, statement, f"{failure}. {repair}")
        failure = (
            f"its factor is computed from a draw, so it may be biased and show {receiver} more"
        )
        return broken(self.context, Rule.UNIFORM, statement, f"{failure}. {repair}")

    def _units(self) -> Iterator[Obligation]:
        """By the claimed bounds of x if it has any, and else by its values."""
        context = self.context
        receiver = context.receiver
        claim = self.value if isinstance(self.value, nodes.Within) else None
        if not self.may_have_zeros:
            statement = "the value under its factor is never 0"
            failure = (
                f"the value can be 0, and 0 times any mask is 0, so {receiver} sees when that "
                "happens. Mask the value plus 1, or if the output tells where the zeros are, claim "
                "so with .reveals on its decryption, or .follows on a count of zeros"
            )
            if any(map(is_uniform, walk([self.value], local=True))):
                failure += (
                    ". If a coin toss is meant to hide that, it must be one fair bit, used nowhere "
                    "else, and exactly one side of it must give a 0. So a comparison may never tie"
                )
            if claim:
                yield on_sizes(
                    context, Rule.UNIT, statement, failure, lambda run: _avoids_zero(run, claim)
                )
            else:
                yield on_inputs(context, Rule.UNIT, statement, failure, self.never_zero)
        statement = "the value under its factor is too small to share a factor with N"
        failure = (
            f"the value may be as large as a factor of N. A multiple of one stays so under "
            f"any mask, and {receiver} can see it. Use a longer key, or claim tighter bounds"
        )
        if claim:
            yield on_sizes(
                context, Rule.UNIT, statement, failure, lambda run: self._is_small(run, claim)
            )
        else:
            yield on_inputs(context, Rule.UNIT, statement, failure, self._no_common_factor)

    def never_zero(self, run: Run) -> list[Any]:
        return [entry != 0 for entry in entries_of(residues(run, self.value))]

    def _no_common_factor(self, run: Run) -> list[Any]:
        return entries_of(each(is_unit_or_zero, run.value(self.value), run.modulus(self.key)))

    def _is_small(self, run: Run, claim: nodes.Within) -> Any:
        reach = larger(-run.value(claim.low), run.value(claim.high))
        one_slot = run.value(claim.slots) <= 1
        return all_hold([one_slot, reach < 1 << run.spaces[self.key].factor_bits])

    def _counted_runs_are_shuffled(self, counted_run: Node) -> Obligation:
        def condition(run: Run) -> Any:
            counted = run.value(counted_run)
            shuffled = run.value(self.shuffle.run) if self.shuffle else 1
            return any_holds([counted == 1, counted == shuffled])

        failure = (
            f"{self.context.receiver} sees which entries are 0, and the output tells only how "
            "many in each run. Call .shuffle with the same run as count_zeros"
        )
        statement = "each run whose zeros are counted is shuffled"
        return on_sizes(self.context, Rule.SHUFFLED, statement, failure, condition)

    def _shown(self, run: Run) -> Any:
        """Before the shuffle: m where x is 0, and None elsewhere."""
        modulus = run.modulus(self.key)
        offsets = signed_sum(run, self.offsets)

        def shown(x: Any, m: Any, _: Any) -> Any:
            return select(x % modulus == 0, m % modulus, None)

        return each(shown, run.value(self.value), offsets, run.value(self.factor))


def chance_of_no_unit(space: Space) -> Fraction:
    """A bound on the share of residues that have no inverse: Σ 1/p over the primes p of N."""
    return Fraction((space.bits + 1) // space.factor_bits, 1 << space.factor_bits)


def candidates(context: FieldInContext) -> Iterator[Blinded]:
    reason = parsed(context)
    if reason is None:
        return
    for claim in context.claims_on(nodes.Decrypt):
        if isinstance(claim, nodes.Reveals):
            yield attrs.evolve(reason, revealed=Claimed(claim))
    protocol = context.protocol
    counts = [n for n in protocol.find(nodes.CountZeros) if unclaimed(n.source) is context.field]
    for counted in () if reason.offsets else counts:
        yield from (attrs.evolve(reason, zeros=own) for own in _ways_to_count(context, counted))
    if not counts and (without := baseline(protocol, context.receiver, context.known)):
        guess = attrs.evolve(reason, revealed=ZeroWhereEqual(without))
        if not seems_true(protocol, reason.never_zero) and seems_true(protocol, guess.conditions):
            yield guess
    yield reason


def _ways_to_count(context: FieldInContext, counted: nodes.CountZeros) -> Iterator[Zeros]:
    """By a claim, or as the output itself, or read off the output."""
    protocol = context.protocol
    for claim in context.claims_on(nodes.CountZeros):
        if isinstance(claim, nodes.Follows) and unclaimed(claim) is counted:
            yield Zeros(counted, Claimed(claim))
    output = protocol.readable_output_of(context.receiver)
    if output and unclaimed(output.value) is counted:
        yield Zeros(counted, WholeOutput())
    guesses = (Zeros(counted, own) for own in readings(protocol, counted, context.known, [None]))
    yield from (guess for guess in guesses if seems_true(protocol, guess.conditions))


def parsed(context: FieldInContext) -> Blinded | None:
    protocol = context.protocol
    key = context.field.key
    terms = summands(protocol, context.field.source)
    shuffle = None
    if len(terms) == 1 and terms[0].sign == 1 and isinstance(terms[0].node, nodes.Shuffle):
        shuffle = terms[0].node
        terms = summands(protocol, shuffle.source)
    for place, (_, node) in enumerate(terms):
        if key is None or not isinstance(node, nodes.Scale):
            continue
        factor, value = node.scalar, node.source
        if factor.holder is Holder.PUBLIC or not is_noise(protocol, factor):
            continue
        if not draws_behind([factor]):
            continue
        offsets = (*terms[:place], *terms[place + 1 :])
        if isinstance(value, nodes.Shuffle) and shuffle is None and not offsets:
            shuffle, value = value, value.source
        return Blinded(context, key, factor, value, offsets, shuffle)
    return None


def _avoids_zero(run: Run, claim: nodes.Within) -> Any:
    return any_holds([run.value(claim.low) > 0, run.value(claim.high) < 0])


def _same(first: Any, second: Any) -> Any:
    one, other = optional(first), optional(second)
    return all_hold([one.present == other.present, implies(one.present, one.value == other.value)])


def _same_in_some_order(ours: Any, theirs: Any) -> Iterator[Any]:
    ours, theirs = list(ours), list(theirs)
    if all(entry is None or isinstance(entry, int) for entry in ours + theirs):
        yield Counter(ours) == Counter(theirs)
        return
    for entry in ours:
        yield summed([_same(entry, e) * 1 for e in ours]) == summed(
            [_same(entry, e) * 1 for e in theirs]
        )
