"""A plaintext that its receiver could work out from the output: it tells nothing new.

This covers the output itself, and the output under a mask of the receiver's own.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs

from blindchi.simulators.clear.run import Run
from blindchi.simulators.rules.context import FieldInContext
from blindchi.simulators.rules.inference import likely_moduli, readings, seems_true
from blindchi.simulators.rules.obligation import Obligation, Rule, broken, holds, on_inputs
from blindchi.simulators.rules.reason import Reason, SimulatorTools
from blindchi.simulators.rules.recipes import Claimed, Recipe, WholeOutput, agreement
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import unclaimed


@attrs.frozen(eq=False)
class Determined(Reason):
    recipe: Recipe

    def obligations(self) -> Iterator[Obligation]:
        context = self.context
        yield from in_time(context, self.recipe)
        if not isinstance(self.recipe, Claimed | WholeOutput):  # Those are checked as claims.
            failure = (
                f"{context.receiver} reads it with no mask of {context.sender}'s, and it does not "
                "always follow from the output. Mask it, or send only what the output tells"
            )
            yield on_inputs(context, Rule.MASKED, f"it is {self.recipe}", failure, self.conditions)

    def conditions(self, run: Run) -> Iterator[Any]:
        field = self.context.field
        modulus = field.key and run.modulus(field.key)
        return agreement(run.value(field), self.recipe.on(run, field.holder), modulus)

    def simulated(self, tools: SimulatorTools) -> Sequence[int]:
        return tools.follow(self.recipe)

    def replacement(self) -> str:
        return str(self.recipe)

    def gist(self) -> str:
        return (
            f"Work out {self.context} from {self.context.receiver}'s own input and output. It is "
            "the very same value, so nothing changes."
        )

    def justification(self) -> str:
        return "that is what it holds, on every input and tape"


def stated(context: FieldInContext) -> Iterator[Determined]:
    """By the spec's own word."""
    output = context.protocol.readable_output_of(context.receiver)
    if output and nodes.is_zero(output.tolerance):
        result = unclaimed(output.value)
        if isinstance(result, nodes.Decrypt):
            result = unclaimed(result.source)
        if result is context.field:
            yield Determined(context, WholeOutput())
    for claim in context.claims_on(nodes.Decrypt):
        if isinstance(claim, nodes.Follows):
            yield Determined(context, Claimed(claim))


def inferred(context: FieldInContext) -> Iterator[Determined]:
    protocol = context.protocol
    moduli = [node for node in likely_moduli(protocol) if context.is_known(node)]
    for recipe in readings(protocol, context.field, context.known, [None, *moduli]):
        reason = Determined(context, recipe)
        if seems_true(protocol, reason.conditions):
            yield reason


def in_time(context: FieldInContext, recipe: Recipe) -> Iterator[Obligation]:
    """The simulator must have a recipe's arguments before it makes the field up."""
    if not recipe.arguments:
        return
    statement = f"{context.receiver} can work out {recipe} before this field comes"
    if all(map(context.is_known, recipe.arguments)):
        yield holds(context, Rule.MASKED, statement)
    else:
        failure = (
            f"the claim that it follows from the output needs this field, a later one, or a draw "
            f"that {context.receiver} has not used yet. Give it an argument from earlier fields"
        )
        yield broken(context, Rule.MASKED, statement, failure)
