"""Which values pack several numbers side by side, so that a lesson can show those."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from blindchi._teaching.notation import is_a_cast
from blindchi.spec import Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.nodes import Node


class Slots(NamedTuple):
    width: int
    least: int
    """How many are shown, even if the highest hold 0."""


def slots_in(protocol: Protocol, size: Callable[[Node], Any]) -> dict[Node, Slots]:
    """From where a spec states a packing, along each step that keeps numbers in their slots."""
    stated = {node: slots for node in protocol.graph if (slots := _stated(node, size))}
    found: dict[Node, Slots] = {}
    pending = sorted(stated.items(), key=lambda pair: isinstance(pair[0], nodes.Pack), reverse=True)
    while pending:
        node, slots = pending.pop()
        if node in found:
            continue
        found[node] = slots
        users = (user for user in protocol.users(node) if node in _carried(user))
        pending += [(other, slots) for other in [*_carried(node), *users]]
        if isinstance(node, nodes.Pack):
            pending.append((node.source, Slots(slots.width, 1)))
    return found


def _stated(node: Node, size: Callable[[Node], Any]) -> Slots | None:
    if isinstance(node, nodes.Within | nodes.Uniform | nodes.Pack) and size(node.slots) > 1:
        return Slots(size(node.width), size(node.slots))
    return None


def _carried(node: Node) -> Iterator[Node]:
    """The operands whose slots are its own."""
    match node:
        case nodes.Add(source, addend):
            yield from (source, addend)
        case (
            nodes.Claim(source)
            | nodes.Encrypt(source)
            | nodes.Decrypt(source)
            | nodes.Refresh(source)
            | nodes.Received(_, source)
            | nodes.Take(source)
            | nodes.Sum(source)
            | nodes.SumByGroup(source)
        ):
            yield source
        case nodes.Compute(_, [source]) if is_a_cast(node):
            yield source
