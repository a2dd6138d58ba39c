"""The wire format, version 1. docs/formats.md has the table.

A message is a header, any public keys, then each field's entries at a fixed width. It holds no
length and no type: the receiver knows both from the plan, and so trusts none from the sender.
"""

import hashlib
import json
import struct
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

from blindchi.backends import PublicKey
from blindchi.engine import _errors as errors
from blindchi.engine._flow import PIECE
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


def encode(
    plan: Plan, number: int, link: bytes, keys: Keys, values: Callable[[Node], Iterable[Any]]
) -> Iterator[bytes]:
    """A message in pieces. `values` gives the entries of each field's source."""
    yield HEADER.pack(MAGIC, VERSION, number, link)
    yield from (keys[key].encode_key() for key in keys_in(plan, number))
    for field in plan.protocol.rounds[number - 1].fields:
        entries, width = iter(values(field.source)), _width(plan, field)
        while some := list(islice(entries, 1 + PIECE // width)):
            if field.key is not None:
                yield b"".join(map(keys[field.key].encode, some))
                continue
            allowed = plaintext_range(plan, field)
            if any(entry not in allowed for entry in some):
                raise errors.StepError(f"the field {field.name!r} is outside its declared range")
            yield b"".join((entry - allowed.start).to_bytes(width) for entry in some)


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


def check_size(plan: Plan, number: int, size: int) -> None:
    if size != (agreed := message_size(plan, number)):
        kind = errors.TruncatedMessageError if size < agreed else errors.OversizedMessageError
        raise kind(f"round {number} has {size} bytes, not the agreed {agreed}")


def decode_keys(plan: Plan, number: int, read: Callable[[int], bytes]) -> Keys:
    """Validate and read the public keys that follow the header."""
    backends = {key: plan._backends[key] for key in keys_in(plan, number)}
    return {key: b.decode_key(read(b.key_size)) for key, b in backends.items()}


def decode_field(
    plan: Plan, field: Received, keys: Keys, read: Callable[[int], bytes]
) -> Iterator[Any]:
    """Validate and read the next field's entries, as they come."""
    width, left = _width(plan, field), count(plan, field)
    while left:
        data = read(width * min(left, 1 + PIECE // width))
        some = [data[start : start + width] for start in range(0, len(data), width)]
        left -= len(some)
        if field.key is not None:
            yield from keys[field.key].decode_many(some)
            continue
        allowed = plaintext_range(plan, field)
        for entry in some:
            if (value := allowed.start + int.from_bytes(entry)) not in allowed:
                raise errors.MalformedMessageError(f"the field {field.name!r} is out of range")
            yield value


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
