"""The wire format, version 1. docs/formats.md has the table.

A message is a header, any public keys, then each field's entries and any proofs, at fixed widths.
It holds no length and no type: the receiver knows both from the plan, and trusts none that is sent.
"""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from itertools import islice
from typing import Any

from blindchi.backends import PublicKey
from blindchi.engine import _errors as errors
from blindchi.engine import _header as header
from blindchi.engine import proofs
from blindchi.engine.evaluator import Evaluator
from blindchi.engine.plan import Plan
from blindchi.engine.streaming import PIECE
from blindchi.spec.ir import nodes
from blindchi.spec.ir.nodes import KeyPair, Node, Received, Round

Keys = dict[KeyPair, PublicKey[Any]]
Read = Callable[[int], bytes]

_LEAST_IN_HEX = 10**4300


@lru_cache(maxsize=8)
def initial_hash(plan: Plan, session: bytes) -> bytes:
    """Start the chain that ties each message to the settings and to all messages before it."""
    protocol = plan.protocol
    backends = {key.name: plan.backend(key) for key in protocol.keys}

    def layout(round_: Round) -> list[list[object]]:
        return [
            [field.name, plan.entries(field), plan.entry_size(field)]
            + ["proved"] * isinstance(field.source, nodes.Proved)
            for field in round_.fields
        ]

    settings = {
        "protocol": protocol.name,
        "parameters": {
            own.name: _written(plan.value(own)) for own in protocol.find(nodes.Parameter)
        },
        "keys": {name: [backend.name, backend.key_bits] for name, backend in backends.items()},
        "rounds": [layout(round_) for round_ in protocol.rounds],
        "session": session.hex(),
    }
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).digest()


def _written(value: Any) -> Any:
    """Python writes no integer of over 4,300 digits in decimal, so such a one goes in hex."""
    if isinstance(value, tuple):
        return [_written(entry) for entry in value]
    return value if abs(value) < _LEAST_IN_HEX else hex(value)


def encode(
    plan: Plan,
    number: int,
    transcript_hash: bytes,
    sender: Evaluator,
    entries_of: Callable[[Node], Iterable[Any]],
) -> Iterator[bytes]:
    """A message in pieces. `entries_of` gives the entries of each field's source."""
    keys = sender.public_keys
    yield header.encode(number, transcript_hash)
    for key in plan.keys_in(number):
        yield keys[key].encode_key()
    for field in plan.protocol.rounds[number - 1].fields:
        entries = iter(entries_of(field.source))
        per_piece = _entries_per_piece(plan.entry_size(field))
        while batch := list(islice(entries, per_piece)):
            if field.key is None:
                yield _encode_plaintexts(plan, field, batch)
            else:
                yield b"".join(plan.ciphertexts(field).encode(keys[field.key], batch))
        yield from proofs.made(sender, transcript_hash, field)


def check_size(plan: Plan, number: int, size: int) -> None:
    agreed = plan.message_size(number)
    if size != agreed:
        kind = errors.TruncatedMessageError if size < agreed else errors.OversizedMessageError
        raise kind(f"round {number} has {size} bytes, not the agreed {agreed}")


def decode_keys(plan: Plan, number: int, read: Read) -> Keys:
    """Validate and read the public keys that follow the header."""
    backends = {key: plan.backend(key) for key in plan.keys_in(number)}
    return {key: backend.decode_key(read(backend.key_size)) for key, backend in backends.items()}


def decode_field(plan: Plan, field: Received, keys: Keys, read: Read) -> Iterator[Any]:
    """Validate and read the next field's entries, as they come."""
    size = plan.entry_size(field)
    left = plan.entries(field)
    while left:
        data = read(size * min(left, _entries_per_piece(size)))
        batch = [data[start : start + size] for start in range(0, len(data), size)]
        left -= len(batch)
        if field.key is None:
            yield from _decode_plaintexts(plan, field, batch)
        else:
            yield from plan.ciphertexts(field).decode(keys[field.key], batch)


def _entries_per_piece(entry_size: int) -> int:
    return 1 + PIECE // entry_size


# A plaintext is sent as its distance from the least value that its field allows.


def _encode_plaintexts(plan: Plan, field: Received, values: list[int]) -> bytes:
    allowed = plan.plaintext_range(field)
    if any(value not in allowed for value in values):
        raise errors.StepError(f"the field {field.name!r} is outside its declared range")
    size = plan.entry_size(field)
    return b"".join((value - allowed.start).to_bytes(size) for value in values)


def _decode_plaintexts(plan: Plan, field: Received, entries: list[bytes]) -> Iterator[int]:
    allowed = plan.plaintext_range(field)
    for entry in entries:
        value = allowed.start + int.from_bytes(entry)
        if value not in allowed:
            raise errors.MalformedMessageError(f"the field {field.name!r} is out of range")
        yield value
