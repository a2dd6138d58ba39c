"""Each field of a protocol, taken apart into masks, output and secrets.

The simulators keep the first two and drop the secrets. The static check asks if that is justified.
"""

from functools import lru_cache
from typing import NamedTuple

import attrs

from blindchi.spec import Protocol
from blindchi.spec import _nodes as nodes
from blindchi.spec._nodes import Holder, Node, walk


class Term(NamedTuple):
    sign: int
    node: Node


@attrs.frozen(kw_only=True)
class Anatomy:
    """A field's plaintext is the sum of its terms, or else is `factor` times its one secret."""

    round: int
    field: nodes.Received
    noise: tuple[Term, ...] = ()
    """Made of the sender's draws and public values alone."""
    outputs: tuple[Term, ...] = ()
    """Claimed to be functions of the receiver's output."""
    secrets: tuple[Term, ...] = ()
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
    def masks(self) -> list[Term]:
        """The draws that are added or multiplied just as they were drawn."""
        terms = self.noise if self.factor is None else [Term(1, self.factor)]
        return [term for term in terms if isinstance(term.node, DRAWS)]

    @property
    def draws(self) -> list[nodes.Uniform | nodes.Unit]:
        """Every draw in the noise or the factor."""
        roots = [term.node for term in self.noise] if self.factor is None else [self.factor]
        return [node for node in walk(roots) if isinstance(node, DRAWS)]


DRAWS = (nodes.Uniform, nodes.Unit)


@lru_cache(maxsize=32)
def dissect(protocol: Protocol) -> tuple[Anatomy, ...]:
    """Every field, in the order sent."""
    results = {_unwrapped(output.value) for output in protocol.outputs}
    counted = ((claim, claim.source) for claim in protocol.find(nodes.Follows))
    zeros = {count.source: claim for claim, count in counted if isinstance(count, nodes.CountZeros)}
    return tuple(
        Anatomy(round=number, field=field, is_output=True)
        if field in results
        else attrs.evolve(_dissect(number, field), zeros=zeros.get(field))
        for number, round_ in enumerate(protocol.rounds, 1)
        for field in round_.fields
    )


def _dissect(number: int, field: nodes.Received) -> Anatomy:
    terms = list(_terms(field.source, 1))
    match terms:
        case [Term(1, nodes.Shuffle(nodes.Scale(secret, factor)) as shuffle)] | [
            Term(1, nodes.Scale(nodes.Shuffle(secret) as shuffle, factor))
        ] if _is_random(factor):
            return Anatomy(
                round=number,
                field=field,
                factor=factor,
                secrets=(Term(1, secret),),
                shuffle=shuffle,
            )
        case [Term(1, nodes.Scale(secret, factor))] if _is_random(factor):
            return Anatomy(round=number, field=field, factor=factor, secrets=(Term(1, secret),))
    noise = tuple(term for term in terms if _is_noise(term.node))
    outputs = tuple(term for term in terms if isinstance(term.node, nodes.Encodes))
    secrets = tuple(term for term in terms if term not in noise + outputs)
    return Anatomy(round=number, field=field, noise=noise, outputs=outputs, secrets=secrets)


@lru_cache(maxsize=4096)
def _terms(node: Node, sign: int) -> tuple[Term, ...]:
    terms: tuple[Term, ...] = ()
    match node:
        case nodes.Refresh(source) | nodes.Encrypt(source):
            terms = _terms(source, sign)
        case nodes.Scale(source, nodes.Constant(-1)):
            terms = _terms(source, -sign)
        case nodes.Add(left, right) | nodes.Arithmetic("+", left, right):
            terms = _terms(left, sign) + _terms(right, sign)
        case nodes.Arithmetic("-", left, right):
            terms = _terms(left, sign) + _terms(right, -sign)
        case nodes.Within(source) if any(_is_telling(term.node) for term in _terms(source, 1)):
            terms = _terms(source, sign)
    # Shared parts can double a sum at every step, so a long one with no mask in it is kept whole.
    long = len(terms) > 16 and not any(_is_telling(term.node) for term in terms)
    return (Term(sign, node),) if long or not terms or len(terms) > 1024 else terms


def _is_telling(node: Node) -> bool:
    """Whether a term says more about a sum than a bound on that sum does."""
    return isinstance(node, nodes.Encodes) or _is_random(node)


def _is_noise(node: Node) -> bool:
    private = nodes.Input | nodes.Received
    return node.key is None and not any(isinstance(n, private) for n in walk([node], local=True))


def _is_random(node: Node) -> bool:
    return node.holder is not Holder.PUBLIC and _is_noise(node)


def _unwrapped(node: Node) -> Node:
    while isinstance(node, nodes.Decrypt | nodes.Claim):
        node = node.source
    return node
