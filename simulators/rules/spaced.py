"""A value plus ρ·q: the receiver learns it mod q, which the output tells, and ρ hides the rest."""

import operator
from collections.abc import Iterator, Sequence
from typing import Any

import attrs

from blindchi.simulators.clear.run import Run, signed_sum
from blindchi.simulators.rules import coins
from blindchi.simulators.rules.context import FieldInContext
from blindchi.simulators.rules.determined import in_time
from blindchi.simulators.rules.freshness import serves_once
from blindchi.simulators.rules.inference import readings, seems_true
from blindchi.simulators.rules.masked import sizes
from blindchi.simulators.rules.obligation import Obligation, Rule, broken, on_inputs
from blindchi.simulators.rules.reason import Reason, SimulatorTools
from blindchi.simulators.rules.recipes import Claimed, Recipe, agreement
from blindchi.simulators.rules.sums import Summand, multiple_of_a_draw, summands
from blindchi.simulators.symbolic.vectors import any_holds, centred, each, entries_of, ratio, summed
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import is_uniform, unclaimed
from blindchi.spec.ir.nodes import Node


@attrs.frozen(eq=False)
class Spaced(Reason):
    secrets: tuple[Summand, ...]
    sign: int
    mask: nodes.Draw
    """ρ, or a coin of which the ideal functions use only the residue mod q."""
    q: Node
    residue: Recipe | None = None

    def obligations(self) -> Iterator[Obligation]:
        context = self.context
        statement = "its residue mod q follows from the output"
        failure = (
            f"its mask `{self.mask.name}` moves it only by multiples of some q, so "
            f"{context.receiver} reads it mod q. If the output tells that, claim so with "
            "(key.decrypt(field) % q).follows. If not, add a draw just as it was drawn"
        )
        if self.residue is None:
            yield broken(context, Rule.UNIFORM, statement, failure)
            return
        yield from serves_once(context, self.mask)
        yield from in_time(context, self.residue)
        yield on_inputs(context, Rule.UNIFORM, statement, failure, self.conditions)

    def conditions(self, run: Run) -> Iterator[Any]:
        q = run.value(self.q)
        yield q >= 1
        if self.residue is not None:
            yield from agreement(self._value(run), self.residue.on(run, self.context.receiver), q)

    @property
    def terms(self) -> Sequence[Node]:
        return [term.node for term in self.secrets]

    @property
    def is_inexact(self) -> bool:
        return True

    def distance(self, run: Run) -> Any:
        q = run.value(self.q)
        shift = summed(each(lambda value: abs(value) + q, self._value(run)))
        return ratio(shift, q * self._steps(run.value(self.mask.support.below), q))

    @property
    def distance_needs_inputs(self) -> bool:
        return True

    def tells_apart(self, one: Run, other: Run) -> Any:
        q = one.value(self.q)
        gaps = sizes(one, self.context, each(operator.sub, self._value(one), self._value(other)))
        width = q * self._steps(one.value(self.mask.support.below), q)
        return any_holds(test for gap in entries_of(gaps) for test in (8 * gap >= width, gap % q))

    def simulated(self, tools: SimulatorTools) -> Sequence[int]:
        q = tools.senders(self.q)
        steps = self._steps(tools.senders(self.mask.support.below), q)
        residues = tools.follow(self.residue) if self.residue else [0] * tools.count
        return [residue % q + self.sign * q * tools.randomness.below(steps) for residue in residues]

    def replacement(self) -> str:
        return f"its residue mod q, which is {self.residue}, plus a random multiple of q"

    def gist(self) -> str:
        return (
            f"Build {self.context} from the remainder that the output tells, plus the random "
            f"multiple from `{self.mask.name}`. That is so much larger than what is left out that "
            "the change almost never shows."
        )

    def justification(self) -> str:
        return f"its quotient by q only shifts the wide draw `{self.mask.name}`"

    def _steps(self, below: Any, q: Any) -> Any:
        """How many multiples of q the mask can be."""
        return below // q if self.mask in self.context.protocol.coins else below

    def _value(self, run: Run) -> Any:
        """What the multiple of q is added to, for each entry of the field."""
        key = self.context.field.key
        values = each(lambda value, _: value, signed_sum(run, self.secrets), run.value(self.mask))
        return values if key is None else each(centred, values, run.modulus(key))


def candidates(context: FieldInContext) -> Iterator[Spaced]:
    terms = summands(context.protocol, context.field.source)
    for place, (sign, node) in enumerate(terms):
        others = (*terms[:place], *terms[place + 1 :])
        if others and (reason := _with_mask(context, others, sign, node)):
            recipes = [
                *_claimed(context),
                *readings(context.protocol, context.field, context.known, [reason.q]),
            ]
            trials = [attrs.evolve(reason, residue=recipe) for recipe in recipes]
            yield from (trial for trial in trials if seems_true(context.protocol, trial.conditions))
            yield trials[0] if trials and isinstance(trials[0].residue, Claimed) else reason


def _with_mask(
    context: FieldInContext, others: tuple[Summand, ...], sign: int, term: Node
) -> Spaced | None:
    protocol = context.protocol
    if is_uniform(term) and (q := coins.period_of(protocol, term)):
        residue = nodes.Arithmetic("%", term, q, holder=term.holder, length=term.length)
        return Spaced(context, (*others, Summand(sign, residue)), sign, term, q)
    multiple = multiple_of_a_draw(protocol, term)
    return multiple and Spaced(context, others, sign, *multiple)


def _claimed(context: FieldInContext) -> Iterator[Claimed]:
    for claim in context.protocol.find(nodes.Follows):
        match unclaimed(claim):
            case nodes.Arithmetic("%", dividend):
                opened = unclaimed(dividend)
                source = unclaimed(opened.source) if isinstance(opened, nodes.Decrypt) else opened
                if source is context.field:
                    yield Claimed(claim)
