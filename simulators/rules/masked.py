"""A secret plus a mask that is uniform mod N, or much wider than the secret.

Shifting a uniform draw below B by d moves its distribution by |d| / B.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import attrs

from blindchi.engine.division import taken_as_units
from blindchi.simulators.clear.run import Run, packed, signed_sum
from blindchi.simulators.rules.context import FieldInContext
from blindchi.simulators.rules.freshness import covers, enters_once, unused
from blindchi.simulators.rules.inference import seems_true
from blindchi.simulators.rules.obligation import Obligation, Rule, broken, on_sizes
from blindchi.simulators.rules.reason import Reason, SimulatorTools
from blindchi.simulators.rules.recipes import Claimed
from blindchi.simulators.rules.sums import (
    Summand,
    draws_behind,
    is_noise,
    multiple_of_a_draw,
    summands,
)
from blindchi.simulators.symbolic.vectors import (
    all_hold,
    any_holds,
    centred,
    each,
    entries_of,
    ratio,
    summed,
)
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import is_uniform, is_uniform_number, walk
from blindchi.spec.ir.nodes import Node


class Upper(NamedTuple):
    """The high digits of a mask that is drawn in two parts, as r + q·ρ with r below q."""

    draw: nodes.Draw
    q: Node


@attrs.frozen(eq=False, slots=False)
class Masked(Reason):
    """The simulator keeps every term but the secrets, for which it puts their least values."""

    noise: tuple[Summand, ...]
    """Made of the sender's draws and public values alone."""
    echoes: tuple[Summand, ...]
    """Fields that the receiver sent."""
    encoded: tuple[tuple[int, nodes.Encodes], ...]
    bounded: tuple[tuple[int, nodes.Within], ...]
    """Secrets whose bounds are claimed."""
    unbounded: tuple[Summand, ...]
    """The other secrets. The prover bounds them itself."""
    mask: Summand | None
    upper: "Upper | None" = None

    @property
    def secrets(self) -> list[Summand]:
        return [*(Summand(*term) for term in self.bounded), *self.unbounded]

    @cached_property
    def draws(self) -> list[Node]:
        return draws_behind([term.node for term in self.noise])

    @property
    def terms(self) -> Sequence[Node]:
        return [*(claim for _, claim in self.bounded), *self.draws]

    @property
    def added_mask(self) -> Summand | None:
        return self.mask

    @property
    def is_perfect(self) -> bool:
        """Whether the mask is uniform over all the plaintexts."""
        mask = self.mask and self.mask.node
        if not is_uniform_number(mask):
            return False
        below = mask.support.below
        return isinstance(below, nodes.Modulus) and below.of is self.context.field.key

    def obligations(self) -> Iterator[Obligation]:
        context = self.context
        yield from unused(context, self.draws)
        if self.mask is None:
            yield from self._without_a_mask()
            return
        mask = self.mask.node
        if not is_uniform(mask) or mask in taken_as_units(context.protocol):
            failure = (
                "an added mask must be uniform, and this one makes some residues likelier than "
                "others. Draw it with .uniform, and do not multiply by it"
            )
            yield broken(context, Rule.UNIFORM, "its mask is uniform", failure)
            return
        yield from enters_once(context, mask)
        yield covers(context, mask)
        if (upper := self.upper) is not None:
            yield from enters_once(context, upper.draw)
            yield covers(context, upper.draw)
            statement = f"`{mask.name}` and the multiple of `{upper.draw.name}` fill one range"
            failure = (
                f"draw `{mask.name}` below the number that `{upper.draw.name}` is multiplied by"
            )
            yield on_sizes(context, Rule.UNIFORM, statement, failure, self.has_no_gaps)
        if not self.is_perfect:
            failure = (
                f"a slot of the value has no slot of the mask over it, so {context.receiver} reads "
                "that slot. Give the mask the same slots= and width= as the value"
            )
            statement = "each slot of the value lies under a slot of the mask"
            yield on_sizes(
                context, Rule.MASKED, statement, failure, lambda run: self._lined_up(run, mask)
            )

    def has_no_gaps(self, run: Run) -> Any:
        """Whether the two parts of the mask are one uniform number."""
        if self.upper is None or not is_uniform(mask := self.mask and self.mask.node):
            return True
        return run.value(self.upper.q) == run.value(mask.support.below)

    def _range(self, run: Run, mask: nodes.Draw) -> Any:
        below = run.value(mask.support.below)
        return below * run.value(self.upper.draw.support.below) if self.upper else below

    @property
    def is_inexact(self) -> bool:
        return self.mask is not None and not self.is_perfect

    def distance(self, run: Run) -> Any:
        mask = self.mask and self.mask.node
        if not is_uniform(mask) or self.is_perfect:
            return 0
        spans = [
            (run.value(claim.high) - run.value(claim.low)) * run.value(claim.slots)
            for _, claim in self.bounded
        ]
        shift = run.length(self.context.field) * summed([self._error(run), *spans])
        if self.unbounded:
            secrets = sizes(run, self.context, signed_sum(run, self.unbounded))
            shift += summed(each(lambda size, _: size, secrets, run.value(mask)))
        return ratio(shift, self._range(run, mask))

    @property
    def distance_needs_inputs(self) -> bool:
        return bool(self.unbounded) and not self.is_perfect

    def tells_apart(self, one: Run, other: Run) -> Any:
        mask = self.mask and self.mask.node
        if not is_uniform(mask):
            return super().tells_apart(one, other)
        if self.is_perfect:
            return False
        field = self.context.field
        gaps = each(lambda a, b: a - b, one.value(field), other.value(field))
        below = self._range(one, mask)
        return any_holds(8 * size >= below for size in entries_of(sizes(one, self.context, gaps)))

    def simulated(self, tools: SimulatorTools) -> Sequence[int] | None:
        if self.secrets and not self.draws:
            return None
        parts = [(sign, tools.senders(node)) for sign, node in self.noise]
        parts += [(sign, tools.own(node)) for sign, node in self.echoes]
        parts += [(sign, tools.follow(Claimed(claim))) for sign, claim in self.encoded]
        for sign, claim in self.bounded:
            low, slots, width = map(tools.senders, (claim.low, claim.slots, claim.width))
            parts.append((sign, packed([low] * slots, width)))
        total = [0] * tools.count
        for sign, part in parts:
            total = each(lambda a, b, sign=sign: a + sign * b, total, part)
        return total

    def replacement(self) -> str:
        words = [str(Claimed(claim)) for _, claim in self.encoded]
        words += [f"what {self.context.receiver} sent"] * bool(self.echoes)
        words += [f"`{draw.name}`" for draw in self.draws if isinstance(draw, nodes.Draw)]
        return " plus ".join(words) or "its public value"

    def gist(self) -> str:
        kept = ", beside what the output tells" if self.encoded else ""
        if self.mask is None:
            receiver = self.context.receiver
            sources = [f"{receiver}'s output"] * bool(self.encoded)
            sources += [f"what {receiver} sent"] * bool(self.echoes)
            sources += ["new random numbers"] * bool(self.draws)
            source = " and ".join(sources) or "public values"
            return f"Work out {self.context} from {source}. That is all that it holds."
        if self.is_perfect:
            return (
                f"Put a random number in {self.context}. Its mask already made every value equally "
                "likely, so nothing changes."
            )
        return (
            f"In {self.context}, send the mask with no secret under it{kept}. The mask's range is "
            "so much larger than the secret that the shift almost never shows."
        )

    def justification(self) -> str:
        if self.mask is None:
            return "it holds nothing else"
        if self.is_perfect:
            return "a mask that is uniform mod N makes every plaintext equally likely"
        return "shifting a uniform draw below B by d moves its distribution by d / B"

    def _error(self, run: Run) -> Any:
        return summed([abs(run.value(claim.error)) for _, claim in self.encoded])

    def _lined_up(self, run: Run, mask: nodes.Draw) -> Any:
        slots = run.value(mask.support.slots)
        conditions = [slots >= 1]
        for _, claim in self.bounded:
            own = run.value(claim.slots)
            same_width = run.value(claim.width) == run.value(mask.support.width)
            conditions += [own <= slots, any_holds([own == 1, same_width])]
        return all_hold(conditions)

    def _without_a_mask(self) -> Iterator[Obligation]:
        context = self.context
        receiver = context.receiver
        statement = "it has a mask, or follows from the output"
        if self.draws:
            rule = Rule.UNIFORM
            failure = (
                f"its mask is computed from a draw, so it may be biased and show {receiver} part "
                "of the value. Add a draw just as it was drawn"
            )
        elif context.field.key is None:
            rule = Rule.ENCRYPTED
            failure = (
                f"{receiver} reads it in the clear, with no mask. Encrypt it or pad it, or if the "
                "output tells it anyway, claim so with .follows"
            )
        elif self.secrets:
            rule = Rule.MASKED
            failure = (
                f"{receiver} can decrypt it, and it has no mask. Add one, or if the output tells "
                "it anyway, claim so with .encodes, or with .follows on its decryption"
            )
        else:
            rule = Rule.MASKED
            failure = (
                f"it encodes the output with an error that depends on secrets, and {receiver} "
                "reads that error. Add noise that is 2^41 times as wide"
            )
        behind = walk([context.field.source], local=True)
        if not self.draws and any(isinstance(node, nodes.Draw) for node in behind):
            failure += ". A draw does enter it, but a rule sees only a mask that is added last"
        if self.secrets:
            yield broken(context, rule, statement, failure)
        elif self.encoded:
            exact = "it encodes the output with no error"
            yield on_sizes(context, rule, exact, failure, lambda run: self._error(run) == 0)


def sizes(run: Run, context: FieldInContext, values: Any) -> Any:
    """How far each of these is from 0, in the field's plaintext space."""
    key = context.field.key
    return each(abs, values if key is None else each(centred, values, run.modulus(key)))


def candidates(context: FieldInContext) -> list[Masked]:
    """One for each draw that is added, the widest first. If none is, one with no mask."""
    protocol = context.protocol
    noise, echoes, encoded, bounded, unbounded = [], [], [], [], []
    for term in summands(protocol, context.field.source):
        sign, node = term
        if is_noise(protocol, node):
            noise.append(term)
        elif isinstance(node, nodes.Received) and context.is_known(node.source):
            echoes.append(Summand(sign, node.source))
        elif isinstance(node, nodes.Encodes):
            encoded.append((sign, node))
        elif isinstance(node, nodes.Within):
            bounded.append((sign, node))
        else:
            unbounded.append(term)
    parts = tuple(noise), tuple(echoes), tuple(encoded), tuple(bounded), tuple(unbounded)
    reason = Masked(context, *parts, mask=None)
    if not (encoded or reason.secrets):
        return [reason]
    masks = [term for term in noise if isinstance(term.node, nodes.Draw)]
    reasons = [attrs.evolve(reason, mask=mask) for mask in masks] or [reason]
    reasons = [next(_in_two_parts(own), own) for own in reasons]
    return sorted(reasons, key=lambda own: not _is_widest(own, reasons))


def _in_two_parts(reason: Masked) -> Iterator[Masked]:
    protocol = reason.context.protocol
    if reason.mask is None or not is_uniform_number(reason.mask.node) or reason.is_perfect:
        return
    for sign, term in reason.noise:
        multiple = multiple_of_a_draw(protocol, term)
        if multiple and sign == reason.mask.sign:
            guess = attrs.evolve(reason, upper=Upper(*multiple))
            if seems_true(protocol, partial(_has_no_gaps, guess)):
                yield guess


def _has_no_gaps(reason: Masked, run: Run) -> list[Any]:
    return [reason.has_no_gaps(run)]


def _is_widest(reason: Masked, rivals: list[Masked]) -> bool:
    def conditions(run: Run) -> list[bool]:
        own = reason.distance(run)
        covering = reason.mask is not None and run.length(reason.mask.node) == run.length(field)
        return [covering, *(own <= rival.distance(run) for rival in rivals)]

    field = reason.context.field
    return len(rivals) == 1 or seems_true(reason.context.protocol, conditions)
