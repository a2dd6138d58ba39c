"""One run of the real engine, on numbers that are small enough to check by hand."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from blindchi._base.errors import UsageError
from blindchi._teaching.toy_runs import case_of, on_toy_keys
from blindchi.backends import SeededRandomness
from blindchi.engine import IncompatibleError, exchange
from blindchi.engine.tracing import TracedParty
from blindchi.simulators.runs.cases import RUN_FAILURES, Case, ProtocolUnderTest, are_ideal
from blindchi.simulators.runs.referee import refereed
from blindchi.spec import Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.nodes import Holder

_WIDEST_KEPT = 10**9
_SMALL_MASKS = 1000
_SMALL_FACTORS = 100


class Recording(NamedTuple):
    parties: Mapping[Holder, TracedParty]
    outputs: Mapping[Holder, Any]
    """As a referee would open them."""
    ideal: Mapping[Holder, Any]
    shrunken: Mapping[nodes.Node, int]
    """The draws that were kept small, and the bound of each in a real run on this key."""


class _Small(SeededRandomness):
    def many_below(self, bound: int, count: int) -> list[int]:
        return [self.below(_SMALL_MASKS) for _ in range(count)]

    def unit(self, modulus: int) -> int:
        return 2 + self.below(_SMALL_FACTORS - 2)


def recorded(protocol: Protocol, case: Case, seed: str, key_seed: str = "") -> Recording:
    """On the shortest key that gives the right outputs."""
    by_hand = case_of(protocol, {**protocol.lesson.by_hand, **dict(case.parameters)}, case.inputs)
    for own, widest in [(by_hand, _WIDEST_KEPT), (case, None)]:
        for under_test in on_toy_keys(protocol, key_seed):
            with suppress(IncompatibleError, *RUN_FAILURES):
                if recording := _if_right(under_test, own, seed, widest):
                    return recording
    raise UsageError(
        f"{protocol.name} does not give its ideal output. `blindchi audit` shows where."
    )


def _if_right(
    under_test: ProtocolUnderTest, case: Case, seed: str, widest: int | None
) -> Recording | None:
    carol, felix = under_test.parties(case, seed)
    parties = {Holder.CAROL: carol, Holder.FELIX: felix}
    clear = under_test.in_the_clear(case)
    small = _Small(seed)
    shrunken: dict[nodes.Node, int] = {}
    for draw in under_test.protocol.find(nodes.Draw):
        bound = clear.value(draw.support.below)
        if widest and bound > widest and draw.support.law != "other":
            sizes = {operand: clear.value(operand) for operand in draw.operands}
            parties[draw.holder].override(draw, draw.sample(small, sizes, clear.length(draw)))
            shrunken[draw] = bound
    exchange(carol, felix)
    for party in parties.values():
        party.output()  # The last step may draw.
    ideal = under_test.ideal_after(case, [carol, felix])
    if not are_ideal([carol, felix], ideal):
        return None
    outputs = {role.holder: own for role, own in refereed([carol, felix], ideal).items()}
    return Recording(parties, outputs, {role.holder: own for role, own in ideal.items()}, shrunken)
