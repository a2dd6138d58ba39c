"""A one-time pad: a value plus a uniform draw mod q, or its exclusive or with one."""

import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import attrs

from blindchi.simulators.clear.run import Run
from blindchi.simulators.rules.context import Arrival
from blindchi.simulators.rules.freshness import covers, unused
from blindchi.simulators.rules.inference import seems_true, zeroed
from blindchi.simulators.rules.obligation import Obligation, on_inputs
from blindchi.simulators.rules.reason import Forger, Form
from blindchi.simulators.rules.recipes import agreement
from blindchi.simulators.rules.sums import is_free_draw
from blindchi.simulators.symbolic.vectors import each, entries_of
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import replaced, walk
from blindchi.spec.ir.nodes import Node


@attrs.frozen(eq=False)
class Padded(Form):
    pad: nodes.Uniform
    bare: Node
    """The field, had the pad been 0."""
    combine: Callable[[Any, Any], Any]

    def obligations(self) -> Iterator[Obligation]:
        arrival = self.arrival
        yield from unused(arrival, [self.pad])
        yield covers(arrival, self.pad)
        statement = f"it is a value combined with the pad `{self.pad.name}`, mod the pad's range"
        failure = (
            f"the draw `{self.pad.name}` does not always act as a one-time pad, so what "
            f"{arrival.receiver} reads may be biased by the secret. Reduce the sum mod the number "
            "that the pad is drawn below"
        )
        yield on_inputs(arrival, "uniform", statement, failure, self.conditions)

    def conditions(self, run: Run) -> Iterator[Any]:
        q = run.value(self.pad.below)
        bare = run.value(self.bare)
        padded = each(self.combine, bare, run.value(self.pad))
        if self.combine is operator.xor:
            yield q == 1 << (q - 1).bit_length()
            yield from (test for entry in entries_of(bare) for test in (entry >= 0, entry < q))
        else:
            padded = each(operator.mod, padded, q)
        yield from agreement(run.value(self.arrival.field), padded)

    def simulated(self, forger: Forger) -> Sequence[int]:
        q = forger.senders(self.pad.below)
        return [forger.randomness.below(q) for _ in range(forger.count)]

    def replacement(self) -> str:
        return f"new draws from the range of `{self.pad.name}`"

    def gist(self) -> str:
        return (
            f"Put random numbers in {self.arrival}. The pad `{self.pad.name}` already made every "
            "value equally likely, so nothing changes."
        )

    def reason(self) -> str:
        return f"the one-time pad `{self.pad.name}` makes each value in that range equally likely"

    def tells_apart(self, one: Run, other: Run) -> bool:
        return False


def inferred(arrival: Arrival) -> Iterator[Padded]:
    protocol = arrival.protocol
    for pad in walk([arrival.field.source], local=True):
        if not is_free_draw(pad, protocol):
            continue
        bare = replaced(arrival.field, {pad: zeroed(pad)})
        for combine in (operator.add, operator.sub, operator.xor):
            form = Padded(arrival, pad, bare, combine)
            if seems_true(protocol, form.conditions):
                yield form
