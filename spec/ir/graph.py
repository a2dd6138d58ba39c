"""Questions about a graph. None recurses or revisits a node, so any graph that builds is read."""

from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from typing import Any, TypeGuard

from blindchi.spec.ir import nodes
from blindchi.spec.ir.nodes import ONE, KeyPair, Node
from blindchi.spec.ir.record import fields_of

Operands = Callable[[Node], Iterable[Node]]


def walk(roots: Iterable[Node], skip: Container[Node] = (), *, local: bool = False) -> list[Node]:
    """List the roots and all they are made from, operands first, in a fixed order.

    With `local`, stop at what is received or dealt: what lies behind is not its holder's work.
    """
    return walk_by(_local_operands if local else _operands, roots, skip)


def walk_by(operands_of: Operands, roots: Iterable[Node], skip: Container[Node] = ()) -> list[Node]:
    """As `walk`, along only the edges that `operands_of` gives."""
    order: list[Node] = []
    seen: set[Node] = set()
    stack: list[tuple[Node | None, Iterator[Node]]] = [(None, iter(roots))]
    while stack:
        node, operands = stack[-1]
        for operand in operands:
            if operand not in seen and operand not in skip:
                seen.add(operand)
                stack.append((operand, iter(operands_of(operand))))
                break
        else:
            stack.pop()
            if node is not None:
                order.append(node)
    return order


def count_paths(roots: list[Node], *, local: bool = False) -> Counter[Node]:
    """In how many ways each node enters the roots."""
    operands_of = _local_operands if local else _operands
    paths = Counter(roots)
    for node in reversed(walk_by(operands_of, roots)):
        for operand in operands_of(node):
            paths[operand] += paths[node]
    return paths


def replaced(root: Node, replacements: Mapping[Node, Node]) -> Node:
    """A copy of the root with some nodes replaced. What they do not reach is shared."""
    images = dict(replacements)

    def image(value: object) -> object:
        if isinstance(value, tuple):
            return tuple(map(image, value))
        return images.get(value, value) if isinstance(value, Node) else value

    for node in walk([root], replacements):
        if any(image(operand) is not operand for operand in node.operands):
            fields = fields_of(node)
            changes: dict[str, Any] = {name: image(value) for name, value in fields.items()}
            images[node] = type(node)(**changes)
    return images.get(root, root)


def unclaimed(node: Node) -> Node:
    """The value that some claims are about."""
    while isinstance(node, nodes.Claim):
        node = node.source
    return node


def fresh_sources(node: Node) -> list[Node]:
    """The new encryptions and refreshes that went into a ciphertext with only additions after."""
    summands = walk_by(_summands, [node])
    return [summand for summand in summands if isinstance(summand, nodes.Encrypt | nodes.Refresh)]


def length_of(node: Node) -> Node:
    """A scalar counts as a vector of length 1."""
    return node.length or ONE


def key_of(node: Node) -> KeyPair:
    """The key of a ciphertext, or of the one that a step opens."""
    if isinstance(node, nodes.Decrypt | nodes.CountZeros):
        node = node.source
    if node.key is None:
        raise TypeError(f"{node!r} is no ciphertext")
    return node.key


def is_keyed(*roots: Node) -> bool:
    """Whether any of these public values must wait for a key."""
    return any(isinstance(node, nodes.Modulus) for node in walk(roots))


def _operands(node: Node) -> Iterable[Node]:
    return node.operands


def _local_operands(node: Node) -> Iterable[Node]:
    return () if isinstance(node, nodes.Received | nodes.Dealt) else node.operands


def _summands(node: Node) -> Iterable[Node]:
    match node:
        case nodes.Add(source, addend):
            return source, addend
        case nodes.Claim(source):
            return (source,)
    return ()


def is_uniform(node: Node | None) -> TypeGuard[nodes.Draw]:
    return isinstance(node, nodes.Draw) and node.support.law == "uniform"


def is_uniform_number(node: Node | None) -> TypeGuard[nodes.Draw]:
    """Whether it is uniform, and each entry has one slot."""
    return is_uniform(node) and node.support.slots is nodes.ONE


def is_unit(node: Node | None) -> TypeGuard[nodes.Draw]:
    return isinstance(node, nodes.Draw) and node.support.law == "units"
