"""The plainest quantity by which a party tells two inputs apart, sought on real runs."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial
from math import gcd
from operator import eq, itemgetter, le, mul
from typing import Any, NamedTuple

from blindchi._teaching.names import Names
from blindchi._teaching.values import abbreviated, signed
from blindchi.simulators.runs.cases import Case, ProtocolUnderTest
from blindchi.simulators.search.readings import Opened, plaintext_readings, plaintexts_in
from blindchi.simulators.search.replay import OpenView
from blindchi.simulators.search.statistics import fisher
from blindchi.simulators.symbolic.vectors import centred
from blindchi.spec.ir import nodes
from blindchi.spec.ir.nodes import Holder, Received

RUNS = 60
_SIGNIFICANCE = 1e-6
_AS_GOOD = 0.15
"""How much less of a gap will do for a plainer quantity."""
_MOST_MIXED = 12
_MULTIPLIERS = 2000


class Quantity(NamedTuple):
    field: Received
    name: str
    """A formula, or nothing if it is whether a guess at A gives the very same ciphertexts."""
    of: Callable[[OpenView], int]


class Tell(NamedTuple):
    quantity: Quantity
    test: Callable[[int, int], bool]
    bound: int
    means: int
    """The input to guess if the test passes: 0 for A, and 1 for B."""
    wins: int = 0
    """Of 2·RUNS games, on other runs than those that suggested it."""

    def guess(self, view: OpenView) -> int:
        return self.means if self.test(self.quantity.of(view), self.bound) else 1 - self.means

    def shown(self, view: OpenView) -> str:
        value = self.quantity.of(view)
        return abbreviated(value) if self.quantity.name else ["no", "yes"][value]

    @property
    def rule(self) -> str:
        then = f"guess {'AB'[self.means]}, and otherwise {'BA'[self.means]}"
        if not self.quantity.name:
            return f"If it is {'' if self.bound else 'not '}the very same ciphertext, {then}."
        relation = "is" if self.test is eq else "is at most"
        return f"If `{self.quantity.name}` {relation} {abbreviated(self.bound)}, {then}."


def view_of(under_test: ProtocolUnderTest, case: Case, viewer: Holder, seed: str) -> OpenView:
    parties = under_test.played(case, f"{case.inputs}/{seed}")
    return next(OpenView(party) for party in parties if party.role.holder is viewer)


def is_rebuilt(field: Received, guess: Mapping[str, Any], view: OpenView) -> bool:
    """Whether the peer's work on a guess at the peer's input gives the very same ciphertexts."""
    redone = view.redo(guess)
    return field in redone and redone[field] == view.values[field]


def tell_between(
    under_test: ProtocolUnderTest, cases: Sequence[Case], field: Received, *, in_ciphertext: bool
) -> Tell | None:
    def views(pool: str) -> list[list[OpenView]]:
        seeds = [f"{pool}/{run}" for run in range(RUNS)]
        return [[view_of(under_test, case, field.holder, own) for own in seeds] for case in cases]

    sides = views("sought")
    if not all(field in view.values for side in sides for view in side):
        return None
    if in_ciphertext:
        guess = cases[0].of(field.holder.peer)
        quantities = [Quantity(field, "", partial(is_rebuilt, field, guess))]
    else:
        quantities = [*_readings(field, sides), *_mixes(field, sides[0])]
    scored = [max(_tests(own, sides), key=itemgetter(0)) for own in quantities]
    best = max((gap for gap, _ in scored), default=0)
    tell = next((own for gap, own in scored if gap >= best - _AS_GOOD), None)
    if tell is None:
        return None
    as_A, as_B = (sum(tell.guess(view) == 0 for view in side) for side in views("confirmed"))
    is_confirmed = fisher(as_A, as_B, RUNS) < _SIGNIFICANCE
    return tell._replace(wins=as_A + RUNS - as_B) if is_confirmed else None


def _tests(quantity: Quantity, sides: Sequence[Sequence[OpenView]]) -> Iterator[tuple[float, Tell]]:
    """Each with its gap."""
    A, B = ([*map(quantity.of, side)] for side in sides)
    common = [value for value, _ in Counter(A + B).most_common(2)]
    ordered = sorted({*A, *B})
    cuts = map(_roundest, ordered, ordered[1:])
    for test, bound in [*((eq, value) for value in common), *((le, cut) for cut in cuts)]:
        gap = (sum(test(own, bound) for own in A) - sum(test(own, bound) for own in B)) / RUNS
        yield abs(gap), Tell(quantity, test, bound, means=int(gap < 0))


def _roundest(low: int, high: int) -> int:
    """From `low` up to just below `high`."""
    steps = (int(10**digits) for digits in reversed(range(len(str(high - low)) + 1)))
    return next(cut for step in steps if (cut := (high - 1) // step * step) >= low)


def _readings(field: Received, sides: Sequence[Sequence[OpenView]]) -> list[Quantity]:
    """The audit's own, with the plainest first."""
    parts = sides[0][0].fields
    names = Names(sides[0][0].plan.protocol)
    called: dict[object, str] = {(part.round, part.field.name): names[part.field] for part in parts}
    [place] = ((part.round, field.name) for part in parts if part.field is field)

    def as_on_the_page(own: Opened) -> Opened:
        name = own.name.replace(own.place.field or "", called[own.place[:2]], 1)
        return own._replace(name=name, values=signed(own.values, [own.modulus]))

    @cache
    def readings(view: OpenView) -> dict[str, int]:
        every = plaintext_readings(map(as_on_the_page, plaintexts_in(view)))
        found = [(own, value) for own, value in every if own.place[:2] == place]
        parities = {f"{own.what} mod 2": value % 2 for own, value in found if own.kind == "bits"}
        return {own.what: value for own, value in found} | parities

    def read(name: str, view: OpenView) -> int:
        return readings(view).get(name, 0)

    return [Quantity(field, name, partial(read, name)) for name in readings(sides[0][0])]


def _mixes(field: Received, views: Sequence[OpenView]) -> Iterator[Quantity]:
    """Sums of multiples of its entries that no run changes, as where there are too few masks."""
    modulus = _modulus_of(field, views[0])
    if not modulus or not 2 < len(views[0].values[field]) <= _MOST_MIXED:
        return
    first, *others = (view.plaintexts(field) for view in views)
    mixes = [[int(i == k) for i in range(len(first))] for k in range(len(first))]
    for entries in others:
        changes = [own - old for own, old in zip(entries, first, strict=True)]
        mixes = _unmoved(mixes, changes, modulus)
    called = Names(views[0].plan.protocol)[field]
    for mix in mixes:
        multiples = ([centred(k * own, modulus) for own in mix] for k in range(1, _MULTIPLIERS))
        small = min(filter(any, multiples), key=lambda own: max(map(abs, own)))
        terms = [f"{own}·{called}[{place}]" for place, own in enumerate(small) if own]
        name = f"({' + '.join(terms)}) mod {abbreviated(modulus)}".replace("+ -", "− ")
        yield Quantity(field, name.replace("-", "−"), partial(_mixed, field, small, modulus))


def _unmoved(mixes: list[list[int]], changes: Sequence[int], modulus: int) -> list[list[int]]:
    """One step of Gaussian elimination."""
    moves = [sum(map(mul, mix, changes)) % modulus for mix in mixes]
    pivot = next((k for k, move in enumerate(moves) if gcd(move, modulus) == 1), None)
    if pivot is None:
        return [mix for mix, move in zip(mixes, moves, strict=True) if not move]
    unit = [own * pow(moves[pivot], -1, modulus) for own in mixes[pivot]]
    return [
        [(own - move * part) % modulus for own, part in zip(mix, unit, strict=True)]
        for k, (mix, move) in enumerate(zip(mixes, moves, strict=True))
        if k != pivot
    ]


def _mixed(field: Received, mix: Sequence[int], modulus: int, view: OpenView) -> int:
    return int(centred(sum(map(mul, mix, view.plaintexts(field))), modulus))


def _modulus_of(field: Received, view: OpenView) -> int:
    """For plaintexts, their range stands in for one."""
    if field.key:
        return view.modulus(field) if field.key.owner is field.holder else 0
    if not isinstance(field.source, nodes.Within):
        return 0
    return int(view.plan.value(field.source.high, lambda key: view.public_keys[key].modulus)) + 1
