"""Blinded and shuffled entries, where a coin toss decides whether one of them is 0 or none is.

This is how a comparison keeps its answer from the key's owner: the toss turns the question round.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs

from blindchi.simulators.clear.run import Run, zero_flags
from blindchi.simulators.rules.blinded import Blinded, parsed
from blindchi.simulators.rules.context import FieldInContext
from blindchi.simulators.rules.freshness import unused
from blindchi.simulators.rules.inference import seems_true, zeroed
from blindchi.simulators.rules.obligation import Obligation, Rule, on_inputs, on_sizes
from blindchi.simulators.rules.reason import SimulatorTools
from blindchi.simulators.rules.sums import is_free_draw
from blindchi.simulators.symbolic.vectors import any_holds, summed
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import replaced, walk
from blindchi.spec.ir.nodes import Node


@attrs.frozen(eq=False, kw_only=True)
class Tossed(Blinded):
    toss: nodes.Draw
    outcomes: tuple[Node, Node]
    """The value under the factor, had the toss been 0, and had it been 1."""

    @property
    def may_have_zeros(self) -> bool:
        return True

    def obligations(self) -> Iterator[Obligation]:
        context = self.context
        name = self.toss.name
        yield from super().obligations()
        yield from unused(context, [self.toss])
        failure = f"{context.receiver} sees which entry is 0. Shuffle the whole field as one run"
        yield on_sizes(
            context, Rule.SHUFFLED, "it is shuffled as one run", failure, self._is_one_run
        )
        statement = f"one side of the toss `{name}` gives it one 0, and the other side none"
        failure = (
            f"on some inputs the toss `{name}` does not decide whether there is a 0, and "
            f"{context.receiver} sees that. If it is a comparison, add a last bit that breaks ties"
        )
        yield on_inputs(context, Rule.UNIFORM, statement, failure, self.conditions)

    def conditions(self, run: Run) -> Iterator[Any]:
        zeros = [zero_flags(run, outcome) for outcome in self.outcomes]
        yield summed([summed(part) for part in zeros]) == 1

    def simulated(self, tools: SimulatorTools) -> Sequence[int]:
        zeros = tools.randomness.below(2)
        shown = [0 if place < zeros else None for place in range(tools.count)]
        return self._among_noise(tools, shown, max(1, tools.count))

    def replacement(self) -> str:
        return f"{self._noise}, and on the toss of a coin, one 0 in a random place among them"

    def gist(self) -> str:
        return (
            f"Put random numbers in {self.context}, and toss a coin for whether one of them is 0. "
            f"The real toss `{self.toss.name}` gave the same odds, whatever the inputs were."
        )

    def justification(self) -> str:
        return f"{super().justification()}. The toss `{self.toss.name}` makes a 0 as likely as none"

    def _is_one_run(self, run: Run) -> Any:
        count = run.length(self.context.field)
        shuffled = run.value(self.shuffle.run) if self.shuffle else 1
        return any_holds([count == 1, count == shuffled])


def inferred(context: FieldInContext) -> Iterator[Tossed]:
    reason = parsed(context)
    if reason is None or reason.offsets:
        return
    for toss in walk([reason.value], local=True):
        if not (is_free_draw(toss, context.protocol) and _is_one_bit(toss)):
            continue
        tails = zeroed(toss)
        heads = nodes.Arithmetic("+", tails, nodes.ONE, holder=toss.holder, length=nodes.ONE)
        outcomes = replaced(reason.value, {toss: tails}), replaced(reason.value, {toss: heads})
        # A copy of a shuffle would fall another way, and so would not be this run's other side.
        if any(_copies_a_draw(outcome, reason.value) for outcome in outcomes):
            continue
        guess = Tossed(
            context,
            reason.key,
            reason.factor,
            reason.value,
            (),
            reason.shuffle,
            toss=toss,
            outcomes=outcomes,
        )
        if seems_true(context.protocol, guess.conditions):
            yield guess


def _is_one_bit(draw: nodes.Draw) -> bool:
    below = draw.support.below
    has_two_sides = isinstance(below, nodes.Constant) and below.value == 2
    return has_two_sides and draw.length is nodes.ONE


def _copies_a_draw(copy: Node, original: Node) -> bool:
    new = walk([copy], set(walk([original])))
    return any(isinstance(node, nodes.Draw | nodes.Shuffle) for node in new)
