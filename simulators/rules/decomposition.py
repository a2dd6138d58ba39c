"""Each field of a protocol, with the reason why its receiver learns nothing from it.

The simulators act on that reason, and the prover asks whether it is justified.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import attrs

from blindchi.simulators.clear.run import Run
from blindchi.simulators.rules import blinded, determined, masked, padded, spaced, tossed
from blindchi.simulators.rules.context import FieldInContext, fields_in_context
from blindchi.simulators.rules.freshness import refreshed
from blindchi.simulators.rules.hidden import Hidden
from blindchi.simulators.rules.obligation import Obligation, is_broken
from blindchi.simulators.rules.reason import Reason, differs
from blindchi.simulators.symbolic.vectors import any_holds
from blindchi.spec import Protocol
from blindchi.spec.ir import nodes


@attrs.frozen(eq=False)
class Decomposition:
    context: FieldInContext
    reason: Reason
    obligations: tuple[Obligation, ...]
    is_justified: bool
    """False if the graph alone shows that none applies. `reason` is then the nearest."""

    @property
    def round(self) -> int:
        return self.context.round

    @property
    def field(self) -> nodes.Received:
        return self.context.field

    @property
    def readable(self) -> bool:
        return self.context.readable

    def tells_apart(self, one: Run, other: Run) -> Any:
        """Whether two runs on one tape may look different here. It guides the hunt for twins."""
        is_sound = self.is_justified and all(
            condition is not False
            for obligation in self.obligations
            if not obligation.needs_inputs
            for condition in obligation.conditions(one)
        )
        if is_sound:
            return self.reason.tells_apart(one, other)
        seen = [self.context, *self.context.read_before]
        return any_holds(differs(context.field, one, other) for context in seen)


@lru_cache(maxsize=32)
def decompose(protocol: Protocol) -> tuple[Decomposition, ...]:
    """Every field, in the order sent."""
    return tuple(map(_decomposed, fields_in_context(protocol)))


def _decomposed(context: FieldInContext) -> Decomposition:
    unjustified: list[tuple[Reason, Obligation]] = []
    for reason in _reasons(context):
        obligations = list(reason.obligations())
        fault = next(filter(is_broken, obligations), None)
        if fault is None:
            return Decomposition(context, reason, (*refreshed(context), *obligations), True)
        unjustified.append((reason, fault))
    reason, fault = min(unjustified, key=lambda entry: _is_last_resort(entry[0]))
    return Decomposition(context, reason, (*refreshed(context), fault), False)


def _reasons(context: FieldInContext) -> Iterator[Reason]:
    """The reasons that may apply, the likeliest first."""
    if not context.readable:
        yield Hidden(context)
    yield from determined.stated(context)
    sums = masked.candidates(context)
    products = [*tossed.inferred(context), *blinded.candidates(context)]
    # In r·x + m, an m that is drawn may be meant as the mask or as the message.
    yield from (reason for reason in sums if reason.is_perfect or not products)
    yield from (reason for reason in products if reason.is_drawn_mod_n)
    yield from sums
    yield from spaced.candidates(context)
    yield from padded.inferred(context)
    yield from determined.inferred(context)
    yield from products


def _is_last_resort(reason: Reason) -> bool:
    """Any field is a sum with no mask, so that says least about what was meant."""
    return isinstance(reason, masked.Masked) and reason.mask is None
