"""What a protocol does with a key's modulus N, and so what it needs of that."""

from functools import lru_cache

from blindchi.spec import Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import is_uniform_number, is_unit
from blindchi.spec.ir.nodes import KeyPair, Node


def uses_modulus(protocol: Protocol, key: KeyPair) -> bool:
    return any(node.of is key for node in protocol.find(nodes.Modulus))


def divides(protocol: Protocol, key: KeyPair) -> bool:
    """Whether it takes an inverse mod N, or blinds by a factor, which hides only what has one."""
    moduli = [node.right for node in protocol.find(nodes.Arithmetic) if node.symbol == "inverse"]
    moduli += [draw.support.below for draw in protocol.find(nodes.Draw) if is_unit(draw)]
    is_inverted = any(isinstance(node, nodes.Modulus) and node.of is key for node in moduli)
    return is_inverted or key in taken_as_units(protocol).values()


@lru_cache(maxsize=32)
def taken_as_units(protocol: Protocol) -> dict[Node, KeyPair]:
    """The draws that are uniform mod N and only multiply. They are almost surely units.

    Runs in the clear take them to be units, and the proof pays for that in its first game.
    """
    found: dict[Node, KeyPair] = {}
    for scale in protocol.find(nodes.Scale):
        draw = scale.scalar
        if not is_uniform_number(draw) or draw in protocol.coins:
            continue
        added = any(_adds(user) for user in protocol.users(draw))
        if isinstance(below := draw.support.below, nodes.Modulus) and not added:
            found[draw] = below.of
    return found


def _adds(user: Node) -> bool:
    is_sum = isinstance(user, nodes.Arithmetic) and user.symbol in ("+", "-")
    return is_sum or isinstance(user, nodes.Add | nodes.Encrypt)
