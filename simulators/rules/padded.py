"""A one-time pad: a value plus a uniform draw mod q, or its exclusive or with one."""

import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import attrs

from blindchi.simulators.clear.run import Run
from blindchi.simulators.rules.context import FieldInContext
from blindchi.simulators.rules.freshness import covers, unused
from blindchi.simulators.rules.inference import seems_true, zeroed
from blindchi.simulators.rules.obligation import Obligation, Rule, on_inputs
from blindchi.simulators.rules.reason import Reason, SimulatorTools
from blindchi.simulators.rules.recipes import agreement
from blindchi.simulators.rules.sums import is_free_draw
from blindchi.simulators.symbolic.vectors import each, entries_of
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import replaced, walk
from blindchi.spec.ir.nodes import Node


@attrs.frozen(eq=False)
class Padded(Reason):
    pad: nodes.Draw
    bare: Node
    """The field, had the pad been 0."""
    combine: Callable[[Any, Any], Any]

    def obligations(self) -> Iterator[Obligation]:
        context = self.context
        yield from unused(context, [self.pad])
        yield covers(context, self.pad)
        statement = f"it is a value combined with the pad `{self.pad.name}`, mod the pad's range"
        failure = (
            f"the draw `{self.pad.name}` does not always act as a one-time pad, so what "
            f"{context.receiver} reads may be biased by the secret. Reduce the sum mod the number "
            "that the pad is drawn below"
        )
        yield on_inputs(context, Rule.UNIFORM, statement, failure, self.conditions)

    def conditions(self, run: Run) -> Iterator[Any]:
        q = run.value(self.pad.support.below)
        bare = run.value(self.bare)
        padded = each(self.combine, bare, run.value(self.pad))
        if self.combine is operator.xor:
            yield q == 1 << (q - 1).bit_length()
            yield from (test for entry in entries_of(bare) for test in (entry >= 0, entry < q))
        else:
            padded = each(operator.mod, padded, q)
        yield from agreement(run.value(self.context.field), padded)

    def simulated(self, tools: SimulatorTools) -> Sequence[int]:
        q = tools.senders(self.pad.support.below)
        return [tools.randomness.below(q) for _ in range(tools.count)]

    def replacement(self) -> str:
        return f"new draws from the range of `{self.pad.name}`"

    def gist(self) -> str:
        return (
            f"Put random numbers in {self.context}. The pad `{self.pad.name}` already made every "
            "value equally likely, so nothing changes."
        )

    def justification(self) -> str:
        return f"the one-time pad `{self.pad.name}` makes each value in that range equally likely"

    def tells_apart(self, one: Run, other: Run) -> bool:
        return False


def inferred(context: FieldInContext) -> Iterator[Padded]:
    protocol = context.protocol
    for pad in walk([context.field.source], local=True):
        if not is_free_draw(pad, protocol):
            continue
        bare = replaced(context.field, {pad: zeroed(pad)})
        for combine in (operator.add, operator.sub, operator.xor):
            reason = Padded(context, pad, bare, combine)
            if seems_true(protocol, reason.conditions):
                yield reason
