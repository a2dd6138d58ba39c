"""Ways for a party to work a value out from its output, and from what else it knows."""

import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import attrs

from blindchi.simulators.clear.run import Run
from blindchi.simulators.symbolic.vectors import each, entries_of, flattened, length, select
from blindchi.spec.ir import nodes
from blindchi.spec.ir.nodes import Holder, Node

Caller = Callable[..., Any]
"""Applies one of the spec's functions to arguments."""


class Recipe(ABC):
    @property
    @abstractmethod
    def arguments(self) -> Sequence[Node]: ...

    @abstractmethod
    def result(self, output: Any, arguments: Sequence[Any], call: Caller) -> Any:
        """A vector."""

    def on(self, run: Run, holder: Holder) -> Any:
        return self.result(run.learned(holder), [*map(run.value, self.arguments)], run.call)


class WholeOutput(Recipe):
    arguments = ()

    def __str__(self) -> str:
        return "the output"

    def result(self, output: Any, arguments: Sequence[Any], call: Caller) -> Any:
        return flattened(output)


@attrs.frozen
class Claimed(Recipe):
    claim: nodes.Encodes | nodes.Follows | nodes.Reveals

    def __str__(self) -> str:
        return f"{self.claim.function.__name__}(output)"

    @property
    def arguments(self) -> Sequence[Node]:
        return nodes.claimed_arguments(self.claim)

    def result(self, output: Any, arguments: Sequence[Any], call: Caller) -> Any:
        return flattened(call(self.claim.function, output, *arguments))


@attrs.frozen
class ReadOff(Recipe):
    """For a value that enters the output by addition: take away what the output is without it."""

    baseline: Node
    size: Node
    start: int | None
    """Where its entries begin among the output's, or None if they are all of them."""
    sign: int
    modulus: Node | None

    def __str__(self) -> str:
        return "the output less what the party itself adds to it"

    @property
    def arguments(self) -> Sequence[Node]:
        return [self.baseline, self.size, *filter(None, [self.modulus])]

    def result(self, output: Any, arguments: Sequence[Any], call: Caller) -> Any:
        baseline, size, *moduli = arguments
        ends = [_part(value, self.start, size) for value in (output, baseline)]
        values = each(operator.sub, *ends[:: self.sign])
        return each(operator.mod, values, *moduli) if moduli else values


@attrs.frozen
class ZeroWhereEqual(Recipe):
    """For a test whose result is the output: it was 0 if the output is what a 0 would give."""

    baseline: Node

    def __str__(self) -> str:
        return "the output"

    @property
    def arguments(self) -> Sequence[Node]:
        return [self.baseline]

    def result(self, output: Any, arguments: Sequence[Any], call: Caller) -> Any:
        return each(_zero_if_equal, flattened(output), flattened(arguments[0]))


def agreement(actual: Any, expected: Any, modulus: Any = None, error: Any = 0) -> Iterator[Any]:
    """Conditions for two vectors to be the same, mod the modulus and but for so much."""
    same_length = length(actual) == length(expected)
    yield same_length
    if same_length is False:
        return
    for gap in entries_of(each(operator.sub, actual, expected)):
        if modulus is None:
            yield gap == 0
        elif isinstance(error, int) and error == 0:
            yield gap % modulus == 0
        else:
            yield (gap + error) % modulus <= 2 * error


def _part(value: Any, start: int | None, size: Any) -> Any:
    entries = flattened(value)
    return entries if start is None else entries[start : start + size]


def _zero_if_equal(entry: Any, baseline: Any) -> Any:
    return select(entry == baseline, 0, None)
