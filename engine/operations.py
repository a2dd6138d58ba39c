"""The operations on whole vectors, where a backend does one in its own way.

The defaults need nothing here. They are evaluated as the steps that the spec has for them, which
can be streamed and spread over workers.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from blindchi.backends import Backend, DotProducts, SharedSums, UnfitSizesError
from blindchi.engine._errors import IncompatibleError
from blindchi.engine.ciphertexts import Operation
from blindchi.spec import Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import key_of, length_of, unclaimed, walk_by
from blindchi.spec.ir.nodes import KeyPair, Node


def own_ways(
    protocol: Protocol, backends: Mapping[KeyPair, Backend[Any]], values: Mapping[Node, Any]
) -> Iterator[tuple[Node, Operation]]:
    """Each step of an operation that its backend has overridden."""
    operations: dict[object, Operation] = {}
    for node in protocol.graph:
        if isinstance(node, nodes.Ask | nodes.Answer | nodes.Open):
            key = key_of(node)
            backend, which = backends[key], (key, node.sizes)
            if which not in operations:
                sizes = [values[size] for size in node.sizes]
                operations[which] = _operation(protocol, backend, node.operation, sizes)
            if type(operations[which]) not in (SharedSums, DotProducts):
                _check_only_use(protocol, node, backend)
                _check_length(protocol, node, operations[which], values.get(length_of(node), 1))
                yield node, operations[which]


def needs_single_numbers(protocol: Protocol, key: KeyPair) -> bool:
    """Whether it does anything under this key but the operations on vectors."""
    steps = nodes.Ask | nodes.Answer | nodes.Open | nodes.Received
    return any(
        (node.key or node.needs_secret_key) and key_of(node) is key
        for node in walk_by(operands_in_its_own_way, [*protocol.roots, *protocol.claims])
        if not isinstance(node, steps)
    )


def operands_in_its_own_way(node: Node) -> Iterable[Node]:
    return answer_inputs(node) if isinstance(node, nodes.Answer) else node.operands


def answer_inputs(node: nodes.Answer) -> tuple[Node, Node, Node]:
    """What was asked, the groups or the scalars, and the addends."""
    match node.source:
        case nodes.Add(value, addends):
            match unclaimed(value):
                case nodes.SumByGroup(asked, groups):
                    return asked, groups, addends
                case nodes.Combine([nodes.Products(asked, scalars)]):
                    return asked, scalars, addends
    raise TypeError("an answer is always made by spec.vectors")


def _operation(
    protocol: Protocol, backend: Backend[Any], name: nodes.OperationName, sizes: Sequence[Any]
) -> Operation:
    try:
        operation = backend.shared_sums(*sizes) if name == "sums" else backend.dot_products(*sizes)
        _ = operation.asked  # A backend may work its sizes out only now.
    except UnfitSizesError as error:
        raise IncompatibleError(f"{protocol.name} cannot run on {backend.name}: {error}") from None
    return operation


def _check_only_use(protocol: Protocol, step: Node, backend: Backend[Any]) -> None:
    """Its ciphertexts need not be of the kind that other steps take."""
    if isinstance(step, nodes.Ask | nodes.Answer):
        field, *others = protocol.users(step)
        uses = protocol.users(field)
        expected = (
            nodes.Open if isinstance(step, nodes.Answer) else nodes.SumByGroup | nodes.Products
        )
        is_misused = len(uses) > 1 or not all(isinstance(use, expected) for use in uses)
        if others or not isinstance(field, nodes.Received) or is_misused:
            raise IncompatibleError(
                f"{protocol.name} cannot run on {backend.name}: it uses part of an operation on "
                "vectors for something else"
            )


def _check_length(protocol: Protocol, step: Node, operation: Operation, length: int) -> None:
    """The default steps would take any, and a backend's own know only the operation's sizes."""
    is_asked = isinstance(step, nodes.Ask)
    if isinstance(operation, SharedSums):
        stated = operation.vectors * (operation.rows if is_asked else sum(operation.counts))
    else:
        stated = sum(operation.runs) if is_asked else len(operation.runs)
    if length != stated:
        raise IncompatibleError(
            f"{protocol.name} gives an operation on vectors {length:,} "
            f"{'entries' if is_asked else 'addends'}, and its sizes call for {stated:,}"
        )
