"""What each node means in the clear, written once for plain numbers and for symbols.

A ciphertext is its plaintext as a bare integer: it is reduced only when it is decrypted.
"""

import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import singledispatch
from itertools import accumulate, islice
from typing import Any

from blindchi.backends import Offers
from blindchi.engine import StepError
from blindchi.simulators.clear.space import Spaces
from blindchi.simulators.symbolic.numbers import Symbol, is_integer
from blindchi.simulators.symbolic.vectors import (
    all_hold,
    each,
    entries_of,
    joined,
    length,
    nearest_zero,
    summed,
)
from blindchi.spec import Output, Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import length_of, walk
from blindchi.spec.ir.nodes import Holder, KeyPair, Node


class Run(ABC):
    """Evaluates a node when it is asked for, and once. It need not be in the protocol's graph."""

    def __init__(self, protocol: Protocol, spaces: Spaces) -> None:
        self.protocol = protocol
        self.spaces = spaces
        self.values: dict[Node, Any] = {}
        self._ideals: dict[Holder, Any] = {}

    def value(self, root: Node) -> Any:
        if root not in self.values:
            for node in walk([root], self.values):
                self.values[node] = self.step(node)
        return self.values[root]

    def length(self, node: Node) -> Any:
        return self.value(length_of(node))

    def same_length(self, one: Node, other: Node) -> Any:
        return length_of(one) is length_of(other) or self.length(one) == self.length(other)

    def ideal(self, holder: Holder) -> Any:
        """That party's output by the ideal function, on this run's inputs and draws."""
        if holder not in self._ideals:
            output = self.protocol.output_of(holder)
            self._ideals[holder] = output and self.ideal_step(output)
        return self._ideals[holder]

    def learned(self, holder: Holder) -> Any:
        """The same as that party sees it, and so as its simulator does: None if it is encrypted."""
        return self.ideal(holder) if self.protocol.readable_output_of(holder) else None

    def stated(self, claim: nodes.Equals) -> Any:
        """What the claim's function gives."""

        def argument(node: Node) -> Any:
            if node.key is None or not isinstance(claim, nodes.Returns):
                return self.value(node)
            return each(nearest_zero, self.value(node), self.modulus(node.key))

        return self.call(claim.function, *map(argument, claim.arguments))

    def promises(self) -> list[Any]:
        return [
            self.call(output.promise, *map(self.value, output.arguments))
            for output in self.protocol.outputs
            if output.promise is not None
        ]

    @property
    def offers(self) -> dict[KeyPair, Offers]:
        return {key: space.offers for key, space in self.spaces.items()}

    def step(self, node: Node) -> Any:
        """A node's value. Its operands have theirs."""
        return meaning(node, self)

    def ideal_step(self, output: Output) -> Any:
        return self.call(output.function, *map(self.value, output.arguments))

    @abstractmethod
    def modulus(self, key: KeyPair) -> Any: ...

    @abstractmethod
    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Apply one of the spec's own functions."""

    @abstractmethod
    def require(self, condition: Any, fault: str) -> None:
        """The engine fails here unless the condition holds."""

    @abstractmethod
    def plain(self, node: Node) -> Any:
        """The value of an input, a draw, or a step on plaintexts."""

    @abstractmethod
    def shuffled(self, node: nodes.Shuffle) -> Any: ...

    @abstractmethod
    def group_sums(self, node: nodes.SumByGroup) -> Any: ...

    @abstractmethod
    def purity(self, step: nodes.Compute) -> Iterable[Any]:
        """Conditions for a step to depend on its arguments alone, and to change nothing."""

    @abstractmethod
    def totality(self, roots: Sequence[Node]) -> Iterable[Any]:
        """Conditions for the engine to evaluate these nodes without failing."""

    def first_failure(self, roots: Sequence[Node]) -> StepError | None:
        try:
            for root in roots:
                self.value(root)
        except StepError as error:
            return error
        return None

    def integers(self, operand: Node) -> Any:
        """The value of a vector, or of a scalar that stands for one."""
        value = self.values[operand]
        if operand.length is not None:
            return value
        self.require(is_integer(value), "arithmetic needs integers")
        return value if isinstance(value, Symbol) else int(value)

    def unordered(self, node: Node) -> Any:
        """A vector's entries, in any order."""
        return self.value(node)

    def runs(self, vector: Any, size: Any) -> list[Any]:
        """Cut a vector into parts of this size. The last may be short."""
        self.require(is_integer(size), "the length of a run must be an integer")
        self.require(size > 0, "a run must have one entry or more")
        if not isinstance(vector, list) and (length(vector) == size) in (True, 1):
            return [vector]
        return [vector[start : start + size] for start in range(0, len(vector), size)]


@singledispatch
def meaning(node: Node, run: Run) -> Any:
    if node.key is not None or node.needs_secret_key:
        raise TypeError(f"a run in the clear has no rule for {type(node).__name__} nodes")
    return run.plain(node)


@meaning.register
def _same(
    node: nodes.Received | nodes.Dealt | nodes.Claim | nodes.Encrypt | nodes.Refresh, run: Run
) -> Any:
    return run.values[node.source]


@meaning.register
def _plaintext_bits(node: nodes.PlaintextBits, run: Run) -> int:
    return run.spaces[node.of].bits


@meaning.register
def _modulus(node: nodes.Modulus, run: Run) -> Any:
    return run.modulus(node.of)


@meaning.register
def _decrypt(node: nodes.Decrypt, run: Run) -> Any:
    return residues(run, node.source)


@meaning.register
def _count_zeros(node: nodes.CountZeros, run: Run) -> Any:
    zeros = zero_flags(run, node.source)
    size = run.values[node.run]
    if isinstance(size, int) and size == 1:
        return zeros
    return [summed(part) for part in run.runs(zeros, size)]


@meaning.register
def _add(node: nodes.Add, run: Run) -> Any:
    return each(operator.add, run.values[node.source], run.integers(node.addend))


@meaning.register
def _scale(node: nodes.Scale, run: Run) -> Any:
    return each(operator.mul, run.values[node.source], run.integers(node.scalar))


@meaning.register
def _take(node: nodes.Take, run: Run) -> Any:
    vector = run.values[node.source]
    indices = run.values[node.indices]
    size = length(vector)
    inside = all_hold(test for index in entries_of(indices) for test in (index >= 0, index < size))
    run.require(inside, "take: no such index")
    return [vector[index] for index in indices]


@meaning.register
def _shuffle(node: nodes.Shuffle, run: Run) -> Any:
    return run.shuffled(node)


@meaning.register
def _concatenate(node: nodes.Concatenate, run: Run) -> Any:
    parts = [run.values[part] for part in node.parts]
    return parts[0] if len(parts) == 1 else joined(parts)


@meaning.register
def _sum(node: nodes.Sum, run: Run) -> Any:
    return [summed(run.values[node.source])]


@meaning.register
def _sums_before(node: nodes.SumsBefore, run: Run) -> Any:
    parts = run.runs(run.values[node.source], run.values[node.run])
    return [total for part in parts for total in accumulate(part[:-1], initial=0)]


@meaning.register
def _sum_by_group(node: nodes.SumByGroup, run: Run) -> Any:
    return run.group_sums(node)


@meaning.register
def _pack(node: nodes.Pack, run: Run) -> Any:
    width = run.values[node.width]
    run.require(width >= 0, "pack: the width is negative")
    return [
        packed(part, width) for part in run.runs(run.values[node.source], run.values[node.slots])
    ]


@meaning.register
def _products(node: nodes.Products, run: Run) -> Any:
    """The sum of each run of products."""
    vector = run.values[node.source]
    scalars = run.values[node.scalars]
    sizes = run.values[node.per]
    bits = run.values[node.bits]
    lengths = [length(scalars) == length(vector), length(vector) == summed(sizes)]
    run.require(all_hold([*lengths, *(size >= 0 for size in sizes)]), "combine: the lengths differ")
    limit = 1 << bits
    fits = all_hold(test for k in entries_of(scalars) for test in (k < limit, -k < limit))
    run.require(fits, "combine: a scalar exceeds its bits")
    products = each(operator.mul, vector, scalars)
    if len(sizes) == 1:
        return [summed(products)]
    remaining = iter(products)
    return [summed(list(islice(remaining, size))) for size in sizes]


@meaning.register
def _combine(node: nodes.Combine, run: Run) -> Any:
    parts = [run.values[part] for part in node.parts]
    run.require(len(set(map(len, parts))) == 1, "combine: the terms differ in their runs")
    return [summed(same_run) for same_run in zip(*parts, strict=False)]


def residues(run: Run, node: Node) -> Any:
    """The plaintexts as one who can read them sees them."""
    if node.key is None:
        return run.value(node)
    return each(operator.mod, run.value(node), run.modulus(node.key))


def zero_flags(run: Run, node: Node) -> Any:
    """1 for each plaintext that is 0, and 0 for the rest."""
    return each(lambda residue: (residue == 0) * 1, residues(run, node))


def packed(digits: Iterable[Any], width: Any) -> Any:
    return summed([digit << slot * width for slot, digit in enumerate(digits)])


def signed_sum(run: Run, terms: Sequence[tuple[int, Node]]) -> Any:
    signs = [sign for sign, _ in terms]

    def add(*entries: Any) -> Any:
        return summed([sign * entry for sign, entry in zip(signs, entries, strict=True)])

    return each(add, *(run.value(node) for _, node in terms))
