"""The wire format, version 1. docs/architecture.md has the table.

A message is a header, any public keys, then each field's entries at a fixed width. It holds no
length and no type: the receiver knows both from the plan, and so trusts none from the sender.
"""

import hashlib
import json
import struct
from collections.abc import Mapping, Sequence
from typing import Any

from blindchi.backends import PublicKey
from blindchi.engine import _errors as errors
from blindchi.engine._plan import Plan
from blindchi.spec import _nodes as nodes
from blindchi.spec._nodes import KeyPair, Node, Received

MAGIC = b"BCHI"
VERSION = 1
HEADER = struct.Struct(">4sHH32s")

Keys = dict[KeyPair, PublicKey[Any]]


def keys_in(plan: Plan, number: int) -> list[KeyPair]:
    """The public keys that a round carries: all its sender's, if it is that party's first."""
    sender = plan.protocol.rounds[number - 1].sender
    return [key for key in plan.protocol.keys if key.owner is sender and number <= 2]


def message_size(plan: Plan, number: int) -> int:
    keys = sum(plan._backends[key].key_size for key in keys_in(plan, number))
    fields = plan.protocol.rounds[number - 1].fields
    return HEADER.size + keys + sum(count(plan, f) * _width(plan, f) for f in fields)


def first_link(plan: Plan, session: bytes) -> bytes:
    """Start the chain that ties each message to the settings and to all messages before it."""
    protocol = plan.protocol
    settings = {
        "protocol": protocol.name,
        "parameters": {node.name: plan._values[node] for node in protocol.find(nodes.Parameter)},
        "keys": {key.name: [b.name, b.key_bits] for key, b in plan._backends.items()},
        "rounds": [
            [[f.name, count(plan, f), _width(plan, f)] for f in round_.fields]
            for round_ in protocol.rounds
        ],
        "session": session.hex(),
    }
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).digest()


def next_link(message: bytes) -> bytes:
    """The message holds the link before it, so its hash covers the whole run so far."""
    return hashlib.sha256(message).digest()


def encode(plan: Plan, number: int, link: bytes, keys: Keys, values: Mapping[Node, Any]) -> bytes:
    parts = [HEADER.pack(MAGIC, VERSION, number, link)]
    parts += [keys[key].encode_key() for key in keys_in(plan, number)]
    for field in plan.protocol.rounds[number - 1].fields:
        entries = values[field.source]
        if field.key is not None:
            parts += map(keys[field.key].encode, entries)
            continue
        allowed, width = plaintext_range(plan, field), _width(plan, field)
        if any(entry not in allowed for entry in entries):
            raise errors.StepError(f"the field {field.name!r} is outside its declared range")
        parts += [(entry - allowed.start).to_bytes(width) for entry in entries]
    return b"".join(parts)


def check_header(message: bytes, done: int, expected: int | None, link: bytes) -> None:
    """Check that this is round `expected` of this run, after `done` rounds."""
    if not MAGIC.startswith(message[: len(MAGIC)]):
        raise errors.MalformedMessageError("this is not a blindchi message")
    if len(message) < HEADER.size:
        raise errors.TruncatedMessageError(f"the message ends after {len(message)} bytes")
    _, version, number, their_link = HEADER.unpack_from(message)
    if version != VERSION:
        raise errors.MalformedMessageError(
            f"the message has format version {version}, and this blindchi reads {VERSION}"
        )
    if 1 <= number <= done:
        raise errors.ReplayedMessageError(f"round {number} is already over")
    if number != expected:
        due = "no message" if expected is None else f"round {expected}"
        raise errors.ReorderedMessageError(f"round {number} arrived when {due} was due")
    if their_link != link:
        raise errors.ForeignMessageError(
            f"round {number} is from another run, or from a peer with another protocol, "
            "backend or sizes, or an earlier message was changed on its way"
        )


def decode(plan: Plan, number: int, message: bytes, keys: Keys) -> dict[Node, Sequence[Any]]:
    """Validate and read a message's fields, adding any public keys in it to `keys`."""
    size = message_size(plan, number)
    if len(message) != size:
        short = len(message) < size
        kind = errors.TruncatedMessageError if short else errors.OversizedMessageError
        raise kind(f"round {number} has {len(message)} bytes, not the agreed {size}")
    position = HEADER.size

    def read(width: int) -> bytes:
        nonlocal position
        position += width
        return message[position - width : position]

    for key in keys_in(plan, number):
        backend = plan._backends[key]
        keys[key] = backend.decode_key(read(backend.key_size))
    values: dict[Node, Sequence[Any]] = {}
    for field in plan.protocol.rounds[number - 1].fields:
        width = _width(plan, field)
        chunks = (read(width) for _ in range(count(plan, field)))
        if field.key is not None:
            values[field] = [keys[field.key].decode(chunk) for chunk in chunks]
            continue
        allowed = plaintext_range(plan, field)
        values[field] = [allowed.start + int.from_bytes(chunk) for chunk in chunks]
        if any(entry not in allowed for entry in values[field]):
            raise errors.MalformedMessageError(f"the field {field.name!r} is out of range")
    return values


def count(plan: Plan, node: Node) -> int:
    """The entries in a field, or in any other vector."""
    return 1 if node.length is None else int(plan._values[node.length])


def _width(plan: Plan, field: Received) -> int:
    if field.key is not None:
        return plan._backends[field.key].ciphertext_size
    allowed = plaintext_range(plan, field)
    return max(1, -(-(allowed.stop - 1 - allowed.start).bit_length() // 8))


def plaintext_range(plan: Plan, field: Received) -> range:
    claim = field.source
    if not isinstance(claim, nodes.Within):
        raise TypeError("a plaintext field always has a range")
    return range(plan._values[claim.low], plan._values[claim.high] + 1)
