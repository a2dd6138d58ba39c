"""What one side sends in one turn: named fields, and strings of bytes. None of it is trusted."""

import json
import struct
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, TypeVar

import attrs

from blindchi._base.errors import PeerError
from blindchi.engine.streaming import ByteStream, Reader

T = TypeVar("T")

MAX_FIELDS = 1 << 23
"""The most bytes of JSON in a packet."""
TOKEN_SIZE = 32

_LENGTH = struct.Struct(">I")
_BLOB_SIZES = "parts"
_STREAM_SIZES = "flows"
_WRONG_SIZE = "the other side's message is not the size that it announces."


@attrs.frozen(repr=False)
class Packet:
    """One or more messages. `a | b` is a packet that carries both."""

    fields: Mapping[str, Any] = attrs.field(factory=dict)
    blobs: Sequence[bytes] = ()
    streams: Sequence[ByteStream] = ()
    """Blobs that are made as they are sent, and read as they come. They follow the others."""
    late: Sequence[ByteStream] = ()
    """The last of the blobs, if those are made as they are sent. They arrive as any others do."""

    def __or__(self, other: "Packet") -> "Packet":
        if self.late and other.blobs:
            raise ValueError("no blob may follow a late one")
        return Packet(
            {**self.fields, **other.fields},
            [*self.blobs, *other.blobs],
            [*self.streams, *other.streams],
            [*self.late, *other.late],
        )

    @property
    def empty(self) -> bool:
        return not (self.fields or self.blobs or self.streams or self.late)

    def pieces(self) -> Iterator[bytes]:
        fields = {**self.fields, _BLOB_SIZES: [*map(len, self.blobs), *map(len, self.late)]}
        if self.streams:
            fields[_STREAM_SIZES] = [len(stream) for stream in self.streams]
        head = as_json(fields)
        return chain([_LENGTH.pack(len(head)) + head], self.blobs, *self.late, *self.streams)

    def encode(self) -> bytes:
        return b"".join(self.pieces())

    @classmethod
    def decode(cls, data: bytes, most_fields: int = MAX_FIELDS) -> "Packet":
        return cls.read([data], len(data), most_fields)

    @classmethod
    def read(
        cls,
        pieces: Iterable[bytes],
        limit: int,
        most_fields: int = MAX_FIELDS,
        *,
        defer: bool = False,
    ) -> "Packet":
        """Read up to the streams, which must then be gone through in order.

        With `defer` the blobs are streams too, so that a size can be refused before it is stored.
        """
        reader = Reader(pieces)
        head_size = int.from_bytes(reader.read(_LENGTH.size))
        fields = _read_fields(reader, head_size, most_fields)
        fields.setdefault(_STREAM_SIZES, [])
        blob_sizes = cls(fields).numbers(_BLOB_SIZES, 0, limit)
        stream_sizes = cls(fields).numbers(_STREAM_SIZES, 0, limit)
        del fields[_BLOB_SIZES], fields[_STREAM_SIZES]
        if _LENGTH.size + head_size + sum(blob_sizes) + sum(stream_sizes) > limit:
            raise PeerError("the other side's message is too long, or not the size it announces.")
        if defer:
            blob_sizes, stream_sizes = [], [*blob_sizes, *stream_sizes]

        blobs = [b"".join(_exactly(reader, size, last=False)) for size in blob_sizes]
        streams = [
            ByteStream(size, _exactly(reader, size, last=number == len(stream_sizes)))
            for number, size in enumerate(stream_sizes, 1)
        ]
        if not streams:
            _check_end(reader)
        return cls(fields, blobs, streams)

    def number(self, name: str, least: int, most: int) -> int:
        return _number(name, self.fields.get(name), least, most)

    def numbers(self, name: str, least: int, most: int) -> list[int]:
        return [_number(name, value, least, most) for value in self.field(name, list)]

    def texts(self, name: str) -> list[str]:
        values = self.field(name, list)
        if not all(isinstance(value, str) for value in values):
            raise malformed(name)
        return values

    def token(self, name: str) -> bytes:
        """A nonce, a salt or a hash, written in hex."""
        text = self.field(name, str)
        if len(text) != 2 * TOKEN_SIZE or text.strip("0123456789abcdef"):
            raise malformed(name)
        return bytes.fromhex(text)

    def field(self, name: str, kind: type[T]) -> T:
        value = self.fields.get(name)
        if not isinstance(value, kind):
            raise malformed(name)
        return value

    def take_blob(self, size: int) -> tuple[bytes, "Packet"]:
        """The first blob, which must have this size, and the packet without it."""
        if self.blobs and len(self.blobs[0]) == size:
            return self.blobs[0], attrs.evolve(self, blobs=self.blobs[1:])
        if not self.blobs and self.streams and len(self.streams[0]) == size:
            return b"".join(self.streams[0]), attrs.evolve(self, streams=self.streams[1:])
        raise malformed_blobs()


def as_json(fields: Mapping[str, Any]) -> bytes:
    """In UTF-8, as escapes take three times the room. Only half a surrogate pair needs one."""
    return json.dumps(fields, ensure_ascii=False).encode(errors="backslashreplace")


def malformed(name: str) -> PeerError:
    return PeerError(f"the other side's message has no valid {name}.")


def malformed_blobs() -> PeerError:
    return malformed(_BLOB_SIZES)


def _read_fields(reader: Reader, size: int, most: int) -> dict[str, Any]:
    unreadable = PeerError("the other side's message is not readable.")
    if size > most:
        raise unreadable
    try:
        head = reader.read(size)
        fields = json.loads(head.decode())
    except (ValueError, RecursionError):
        raise unreadable from None
    if len(head) != size or not isinstance(fields, dict):
        raise unreadable
    return fields


def _exactly(reader: Reader, size: int, *, last: bool) -> Iterator[bytes]:
    missing = size
    for piece in reader.pieces(size):
        missing -= len(piece)
        yield piece
    if missing:
        raise PeerError(_WRONG_SIZE)
    if last:
        _check_end(reader)


def _check_end(reader: Reader) -> None:
    if reader.read(1):
        raise PeerError(_WRONG_SIZE)


def _number(name: str, value: object, least: int, most: int) -> int:
    if type(value) is not int:
        raise malformed(name)
    if not least <= value <= most:
        raise PeerError(f"the other side announced {name} outside the limits, {least} to {most:,}.")
    return value
