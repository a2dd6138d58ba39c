"""All the statistical distances in one party's view, together."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import islice
from math import ceil, log2
from typing import Any

import attrs

from blindchi.backends import Packing
from blindchi.engine.division import taken_as_units
from blindchi.simulators.clear.concrete import ConcreteRun
from blindchi.simulators.clear.inputs import samples
from blindchi.simulators.clear.run import Run
from blindchi.simulators.clear.space import Spaces
from blindchi.simulators.clear.witness import counted
from blindchi.simulators.rules.blinded import chance_of_no_unit
from blindchi.simulators.rules.context import FieldInContext
from blindchi.simulators.rules.obligation import Obligation, Rule
from blindchi.simulators.rules.reason import Reason
from blindchi.simulators.symbolic.vectors import summed
from blindchi.spec import Protocol
from blindchi.spec.ir.nodes import Answer, Holder, Received

SECURITY = 40
_CORNERS = 4


@attrs.frozen(eq=False)
class Width:
    party: Holder
    reasons: Sequence[Reason]
    """Those of the party's fields that are inexact, and break no other rule."""

    def distance(self, run: Run) -> Any:
        parts = [reason.distance(run) for reason in self.reasons]
        return summed([cost_of_units(run), cost_of_floods(run, self.party), *parts])

    @property
    def needs_inputs(self) -> bool:
        return any(reason.distance_needs_inputs for reason in self.reasons)

    def obligation(self) -> Obligation:
        return Obligation(
            rule=Rule.WIDE_ENOUGH,
            statement=f"all the masks in {self.party}'s view are within 2^-{SECURITY} of perfect",
            failure=self._failure,
            conditions=lambda run: [self.distance(run) <= Fraction(1, 1 << SECURITY)],
            needs_inputs=self.needs_inputs,
            party=self.party,
            culprit=self._narrowest,
        )

    def _narrowest(self, run: Run) -> FieldInContext | None:
        return (
            max(self.reasons, key=lambda reason: reason.distance(run)).context
            if self.reasons
            else None
        )

    def _runs_like(self, run: Run) -> Iterator[Run]:
        """The smallest run that shows a mask to be narrow does not show by how much."""
        yield run
        if self.needs_inputs and isinstance(run, ConcreteRun):
            corners = (run.on(inputs, run.tape) for inputs in islice(samples(run, 0), _CORNERS))
            for corner in corners:
                if corner.keeps_its_promises() and not corner.first_failure(run.protocol.roots):
                    yield corner

    def _failure(self, run: Run) -> str:
        distance = max(map(self.distance, self._runs_like(run)))
        chance = power_of_two(min(distance, Fraction(1)))
        if 2 * cost_of_units(run) >= distance:
            return (
                f"a factor that is uniform mod N has no inverse with a chance of up to {chance}, "
                "which is not negligible on this backend. Draw it with .unit"
            )
        if cost_of_floods(run, self.party) >= Fraction(1, 1 << SECURITY):
            return (
                f"the floods of so many answers leave a distance of up to {chance}, above "
                f"2^-{SECURITY}. Join some of the operations on vectors into one"
            )
        lacking = int(distance * (1 << SECURITY)).bit_length()
        return (
            f"the mask is too narrow for the value under it, so the size of what {self.party} "
            f"reads tells of that value. The advantage may reach {chance}, above 2^-{SECURITY}. "
            f"Make the mask {counted(lacking, 'bit')} wider at these sizes, or declare the sizes "
            "that you mean with most=, or tuning=True on a security parameter"
        )


def cost_of_units(run: Run) -> Any:
    """Of taking some uniform draws to be units: once in the real run, and once in the simulated."""
    draws = taken_as_units(run.protocol).items()
    return summed(
        [2 * run.length(draw) * chance_of_no_unit(run.spaces[key]) for draw, key in draws]
    )


def flooded(protocol: Protocol, spaces: Spaces, party: Holder) -> dict[Received, Packing]:
    """The party's fields that are answers of a packed scheme, each with what that claims."""
    return {
        field: packing
        for field in protocol.find(Received)
        if field.holder is party and field.key and (packing := spaces[field.key].offers.packing)
        if isinstance(field.source, Answer)
    }


def cost_of_floods(run: Run, party: Holder) -> Fraction:
    claims = flooded(run.protocol, run.spaces, party).values()
    return sum((Fraction(1, 1 << packing.security) for packing in claims), Fraction(0))


def power_of_two(value: Fraction | int) -> str:
    """Rounded up, so that a bound stays one."""
    if value <= 0 or value == 1:  # Only a false claim makes a distance negative.
        return str(max(value, 0))
    exponent = log2(value.numerator) - log2(value.denominator)
    return f"2^{ceil(10 * exponent) / 10:g}"
