"""Each field of a protocol, taken apart into masks, output and secrets.

The simulators keep the first two and drop the secrets. The static check asks if that is justified.
"""

from functools import lru_cache
from typing import NamedTuple

import attrs

from blindchi.spec import Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import walk, walk_by
from blindchi.spec.ir.nodes import Holder, Node


class Summand(NamedTuple):
    sign: int
    node: Node


@attrs.frozen(kw_only=True)
class Decomposition:
    """A field's plaintext is the sum of its terms, or else is `factor` times its one secret."""

    round: int
    field: nodes.Received
    noise: tuple[Summand, ...] = ()
    """Made of the sender's draws and public values alone."""
    outputs: tuple[Summand, ...] = ()
    """Claimed to be functions of the receiver's output."""
    secrets: tuple[Summand, ...] = ()
    factor: Node | None = None
    shuffle: nodes.Shuffle | None = None
    """Applied just before or just after the factor."""
    zeros: nodes.Follows | None = None
    """The receiver's claim that its output tells how many of the plaintexts are 0."""
    is_output: bool = False
    """The receiver takes the plaintext, unchanged, as its output."""

    @property
    def readable(self) -> bool:
        """Whether the receiver can see the plaintext."""
        return self.field.key is None or self.field.key.owner is self.field.holder

    @property
    def run(self) -> Node:
        """How many entries each of the claimed counts of zeros is over."""
        count = self.zeros and self.zeros.source
        return count.run if isinstance(count, nodes.CountZeros) else nodes.ONE

    @property
    def masks(self) -> list[Summand]:
        """The draws that are added or multiplied just as they were drawn."""
        terms = self.noise if self.factor is None else [Summand(1, self.factor)]
        return [term for term in terms if isinstance(term.node, nodes.Draw)]

    @property
    def draws(self) -> list[nodes.Draw]:
        """Every draw in the noise or the factor."""
        roots = [term.node for term in self.noise] if self.factor is None else [self.factor]
        return [node for node in walk(roots) if isinstance(node, nodes.Draw)]


@lru_cache(maxsize=32)
def decompose(protocol: Protocol) -> tuple[Decomposition, ...]:
    """Every field, in the order sent."""
    results = {_unwrapped(output.value) for output in protocol.outputs}
    counted = ((claim, claim.source) for claim in protocol.find(nodes.Follows))
    zeros = {count.source: claim for claim, count in counted if isinstance(count, nodes.CountZeros)}
    return tuple(
        Decomposition(round=number, field=field, is_output=True)
        if field in results
        else attrs.evolve(_dissect(number, field), zeros=zeros.get(field))
        for number, round_ in enumerate(protocol.rounds, 1)
        for field in round_.fields
    )


def _dissect(number: int, field: nodes.Received) -> Decomposition:
    terms = list(_terms(field.source))
    match terms:
        case [Summand(1, nodes.Shuffle(nodes.Scale(secret, factor)) as shuffle)] | [
            Summand(1, nodes.Scale(nodes.Shuffle(secret) as shuffle, factor))
        ] if _is_random(factor):
            return Decomposition(
                round=number,
                field=field,
                factor=factor,
                secrets=(Summand(1, secret),),
                shuffle=shuffle,
            )
        case [Summand(1, nodes.Scale(secret, factor))] if _is_random(factor):
            return Decomposition(
                round=number, field=field, factor=factor, secrets=(Summand(1, secret),)
            )
    noise = tuple(term for term in terms if _is_noise(term.node))
    outputs = tuple(term for term in terms if isinstance(term.node, nodes.Encodes))
    secrets = tuple(term for term in terms if term not in noise + outputs)
    return Decomposition(round=number, field=field, noise=noise, outputs=outputs, secrets=secrets)


def _terms(root: Node) -> tuple[Summand, ...]:
    """The root's plaintext as a signed sum."""
    private = _private_nodes(root)

    def is_telling(term: Summand) -> bool:
        """Whether a term says more about a sum than a bound on that sum does."""
        node = term.node
        is_random = node.holder is not Holder.PUBLIC and node.key is None and node not in private
        return is_random or isinstance(node, nodes.Encodes)

    sums: dict[Node, tuple[Summand, ...]] = {}
    for node in walk_by(lambda node: [part.node for part in _parts(node)], [root]):
        terms = tuple(
            Summand(sign * term.sign, term.node)
            for sign, part in _parts(node)
            for term in sums[part]
        )
        telling = any(map(is_telling, terms))
        # Shared parts can double a sum at every step, so a long one with no mask is kept whole.
        whole = isinstance(node, nodes.Within) or len(terms) > 16
        if not terms or len(terms) > 1024 or (whole and not telling):
            terms = (Summand(1, node),)
        sums[node] = terms
    return sums[root]


def _parts(node: Node) -> list[Summand]:
    match node:
        case nodes.Refresh(source) | nodes.Encrypt(source) | nodes.Within(source):
            return [Summand(1, source)]
        case nodes.Scale(source, nodes.Constant(-1)):
            return [Summand(-1, source)]
        case nodes.Add(left, right) | nodes.Arithmetic("+", left, right):
            return [Summand(1, left), Summand(1, right)]
        case nodes.Arithmetic("-", left, right):
            return [Summand(1, left), Summand(-1, right)]
    return []


def _private_nodes(root: Node) -> set[Node]:
    """Those behind the root that depend on an input or on a message."""
    private: set[Node] = set()
    for node in walk([root], local=True):
        if isinstance(node, nodes.Input | nodes.Received) or private.intersection(node.operands):
            private.add(node)
    return private


def _is_noise(node: Node) -> bool:
    return node.key is None and node not in _private_nodes(node)


def _is_random(node: Node) -> bool:
    return node.holder is not Holder.PUBLIC and _is_noise(node)


def _unwrapped(node: Node) -> Node:
    while isinstance(node, nodes.Decrypt | nodes.Claim):
        node = node.source
    return node
