"""A plaintext that its receiver could work out from the output: it tells nothing new.

This covers the output itself, and the output under a mask of the receiver's own.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs

from blindchi.simulators.clear.run import Run
from blindchi.simulators.rules.context import Arrival
from blindchi.simulators.rules.inference import likely_moduli, readings, seems_true
from blindchi.simulators.rules.obligation import Obligation, broken, holds, on_inputs
from blindchi.simulators.rules.reason import Forger, Form
from blindchi.simulators.rules.recipes import Claimed, Recipe, WholeOutput, agreement
from blindchi.spec import Output
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import unclaimed


@attrs.frozen(eq=False)
class Determined(Form):
    recipe: Recipe

    def obligations(self) -> Iterator[Obligation]:
        arrival = self.arrival
        yield from in_time(arrival, self.recipe)
        if not isinstance(self.recipe, Claimed | WholeOutput):  # Those are checked as claims.
            failure = (
                f"{arrival.receiver} reads it with no mask of {arrival.sender}'s, and it does not "
                "always follow from the output. Mask it, or send only what the output tells"
            )
            yield on_inputs(arrival, "masked", f"it is {self.recipe}", failure, self.conditions)

    def conditions(self, run: Run) -> Iterator[Any]:
        field = self.arrival.field
        modulus = field.key and run.modulus(field.key)
        return agreement(run.value(field), self.recipe.on(run, field.holder), modulus)

    def simulated(self, forger: Forger) -> Sequence[int]:
        return forger.follow(self.recipe)

    def replacement(self) -> str:
        return str(self.recipe)

    def gist(self) -> str:
        return (
            f"Work out {self.arrival} from {self.arrival.receiver}'s own input and output. It is "
            "the very same value, so nothing changes."
        )

    def reason(self) -> str:
        return "that is what it holds, on every input and tape"


def is_exact(output: Output) -> bool:
    return isinstance(output.tolerance, nodes.Constant) and output.tolerance.value == 0


def stated(arrival: Arrival) -> Iterator[Determined]:
    """By the spec's own word."""
    output = arrival.protocol.output_of(arrival.receiver)
    if output and is_exact(output):
        result = unclaimed(output.value)
        if isinstance(result, nodes.Decrypt):
            result = unclaimed(result.source)
        if result is arrival.field:
            yield Determined(arrival, WholeOutput())
    for claim in arrival.claims_on(nodes.Decrypt):
        if isinstance(claim, nodes.Follows):
            yield Determined(arrival, Claimed(claim))


def inferred(arrival: Arrival) -> Iterator[Determined]:
    protocol = arrival.protocol
    moduli = [node for node in likely_moduli(protocol) if arrival.is_known(node)]
    for recipe in readings(protocol, arrival.field, arrival.known, [None, *moduli]):
        form = Determined(arrival, recipe)
        if seems_true(protocol, form.conditions):
            yield form


def in_time(arrival: Arrival, recipe: Recipe) -> Iterator[Obligation]:
    """The simulator must have a recipe's arguments before it makes the field up."""
    if not recipe.arguments:
        return
    statement = f"{arrival.receiver} can work out {recipe} before this field comes"
    if all(map(arrival.is_known, recipe.arguments)):
        yield holds(arrival, "masked", statement)
    else:
        failure = (
            f"the claim that it follows from the output needs this field, a later one, or a draw "
            f"that {arrival.receiver} has not used yet. Give it an argument from earlier fields"
        )
        yield broken(arrival, "masked", statement, failure)
