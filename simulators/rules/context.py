"""A field in its place among the messages: what came before it, and what its receiver knows."""

from collections import Counter
from functools import cached_property

import attrs

from blindchi.spec import Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import count_paths, unclaimed, walk
from blindchi.spec.ir.nodes import Holder, Node


@attrs.frozen(eq=False, slots=False)
class FieldInContext:
    protocol: Protocol
    round: int
    field: nodes.Received
    earlier: tuple["FieldInContext", ...]
    """Every field that was sent before it, to either party."""

    def __str__(self) -> str:
        return f"`{self.field.name}` of round {self.round}"

    @property
    def receiver(self) -> Holder:
        return self.field.holder

    @property
    def sender(self) -> Holder:
        return self.field.holder.peer

    @property
    def readable(self) -> bool:
        """Whether the receiver can see the plaintext."""
        return self.field.key is None or self.field.key.owner is self.receiver

    @cached_property
    def paths(self) -> Counter[Node]:
        """In how many ways each node of either party enters it."""
        return count_paths([self.field])

    @cached_property
    def read_before(self) -> list["FieldInContext"]:
        """The earlier fields that its receiver could read."""
        return [
            other for other in self.earlier if other.readable and other.receiver is self.receiver
        ]

    def earlier_use(self, node: Node) -> "FieldInContext | None":
        """The first of those that this node entered."""
        return next((other for other in self.read_before if other.paths[node]), None)

    @cached_property
    def known(self) -> set[Node]:
        """The messages and draws that the receiver's simulator has in hand by now."""
        sent = [other.field.source for other in self.earlier if other.sender is self.receiver]
        drawn = {node for node in walk(sent, local=True) if node.draws}
        coins = {coin for coin in self.protocol.coins if coin.holder is self.receiver}
        return {other.field for other in self.earlier} | drawn | coins

    def is_known(self, root: Node) -> bool:
        """Whether the receiver could work this value out just before the field comes."""
        for node in walk([root], local=True):
            if is_given(node) and node not in self.known:
                return False
            if (
                isinstance(node, nodes.Modulus)
                and node.of.owner is self.receiver
                and self.round == 1
            ):
                return False
        return True

    def claims_on(self, kind: type[Node]) -> list[nodes.Follows | nodes.Reveals]:
        """The receiver's claims about this field: as it came, or after a step of this kind."""

        def is_about_field(claim: nodes.Claim) -> bool:
            subject = unclaimed(claim)
            if isinstance(subject, kind) and isinstance(subject, nodes.Decrypt | nodes.CountZeros):
                return unclaimed(subject.source) is self.field
            return kind is nodes.Decrypt and subject is self.field

        claims: list[nodes.Follows | nodes.Reveals] = [
            *self.protocol.find(nodes.Follows),
            *self.protocol.find(nodes.Reveals),
        ]
        return [claim for claim in claims if is_about_field(claim)]


GIVEN = (nodes.Received, nodes.Dealt, nodes.Draw, nodes.Shuffle)


def is_given(node: Node) -> bool:
    """Whether its plaintext comes from a message, a dealer or chance, and not from its operands."""
    return isinstance(node, GIVEN)


def fields_in_context(protocol: Protocol) -> list[FieldInContext]:
    found: list[FieldInContext] = []
    for number, round_ in enumerate(protocol.rounds, 1):
        for field in round_.fields:
            found.append(FieldInContext(protocol, number, field, tuple(found)))
    return found
