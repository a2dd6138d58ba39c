"""The sizes of which an audit speaks."""

import operator
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from typing import Any

from blindchi.engine import StepError
from blindchi.engine.sizes import settle
from blindchi.simulators.clear.concrete import ConcreteRun, OutOfScope
from blindchi.simulators.clear.inputs import columns_of, filled, highest, lowest
from blindchi.simulators.clear.run import Run, meaning, packed
from blindchi.simulators.clear.space import Spaces
from blindchi.simulators.symbolic.numbers import Symbol
from blindchi.simulators.symbolic.vectors import (
    Rows,
    Segments,
    all_hold,
    any_holds,
    each,
    flattened,
    length,
    summed,
)
from blindchi.spec import Output, Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import is_keyed, walk
from blindchi.spec.ir.nodes import Holder, Node, Parameter

LENGTH_BITS = 32
LONGEST = 1 << LENGTH_BITS

Shape = Mapping[str, Any]
"""A value for every parameter."""

Watched = nodes.Input | nodes.Decrypt | Output

CORNERS = [(Holder.CAROL, Holder.FELIX), (Holder.FELIX,), (Holder.CAROL,)]
"""Whose inputs are at their largest when wrapping is judged."""


class Scope:
    """Each parameter that is neither set nor for tuning varies by itself, from its least up.

    It ends at its declared most. Without one, a length ends at 2^32, and any other parameter where
    values outgrow the plaintext space. Sizes that the engine refuses are left out.
    `given` holds checked values: integers, and tuples of them.
    """

    def __init__(
        self,
        protocol: Protocol,
        spaces: Spaces,
        given: Mapping[str, Any],
        single: Collection[str] = (),
        ends: Mapping[str, int] | None = None,
    ) -> None:
        self.protocol = protocol
        self.spaces = spaces
        self.declared = protocol.find(Parameter)
        self.given = given
        self.single = single
        """The lists that are taken to have one entry."""
        self._ends = ends or {}
        self._has_room: dict[object, bool] = {}
        self.fixed: dict[str, Any] = {p.name: p.default for p in self.declared if p.tuning} | dict(
            given
        )
        self.free = [p for p in self.declared if p.name not in self.fixed]
        rows = [node.rows for node in protocol.find(nodes.Input)]
        self._rows = set(walk(rows))
        self._lengths = set(walk([*rows, *filter(None, (n.length for n in protocol.graph))]))

    def most(self, parameter: Parameter) -> int | None:
        if parameter.name in self._ends:
            return self._ends[parameter.name]
        if parameter.most is None and parameter in self._lengths:
            return max(LONGEST, parameter.least)
        return parameter.most

    def clamped(self, parameter: Parameter, value: int) -> int:
        most = self.most(parameter)
        return max(parameter.least, value if most is None else min(value, most))

    def shape(self, rows: int, others: int = 2, entries: int = 1) -> Shape:
        """Set what counts an input's rows, the other numbers, and the length of each list."""
        shape = dict(self.fixed)
        for parameter in self.free:
            value = self.clamped(parameter, rows if parameter in self._rows else others)
            if parameter.default is not None:
                value = parameter.default
            shape[parameter.name] = (value,) * entries if parameter.many else value
        return shape

    def counts_rows(self, parameter: Parameter) -> bool:
        return parameter in self._rows

    def at(self, shape: Shape) -> "Scope":
        return Scope(self.protocol, self.spaces, shape)

    def cut(self, ends: Mapping[str, int]) -> "Scope":
        """The part in which these parameters go no higher."""
        return Scope(self.protocol, self.spaces, self.given, self.single, ends)

    @property
    def has_fixed_rows(self) -> bool:
        return self._rows.isdisjoint(self.free)

    def run(self, shape: Shape) -> ConcreteRun:
        return ConcreteRun(self.protocol, self.spaces, shape)

    def admits(self, run: ConcreteRun) -> bool:
        return self.is_plannable(run) and self.has_room(run, with_data=True)

    def is_plannable(self, run: ConcreteRun) -> bool:
        try:
            return not settle(self.protocol, run.offers, run.value)
        except (OutOfScope, StepError):
            return False

    def has_room(self, run: ConcreteRun, *, with_data: bool) -> bool:
        """Whether nothing wraps on the largest inputs and draws."""
        if self.is_least(run):
            return True
        question = (*run.parameters.items(), with_data)
        if question not in self._has_room:
            items = [item for item in self.watched if with_data or isinstance(item, nodes.Input)]
            self._has_room[question] = _fit_at_the_corners(run, items)
        return self._has_room[question]

    def is_least(self, run: Run) -> Any:
        """Whether each parameter with no most is at its least.

        Such sizes are in the scope even if they wrap, so that the others keep their whole ranges.
        """
        unbounded = (parameter for parameter in self.free if self.most(parameter) is None)
        excesses = [summed(each(operator.sub, flattened(run.value(p)), p.least)) for p in unbounded]
        return all_hold(excess == 0 for excess in excesses)

    @cached_property
    def watched(self) -> list[Watched]:
        """What bounds a parameter that has no most. What wraps at any size is meant to."""
        if not self.spaces or all(self.most(parameter) is not None for parameter in self.free):
            return []
        protocol = self.protocol
        items: list[Watched] = [*protocol.find(nodes.Input)]
        items += [node for node in protocol.find(nodes.Decrypt) if not is_keyed(node)]
        items += [output for output in protocol.outputs if not is_keyed(*output.arguments)]
        unbounded = [parameter for parameter in self.free if self.most(parameter) is None]
        items = [item for item in items if not set(unbounded).isdisjoint(walk(_roots(item)))]
        small = self.run(self.shape(1, 1))
        with suppress(OutOfScope):
            return [item for item in items if _fit_at_the_corners(small, [item])]
        return []


def _roots(item: Watched) -> list[Node]:
    return list(item.arguments) if isinstance(item, Output) else [item]


def fits(run: Run, item: Watched) -> Any:
    """The condition for it not to outgrow the plaintext space."""
    bits = max(space.bits for space in run.spaces.values())
    if isinstance(item, Output):
        values = flattened(run.ideal(item.value.holder))
    elif isinstance(item, nodes.Input):
        values = flattened(run.value(item.levels))
    else:
        values = run.unordered(item.source)
        bits = run.spaces[item.source.key].bits if item.source.key else bits
    return _all_below(values, 1 << bits)


def _all_below(vector: Any, limit: int) -> Any:
    """Whether each number in it is, whatever its sign."""
    if isinstance(vector, Segments):
        return all_hold(_all_below(part, limit) for part in vector.parts)
    if isinstance(vector, Rows):  # Its one entry may stand for none.
        is_absent = [length(vector) == 0, vector.weight == 0]
        return any_holds([*is_absent, _all_below([vector.entry], limit)])
    numbers = [value for value in vector if isinstance(value, int | Fraction | Symbol)]
    return all_hold(test for value in numbers for test in (value < limit, -value < limit))


class _Corner(ConcreteRun):
    """Every draw is at its very largest, as in the prover's corners."""

    def step(self, node: Node) -> Any:
        return meaning(node, self)  # It relies on no claim.

    def plain(self, node: Node) -> Any:
        if not isinstance(node, nodes.Draw):
            return super().plain(node)
        support = node.support
        below, slots, width = map(self.value, (support.below, support.slots, support.width))
        self.require(below >= 1 and width >= 0, f"the draw {node.name!r} has no values")
        least = self.value(support.least) if support.least else 0
        return [least + packed([below - 1] * slots, width)] * self.length(node)


def _fit_at_the_corners(run: ConcreteRun, items: Sequence[Watched]) -> bool:
    computed = [item for item in items if not isinstance(item, nodes.Input)]
    if not all(fits(run, item) for item in items if isinstance(item, nodes.Input)):
        return False
    for corner in (_corner(run, high) for high in CORNERS if computed):
        for item in computed:
            with suppress(StepError):  # A run that fails is a finding, and so stays in scope.
                if not fits(corner, item):
                    return False
    return True


def _corner(run: ConcreteRun, high: Collection[Holder]) -> _Corner:
    inputs: dict[str, Any] = {}
    for holder in (Holder.CAROL, Holder.FELIX):
        inputs |= filled(columns_of(run, holder), highest if holder in high else lowest)
    corner = _Corner(run.protocol, run.spaces, run.parameters, inputs)
    corner.values = run.on(inputs).values
    return corner
