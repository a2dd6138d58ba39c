"""Each field of a protocol, with the reason why its receiver learns nothing from it.

The simulators act on that reason, and the prover asks whether it is justified.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import attrs

from blindchi.simulators.clear.run import Run
from blindchi.simulators.rules import blinded, determined, masked, padded, spaced, tossed
from blindchi.simulators.rules.context import Arrival, arrivals
from blindchi.simulators.rules.freshness import refreshed
from blindchi.simulators.rules.hidden import Hidden
from blindchi.simulators.rules.obligation import Obligation, is_broken
from blindchi.simulators.rules.reason import Form, differs
from blindchi.simulators.symbolic.vectors import any_holds
from blindchi.spec import Protocol
from blindchi.spec.ir import nodes


@attrs.frozen(eq=False)
class Decomposition:
    arrival: Arrival
    form: Form
    obligations: tuple[Obligation, ...]
    is_justified: bool
    """False if the graph alone shows that no reason applies. The form is then the nearest."""

    @property
    def round(self) -> int:
        return self.arrival.round

    @property
    def field(self) -> nodes.Received:
        return self.arrival.field

    @property
    def readable(self) -> bool:
        return self.arrival.readable

    def tells_apart(self, one: Run, other: Run) -> Any:
        """Whether two runs on one tape may look different here. It guides the hunt for twins."""
        is_sound = self.is_justified and all(
            condition is not False
            for obligation in self.obligations
            if not obligation.needs_inputs
            for condition in obligation.conditions(one)
        )
        if is_sound:
            return self.form.tells_apart(one, other)
        seen = [self.arrival, *self.arrival.read_before]
        return any_holds(differs(own.field, one, other) for own in seen)


@lru_cache(maxsize=32)
def decompose(protocol: Protocol) -> tuple[Decomposition, ...]:
    """Every field, in the order sent."""
    return tuple(map(_decomposed, arrivals(protocol)))


def _decomposed(arrival: Arrival) -> Decomposition:
    unjustified: list[tuple[Form, Obligation]] = []
    for form in _forms(arrival):
        obligations = list(form.obligations())
        fault = next(filter(is_broken, obligations), None)
        if fault is None:
            return Decomposition(arrival, form, (*refreshed(arrival), *obligations), True)
        unjustified.append((form, fault))
    form, fault = min(unjustified, key=lambda entry: _is_last_resort(entry[0]))
    return Decomposition(arrival, form, (*refreshed(arrival), fault), False)


def _forms(arrival: Arrival) -> Iterator[Form]:
    """The reasons that may apply, the likeliest first."""
    if not arrival.readable:
        yield Hidden(arrival)
    yield from determined.stated(arrival)
    sums = masked.candidates(arrival)
    products = [*tossed.inferred(arrival), *blinded.candidates(arrival)]
    # In r·x + m, an m that is drawn may be meant as the mask or as the message.
    yield from (form for form in sums if form.is_perfect or not products)
    yield from (form for form in products if form.is_drawn_mod_n)
    yield from sums
    yield from spaced.candidates(arrival)
    yield from padded.inferred(arrival)
    yield from determined.inferred(arrival)
    yield from products


def _is_last_resort(form: Form) -> bool:
    """Any field is a sum with no mask, so that says least about what was meant."""
    return isinstance(form, masked.Masked) and form.mask is None
