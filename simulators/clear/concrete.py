"""A run in the clear on given inputs and a given tape."""

import enum
from collections.abc import Callable, Hashable, Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import is_dataclass
from functools import lru_cache
from itertools import chain
from numbers import Number
from operator import index
from random import Random
from typing import Any

import attrs
import numpy as np
from gmpy2 import gcd

from blindchi.backends import Randomness
from blindchi.engine import StepError
from blindchi.engine.division import taken_as_units
from blindchi.engine.evaluator import checked_groups
from blindchi.engine.plaintext import evaluate_plain
from blindchi.engine.sizes import public_nodes
from blindchi.simulators._errors import AuditError
from blindchi.simulators.clear.run import Run, packed
from blindchi.simulators.clear.space import Spaces
from blindchi.spec import Output, Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import is_keyed
from blindchi.spec.ir.nodes import Holder, KeyPair, Node

_NEGLIGIBLE_BITS = 40
_AIM_BITS = 8


class OutOfScope(Exception):
    """The engine would refuse these sizes."""


class Lean(enum.Enum):
    LOW = enum.auto()
    HIGH = enum.auto()


@attrs.frozen
class SeededTape:
    """How the draws fall. Each follows from the seed and its own node."""

    seed: int | str = 0
    lean: Lean | None = None
    aims: Mapping[Node, Sequence[int]] = attrs.field(factory=dict)
    """Values to come near, slot by slot. Each list is repeated if it is short."""


class ConcreteRun(Run):
    """With no inputs, it serves for public values alone."""

    def __init__(
        self,
        protocol: Protocol,
        spaces: Spaces,
        parameters: Mapping[str, Any],
        inputs: Mapping[str, Any] | None = None,
        tape: SeededTape | None = None,
    ) -> None:
        super().__init__(protocol, spaces)
        self.parameters = parameters
        self.inputs = inputs or {}
        self.tape = tape or SeededTape()

    def on(self, inputs: Mapping[str, Any], tape: SeededTape | None = None) -> "ConcreteRun":
        """Another run at the same sizes."""
        other = ConcreteRun(self.protocol, self.spaces, self.parameters, inputs, tape)
        other.values = {n: self.values[n] for n in public_nodes(self.protocol) if n in self.values}
        return other

    def keeps_its_promises(self) -> bool:
        try:
            return all(self.promises())
        except StepError:
            return True  # A promise that fails excuses nothing.

    def modulus(self, key: KeyPair) -> int:
        return self.spaces[key].modulus

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return function(*arguments)
        except Exception as error:
            raise StepError(f"{function.__name__} fails with {error!r}") from error

    def step(self, node: Node) -> Any:
        """After a claim that holds mod N, go on with its numbers, as a run on symbols does."""
        value = super().step(node)
        if isinstance(node, nodes.Equals) and node.key is not None:
            modulus = self.modulus(node.key)
            with suppress(StepError, TypeError, ValueError):  # The claim's obligation shows these.
                pairs = zip(value, map(index, self.stated(node)), strict=True)
                return [entry if (entry - stated) % modulus else stated for entry, stated in pairs]
        return value

    def ideal_step(self, output: Output) -> Any:
        try:
            return super().ideal_step(output)
        except StepError as error:
            sizes = ", ".join(f"{name} = {value}" for name, value in self.parameters.items())
            raise AuditError(
                f"the ideal function {error} at {sizes or 'its sizes'}. Define it for every input"
            ) from error

    def require(self, condition: Any, fault: str) -> None:
        if not condition:
            raise StepError(fault)

    def plain(self, node: Node) -> Any:
        match node:
            case nodes.Parameter():
                return self.parameters[node.name]
            case nodes.Input():
                return self._codes(node)
            case nodes.Draw():
                return self._draw(node)
        try:
            return evaluate_plain(node, self.values)
        except StepError as error:
            if node.holder is Holder.PUBLIC and not is_keyed(node):
                raise OutOfScope from error
            raise

    def shuffled(self, node: nodes.Shuffle) -> list[int]:
        parts = self.runs(self.values[node.source], self.values[node.run])
        return list(chain.from_iterable(map(self._source(node).shuffled, parts)))

    def group_sums(self, node: nodes.SumByGroup) -> list[int]:
        vector = self.values[node.source]
        counts = self.values[node.counts]
        parts = self.values[node.parts]
        if parts == 0:
            return []
        groups = checked_groups(self.values[node.groups], counts, len(vector), parts)
        size = len(vector) // parts
        result = []
        for part in range(parts):
            for codes, count in zip(groups.tolist(), counts, strict=True):
                sums = [0] * (count + 1)
                for code, entry in zip(codes, vector[part * size : (part + 1) * size], strict=True):
                    sums[code] += entry
                result += sums[:-1]
        return result

    def purity(self, step: nodes.Compute) -> list[bool]:
        arguments = [self.value(argument) for argument in step.arguments]
        before = snapshot(arguments)
        results = [snapshot(evaluate_plain(step, self.values)) for _ in range(2)]
        return [results[0] == results[1], snapshot(arguments) == before]

    def totality(self, roots: Sequence[Node]) -> list[bool]:
        return [self.first_failure(roots) is None]

    def _codes(self, node: nodes.Input) -> Any:
        given = self.inputs[node.name]
        if node.length is not None:
            return list(given)
        levels = self.values[node.levels]
        table = np.array(given, np.min_scalar_type(max(levels) - 1))
        table.flags.writeable = False
        return table.reshape(len(levels), self.values[node.rows])

    def _draw(self, node: nodes.Draw) -> list[int]:
        support = node.support
        below, slots, width = map(self.value, (support.below, support.slots, support.width))
        self.require(below >= 1 and width >= 0, f"the draw {node.name!r} has no values")
        source = self._source(node)
        count = self.length(node)
        if node in taken_as_units(self.protocol):
            return [source.unit(below) for _ in range(count)]
        leanings = {None: [], Lean.LOW: [0], Lean.HIGH: [below - 1]}
        aims = self.tape.aims.get(node) or leanings[self.tape.lean]
        if not aims or support.law == "units":
            return node.sample(source, self.values, count)
        # No one value of a wide draw is likely enough to matter, so only its top bits are aimed.
        wide = below > 1 << _NEGLIGIBLE_BITS
        spread = below >> _AIM_BITS if wide else 1

        def digit(position: int) -> int:
            start = min(max(aims[position % len(aims)], 0), below - spread)
            return start + source.below(spread)

        if slots == 1:
            least = self.value(support.least) if support.least else 0
            return [least + digit(entry) for entry in range(count)]
        return [
            packed([digit(entry * slots + slot) for slot in range(slots)], width)
            for entry in range(count)
        ]

    def _source(self, node: Node) -> Randomness:
        return _MadeUp(f"{self.tape.seed}/{node_numbers(self.protocol).get(node)}")


def snapshot(value: Any) -> Hashable:
    """A copy of a step's value that can be compared. Of an unknown class, only its type is kept."""
    if isinstance(value, np.ndarray | np.generic):
        return snapshot(value.tolist())
    if isinstance(value, list | tuple):
        return tuple(entry if type(entry) is int else snapshot(entry) for entry in value)
    if isinstance(value, Mapping):
        return frozenset(map(snapshot, value.items()))
    if isinstance(value, Set):
        return frozenset(map(snapshot, value))
    if isinstance(value, float):
        return value.hex()
    if value is None or isinstance(value, Number | str | bytes):
        return value
    if attrs.has(type(value)):
        return snapshot(attrs.astuple(value, recurse=False))
    if is_dataclass(value) and hasattr(value, "__dict__"):
        return snapshot(vars(value))
    return type(value).__name__


class _MadeUp(Randomness):
    """Quick, and fit only for runs on made-up inputs."""

    def __init__(self, seed: str) -> None:
        self._generator = Random(seed)  # noqa: S311

    def below(self, bound: int) -> int:
        return self._generator.randrange(bound)

    def unit(self, modulus: int) -> int:
        while gcd(value := self.below(modulus), modulus) != 1:  # Python's gcd is far slower.
            pass
        return value


@lru_cache(maxsize=32)
def node_numbers(protocol: Protocol) -> dict[Node, int]:
    return {node: number for number, node in enumerate(protocol.graph)}
