"""The header of a message, which ties it to its place in one run."""

import struct

from blindchi.engine import _errors as errors

MAGIC = b"BCHI"
VERSION = 1
_LAYOUT = struct.Struct(">4sHH32s")
SIZE = _LAYOUT.size


def encode(number: int, transcript_hash: bytes) -> bytes:
    return _LAYOUT.pack(MAGIC, VERSION, number, transcript_hash)


def check(message: bytes, done: int, expected: int | None, transcript_hash: bytes) -> None:
    """Check that this is round `expected` of this run, after `done` rounds."""
    if not MAGIC.startswith(message[: len(MAGIC)]):
        raise errors.MalformedMessageError("this is not a blindchi message")
    if len(message) < SIZE:
        raise errors.TruncatedMessageError(f"the message ends after {len(message)} bytes")
    _, version, number, their_hash = _LAYOUT.unpack_from(message)
    if version != VERSION:
        raise errors.MalformedMessageError(
            f"the message has format version {version}, and this blindchi reads {VERSION}"
        )
    if 1 <= number <= done:
        raise errors.ReplayedMessageError(f"round {number} is already over")
    if number != expected:
        due = "no message" if expected is None else f"round {expected}"
        raise errors.ReorderedMessageError(f"round {number} arrived when {due} was due")
    if their_hash != transcript_hash:
        raise errors.ForeignMessageError(
            f"round {number} is from another run, or from a peer with another protocol, "
            "backend or sizes, or an earlier message was changed on its way"
        )
