"""Sizes to try: each parameter alone from small to huge, and then all together.

A line of sizes is climbed until its runs take too much work, which is counted by their entries.
"""

import time
from collections.abc import Iterable, Iterator
from functools import lru_cache
from types import CodeType, FunctionType
from typing import Any, NamedTuple

from blindchi.simulators.clear.concrete import ConcreteRun
from blindchi.simulators.clear.inputs import distinct
from blindchi.simulators.clear.scope import LENGTH_BITS, Scope, Shape
from blindchi.spec import Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.nodes import Holder, Parameter

_SMALL = [(1, 1, 1), (1, 2, 1), (2, 2, 1), (3, 2, 1), (2, 3, 2), (4, 2, 1), (4, 3, 2)]
_MOST_NUMBER_BITS = 1 << 15
_MOST_PUBLIC_WORK = 30_000
_MOST_SECONDS = 5
"""At one shape: a guard against a step whose work does not show in the size of its result."""
_MOST_CONSTANTS = 24
_LONGEST_LIST = 256
FULL_SHARE = 80


class Line(NamedTuple):
    shapes: list[Shape]
    share: int
    """How much work it deserves. Most goes to more rows, as they are what real runs have."""


def small_runs(scope: Scope) -> list[ConcreteRun]:
    """The few smallest shapes in the scope."""
    shapes = distinct(scope.shape(*sizes) for sizes in _SMALL)
    return [run for run in map(scope.run, shapes) if scope.admits(run)]


@lru_cache(maxsize=4)
def lines(scope: Scope) -> list[Line]:
    rungs = ladder(scope.protocol)
    bases = distinct([scope.shape(2, 2, 1), scope.shape(4, 3, 2), scope.shape(1, 1, 1)])
    found: list[Line] = []
    for base in bases:
        for shapes, has_more_rows in _moves(scope, base, rungs):
            share = 1 if base is not bases[0] else FULL_SHARE if has_more_rows else 8
            line = Line(distinct(shapes), share)
            if all(line.shapes != other.shapes for other in found):
                found.append(line)
    return found


def _moves(scope: Scope, base: Shape, rungs: list[int]) -> Iterator[tuple[list[Shape], bool]]:
    for parameter in scope.free:
        alone = [_with_value(scope, [parameter], base, rung) for rung in rungs]
        yield alone, scope.counts_rows(parameter)
        if parameter.many:
            lengths = (rung for rung in rungs if 1 <= rung <= _LONGEST_LIST)
            yield [_with_length(scope, parameter, base, length) for length in lengths], False
    if len(scope.free) > 1:
        yield [_with_value(scope, scope.free, base, rung) for rung in rungs], False


def climb_to(scope: Scope, goal: Shape, most_entries: int | None) -> Iterator[ConcreteRun]:
    """Through shapes that lead up to one, so that it is not tried if it is too large."""

    def capped(value: Any, limit: int) -> Any:
        if isinstance(value, tuple):
            return tuple(capped(entry, limit) for entry in value[:limit])
        return min(value, limit)

    def shape(limit: int) -> Shape:
        least = {parameter.name: max(limit, parameter.least) for parameter in scope.free}
        return {**goal, **{name: capped(goal[name], cap) for name, cap in least.items()}}

    return climb(scope, distinct([*map(shape, _powers()), goal]), most_entries)


def climb(
    scope: Scope, shapes: Iterable[Shape], most_entries: int | None = None
) -> Iterator[ConcreteRun]:
    """The shapes that are in the scope. With no `most_entries`, vectors may be any size."""
    for shape in shapes:
        start = time.process_time()
        run = scope.run(shape)
        if not scope.is_plannable(run):
            if is_heavy(run, start):
                return
            continue
        too_long = entries_in(run) > (most_entries or _MOST_PUBLIC_WORK)
        if too_long and most_entries:
            return
        if not scope.has_room(run, with_data=not too_long):
            return
        yield run
        if is_heavy(run, start):
            return


def entries_in(run: ConcreteRun) -> int:
    """A measure of the work in one whole run."""
    vectors = (node for node in run.protocol.graph if not isinstance(node, nodes.Claim))
    total = sum(run.length(node) for node in vectors if node.holder is not Holder.PUBLIC)
    tables = (node for node in run.protocol.find(nodes.Input) if node.length is None)
    return total + sum(run.value(node.rows) * len(run.value(node.levels)) for node in tables)


def work_in(run: ConcreteRun) -> int:
    """The same, for a run that has been made, and counting long numbers for more."""
    vectors = (value for value in run.values.values() if isinstance(value, list) and value)
    ends = ((len(vector), vector[-1]) for vector in vectors)
    return sum(
        size * (1 + last.bit_length() // 512) for size, last in ends if isinstance(last, int)
    )


def is_heavy(run: ConcreteRun, start: float) -> bool:
    if time.process_time() - start > _MOST_SECONDS:
        return True
    numbers = (value for value in run.values.values() if isinstance(value, int))
    longest = max((number.bit_length() for number in numbers), default=0)
    return longest > _MOST_NUMBER_BITS or work_in(run) > _MOST_PUBLIC_WORK


def _with_value(scope: Scope, parameters: list[Parameter], base: Shape, rung: int) -> Shape:
    shape = dict(base)
    for parameter in parameters:
        value = scope.clamped(parameter, rung)
        shape[parameter.name] = (*base[parameter.name][1:], value) if parameter.many else value
    return shape


def _with_length(scope: Scope, parameter: Parameter, base: Shape, length: int) -> Shape:
    entries = tuple(scope.clamped(parameter, 2 + position % 2) for position in range(length))
    return {**base, parameter.name: entries}


def _powers() -> list[int]:
    """Each at most doubles the last. Past any length, each at most doubles its bits."""
    return [1 << bits for bits in [*range(LENGTH_BITS + 1), *(64 << k for k in range(7))]]


def ladder(protocol: Protocol) -> list[int]:
    near_powers = {rung for power in _powers() for rung in (power - 1, power, power * 3 // 2)}
    defaults = [p.default for p in protocol.find(Parameter) if p.default is not None]
    written = [*defaults, *sorted(set(_constants(protocol)))[-_MOST_CONSTANTS:]]
    near_constants = {abs(value) + step for value in written for step in (-1, 0, 1)}
    return sorted({*range(9), *near_powers, *near_constants})


def _constants(protocol: Protocol) -> Iterator[int]:
    """The numbers written in the spec and its functions, at which its behaviour may change."""
    yield from (node.value for node in protocol.find(nodes.Constant))
    functions = [getattr(node, "function", None) for node in protocol.graph]
    pending = [*functions, *(output.function for output in protocol.outputs)]
    seen: set[int] = set()
    while pending:
        item = pending.pop()
        if isinstance(item, int):
            yield item
        elif isinstance(item, FunctionType) and id(item) not in seen:
            seen.add(id(item))
            codes = [item.__code__]
            for code in codes:
                codes += [value for value in code.co_consts if isinstance(value, CodeType)]
                pending += [*code.co_consts, *map(item.__globals__.get, code.co_names)]
