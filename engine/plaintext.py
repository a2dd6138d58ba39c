"""What the plaintext nodes mean. Shared by the plan, for public values, and by each party."""

import operator
from collections.abc import Callable, Iterator, Mapping, Sequence, Sized
from functools import singledispatch
from itertools import repeat, starmap
from typing import Any, NoReturn

from blindchi.backends.interface import integer
from blindchi.engine._errors import StepError
from blindchi.spec.ir import nodes
from blindchi.spec.ir.nodes import Holder, Node

Values = Mapping[Node, Any]


@singledispatch
def evaluate_plain(node: Node, values: Values) -> Any:
    """Evaluate a node that needs no key and no randomness, given its operands' values."""
    raise TypeError(f"the engine has no rule for {type(node).__name__} nodes")


@evaluate_plain.register
def _given(
    node: nodes.Parameter | nodes.PlaintextBits | nodes.Input | nodes.Dealt | nodes.Received,
    _: Values,
) -> NoReturn:
    """These are put among the values from outside."""
    raise StepError(f"a step needs {node!r}, which has not come")


@evaluate_plain.register
def _constant(node: nodes.Constant, _: Values) -> int:
    return node.value


@evaluate_plain.register
def _claim(node: nodes.Claim, values: Values) -> Any:
    return values[node.source]


@evaluate_plain.register
def _attribute(node: nodes.Attribute, values: Values) -> Any:
    return _call(node, f"attribute {node.name!r}", getattr, values[node.source], node.name)


@evaluate_plain.register
def _arithmetic(node: nodes.Arithmetic, values: Values) -> Any:
    operation = _ARITHMETIC[node.symbol]
    if node.length is None:
        return _call(node, node.symbol, operation, values[node.left], values[node.right])
    pairs = entries(node, values, node.left, node.right)
    return _call(node, node.symbol, list, starmap(operation, pairs))


@evaluate_plain.register
def _compute(node: nodes.Compute, values: Values) -> Any:
    arguments = [values[argument] for argument in node.arguments]
    result = _call(node, node.function.__name__, node.function, *arguments)
    return result if node.length is None else _vector(node, result, values[node.length])


@evaluate_plain.register
def _concatenate(node: nodes.Concatenate, values: Values) -> list[Any]:
    return [entry for part in node.parts for entry in values[part]]


def entries(node: Node, values: Values, *operands: Node) -> Iterator[tuple[Any, ...]]:
    """Pair up the operands' entries, repeating a scalar or a vector of length 1."""
    length = 1 if node.length is None else values[node.length]

    def spread(operand: Node) -> Any:
        value = values[operand]
        if operand.length is None:
            return repeat(_call(node, "arithmetic", integer, value), length)
        return repeat(value[0], length) if len(value) == 1 else value

    return zip(*map(spread, operands), strict=True)


def _vector(node: nodes.Compute, result: Any, length: int) -> list[int]:
    step = node.arguments[0]
    name = step.function.__name__ if isinstance(step, nodes.Compute) else "vector"
    if not isinstance(result, Sized):
        raise StepError(f"the step {name} must return a list{_at(node)}")
    if len(result) != length:
        raise StepError(
            f"the step {name} gave {len(result)} entries, not the declared {length}{_at(node)}"
        )
    integers: list[int] = _call(node, name, _integers, result)
    return integers


def _integers(values: Sequence[Any]) -> list[int]:
    is_plain = set(map(type, values)) <= {int}
    return list(values if is_plain else map(integer, values))


def _call(node: Node, name: str, function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except Exception as error:
        if node.holder is Holder.PUBLIC:
            is_misused = isinstance(node, nodes.Arithmetic) and isinstance(error, TypeError)
            fix = ". For a vector, use ROLE.compute(function).vector(length)" * is_misused
            raise StepError(f"the public step {name} failed: {error}{_at(node)}{fix}") from error
        # The error's own text could quote a secret, so only its kind and its place are kept.
        kind = type(error).__name__
        failure = StepError(f"{node.holder}'s step {name} failed with {kind}{_at(node)}")
        failure = failure.with_traceback(error.__traceback__)
    raise failure


def _at(node: Node) -> str:
    site = nodes.SITES.get(node)
    return f" ({site})" if site else ""


def _inverse(value: int, modulus: int) -> int:
    try:
        return pow(value, -1, modulus)
    except ValueError:
        return 0


def _power(base: int, exponent: int) -> int:
    if exponent < 0:
        raise ValueError("an exponent is negative: divide with the key's inverse")
    return int(base**exponent)


def _broadcast(left: int, right: int) -> int:
    if left != right and 1 not in (left, right):
        raise ValueError(f"vectors of lengths {left} and {right} are combined entry by entry")
    return right if left == 1 else left


_ARITHMETIC: dict[nodes.Symbol, Callable[[int, int], int]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "//": operator.floordiv,
    "%": operator.mod,
    "**": _power,
    "inverse": _inverse,
    "broadcast": _broadcast,
}
