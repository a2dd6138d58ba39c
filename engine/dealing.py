"""What a dealer hands a party before round 1: its peer's public keys, and its encrypted inputs."""

from collections.abc import Mapping
from typing import Any

import attrs

from blindchi.backends import Randomness
from blindchi.engine.plan import Plan
from blindchi.engine.streaming import ByteStream, Reader
from blindchi.engine.wire import Keys
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import key_of
from blindchi.spec.ir.nodes import Holder, KeyPair, Node


@attrs.frozen(repr=False)
class Order:
    """What to encrypt for one party, by name. The randomness is no part of that party's tape."""

    values: Mapping[str, Any]
    randomness: Randomness


def dealt_to(plan: Plan, holder: Holder) -> list[nodes.Dealt]:
    return [node for node in plan.protocol.find(nodes.Dealt) if node.holder is holder]


def encrypted(plan: Plan, holder: Holder, keys: Keys, order: Order) -> dict[Node, list[Any]]:
    plaintexts = plan.sealed_values(holder, order.values)
    return {
        node: list(keys[key_of(node)].encrypt_many(plaintexts[node.source], order.randomness))
        for node in dealt_to(plan, holder)
    }


def encode(plan: Plan, holder: Holder, keys: Keys, order: Order) -> bytes:
    parts = [keys[key].encode_key() for key in _peers_keys(plan, holder)]
    for node, ciphertexts in encrypted(plan, holder, keys, order).items():
        parts += map(keys[key_of(node)].encode, ciphertexts)
    return b"".join(parts)


def decode(plan: Plan, holder: Holder, keys: Keys, dealt: bytes) -> dict[Node, list[Any]]:
    """Add the peer's keys to `keys`, and give the ciphertexts."""
    read = Reader(ByteStream(len(dealt), [dealt])).read
    for key in _peers_keys(plan, holder):
        keys[key] = plan.backend(key).decode_key(read(plan.backend(key).key_size))
    values: dict[Node, list[Any]] = {}
    for node in dealt_to(plan, holder):
        key = key_of(node)
        encoded = [read(plan.backend(key).ciphertext_size) for _ in range(plan.length(node))]
        values[node] = list(keys[key].decode_many(encoded))
    return values


def _peers_keys(plan: Plan, holder: Holder) -> list[KeyPair]:
    return [key for key in plan.protocol.keys if key.owner is not holder]
