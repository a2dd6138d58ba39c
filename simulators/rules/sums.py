"""A plaintext as a signed sum, and which of its terms hold a secret."""

from typing import NamedTuple, TypeGuard

from blindchi.engine.division import taken_as_units
from blindchi.spec import Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import is_uniform_number, walk, walk_by
from blindchi.spec.ir.nodes import Holder, Node

_MOST_PLAIN_TERMS = 16
_MOST_TERMS = 1024
_SECRET_SOURCES = nodes.Input | nodes.Dealt | nodes.Received


class Summand(NamedTuple):
    sign: int
    node: Node


def summands(protocol: Protocol, root: Node) -> tuple[Summand, ...]:
    private = private_nodes(protocol, root)

    def is_telling(term: Summand) -> bool:
        """Whether a term says more about a sum than a bound on that sum does."""
        node = term.node
        is_random = node.holder is not Holder.PUBLIC and node.key is None and node not in private
        return is_random or node in protocol.coins or isinstance(node, nodes.Encodes)

    sums: dict[Node, tuple[Summand, ...]] = {}
    for node in walk_by(lambda node: [part.node for part in _parts(node)], [root]):
        terms = tuple(
            Summand(sign * term.sign, term.node)
            for sign, part in _parts(node)
            for term in sums[part]
        )
        # Shared parts can double a sum at every step, so a long one with no mask is kept whole.
        whole = isinstance(node, nodes.Within) or len(terms) > _MOST_PLAIN_TERMS
        if not terms or len(terms) > _MOST_TERMS or (whole and not any(map(is_telling, terms))):
            terms = (Summand(1, node),)
        sums[node] = terms
    return sums[root]


def private_nodes(protocol: Protocol, root: Node) -> set[Node]:
    """Those behind the root that depend on an input, a message, or a draw of the ideal function."""
    private: set[Node] = set()
    for node in walk([root], local=True):
        is_source = isinstance(node, _SECRET_SOURCES) or node in protocol.coins
        if is_source or private.intersection(node.operands):
            private.add(node)
    return private


def is_noise(protocol: Protocol, node: Node) -> bool:
    """Whether it is a plaintext made of its holder's own draws and public values alone."""
    return node.key is None and node not in private_nodes(protocol, node)


def is_free_draw(node: Node, protocol: Protocol) -> TypeGuard[nodes.Draw]:
    """Whether it is a uniform draw of one slot, and may be a mask."""
    if not is_uniform_number(node):
        return False
    return node not in protocol.coins and node not in taken_as_units(protocol)


def multiple_of_a_draw(protocol: Protocol, term: Node) -> tuple[nodes.Draw, Node] | None:
    """The ρ and the q of ρ·q, where ρ may be a mask and q is public."""
    if isinstance(term, nodes.Arithmetic) and term.symbol == "*":
        for mask, q in [(term.left, term.right), (term.right, term.left)]:
            if is_free_draw(mask, protocol) and q.holder is Holder.PUBLIC:
                return mask, q
    return None


def draws_behind(roots: list[Node]) -> list[Node]:
    return [node for node in walk(roots) if isinstance(node, nodes.Draw | nodes.Shuffle)]


def _parts(node: Node) -> list[Summand]:
    match node:
        case (
            nodes.Refresh(source)
            | nodes.Encrypt(source)
            | nodes.Within(source)
            | nodes.Follows(source)
        ):
            return [Summand(1, source)]
        case nodes.Scale(source, nodes.Constant(-1)):
            return [Summand(-1, source)]
        case nodes.Arithmetic("-", nodes.Constant(0), right):
            return [Summand(-1, right)]
        case nodes.Add(left, right) | nodes.Arithmetic("+", left, right):
            return [Summand(1, left), Summand(1, right)]
        case nodes.Arithmetic("-", left, right):
            return [Summand(1, left), Summand(-1, right)]
    return []
