"""Questions about a graph. None recurses or revisits a node, so any graph that builds is read."""

from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator

from blindchi.spec.ir import nodes
from blindchi.spec.ir.nodes import ONE, Node

Operands = Callable[[Node], Iterable[Node]]


def walk(roots: Iterable[Node], skip: Container[Node] = (), *, local: bool = False) -> list[Node]:
    """List the roots and all they are made from, operands first, in a fixed order.

    With `local`, stop at received values: what lies behind them is the other party's work.
    """
    return walk_by(_local_operands if local else _operands, roots, skip)


def walk_by(operands_of: Operands, roots: Iterable[Node], skip: Container[Node] = ()) -> list[Node]:
    """As `walk`, along only the edges that `operands_of` gives."""
    order: list[Node] = []
    seen: set[Node] = set()
    stack: list[tuple[Node | None, Iterator[Node]]] = [(None, iter(roots))]
    while stack:
        node, operands = stack[-1]
        operand = next(operands, None)
        if operand is None:
            stack.pop()
            if node is not None:
                order.append(node)
        elif operand not in seen and operand not in skip:
            seen.add(operand)
            stack.append((operand, iter(operands_of(operand))))
    return order


def count_paths(roots: list[Node]) -> Counter[Node]:
    """In how many ways each of a party's nodes enters the roots."""
    paths = Counter(roots)
    for node in reversed(walk(roots, local=True)):
        for operand in _local_operands(node):
            paths[operand] += paths[node]
    return paths


def fresh_sources(node: Node) -> list[Node]:
    """The new encryptions and refreshes that went into a ciphertext with only additions after."""
    summands = walk_by(_summands, [node])
    return [summand for summand in summands if isinstance(summand, nodes.Encrypt | nodes.Refresh)]


def length_of(node: Node) -> Node:
    """A scalar counts as a vector of length 1."""
    return node.length or ONE


def is_keyed(*roots: Node) -> bool:
    """Whether any of these public values must wait for a key."""
    return any(isinstance(node, nodes.Modulus) for node in walk(roots))


def _operands(node: Node) -> Iterable[Node]:
    return node.operands


def _local_operands(node: Node) -> Iterable[Node]:
    return () if isinstance(node, nodes.Received) else node.operands


def _summands(node: Node) -> Iterable[Node]:
    match node:
        case nodes.Add(source, addend):
            return source, addend
        case nodes.Claim(source):
            return (source,)
    return ()
