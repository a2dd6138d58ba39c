"""Which sizes a protocol allows. The engine refuses the others, and an audit leaves them out."""

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from blindchi.backends import Offers
from blindchi.engine._errors import StepError
from blindchi.spec import Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.nodes import Holder, KeyPair, Node


class Demand(NamedTuple):
    """Bits that the protocol needs of a key at some sizes, against those that the scheme offers."""

    key: KeyPair
    is_for_decrypting: bool
    needed: Any
    """A number, or in a proof a symbol."""
    offered: int

    @property
    def is_unmet(self) -> Any:
        return self.needed > self.offered


def demands(
    protocol: Protocol, offers: Mapping[KeyPair, Offers], value: Callable[[Node], Any]
) -> Iterator[Demand]:
    for needs in protocol.needs:
        key = needs.key
        yield Demand(key, False, value(needs.plaintext_bits), offers[key].plaintext_bits)
        reach = offers[key].decrypt_bits
        if needs.decrypt_bits and reach is not None and decrypts(protocol, key):
            yield Demand(key, True, value(needs.decrypt_bits), reach)


def settle(
    protocol: Protocol, offers: Mapping[KeyPair, Offers], value: Callable[[Node], Any]
) -> list[Demand]:
    """The demands that are unmet. If none is, every public step is taken, and must succeed."""
    if unmet := [demand for demand in demands(protocol, offers, value) if demand.is_unmet]:
        return unmet
    for node in public_nodes(protocol):
        value(node)
    for length in (value(node.length) for node in protocol.graph if node.length):
        if not isinstance(length, int) or length < 0:
            raise StepError(f"a vector's length is {length!r}, not a whole number")
    return []


def decrypts(protocol: Protocol, key: KeyPair) -> bool:
    return any(node.source.key is key for node in protocol.find(nodes.Decrypt))


@lru_cache(maxsize=32)
def public_nodes(protocol: Protocol) -> Collection[Node]:
    """Those that wait for no key."""
    found: dict[Node, None] = {}
    for node in protocol.graph:
        is_ready = node.holder is Holder.PUBLIC and all(part in found for part in node.operands)
        if is_ready and not isinstance(node, nodes.Modulus):
            found[node] = None
    return found.keys()
