"""What one side says in one turn: named fields, and parts that are bytes. None of it is trusted."""

import json
import struct
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple, TypeAlias, TypeVar

import attrs

from blindchi._base.errors import PeerError
from blindchi.engine.streaming import ByteStream, Reader

T = TypeVar("T")

MAX_FIELDS = 1 << 23
_LENGTH = struct.Struct(">I")


@attrs.frozen(repr=False)
class Packet:
    fields: Mapping[str, Any] = attrs.field(factory=dict)
    parts: Sequence[bytes] = ()
    flows: Sequence[ByteStream] = ()
    """Parts that are made as they are sent, and read as they come. They follow the others."""

    def __or__(self, other: "Packet") -> "Packet":
        return Packet(
            {**self.fields, **other.fields},
            [*self.parts, *other.parts],
            [*self.flows, *other.flows],
        )

    def pieces(self) -> Iterator[bytes]:
        flows = {"flows": [*map(len, self.flows)]} if self.flows else {}
        head = json.dumps({**self.fields, "parts": [*map(len, self.parts)], **flows}).encode()
        return chain([_LENGTH.pack(len(head)) + head], self.parts, *self.flows)

    def encode(self) -> bytes:
        return b"".join(self.pieces())

    @classmethod
    def decode(cls, data: bytes, most_fields: int = MAX_FIELDS) -> "Packet":
        return cls.read([data], len(data), most_fields)

    @classmethod
    def read(cls, pieces: Iterable[bytes], limit: int, most_fields: int = MAX_FIELDS) -> "Packet":
        """Read up to the flows, which must then be gone through in order."""
        reader = Reader(pieces)
        size = int.from_bytes(reader.read(_LENGTH.size))
        try:
            head = reader.read(size if size <= most_fields else 0)
            fields = json.loads(head.decode()) if len(head) == size else None
        except (ValueError, RecursionError):
            fields = None
        if not isinstance(fields, dict):
            raise PeerError("the other side's message is not readable.")
        sizes = cls({"flows": [], **fields})
        parts, flows = (sizes.numbers(name, 0, limit) for name in ("parts", "flows"))
        if _LENGTH.size + size + sum(parts + flows) > limit:
            raise PeerError("the other side's message is too long, or not the size it announces.")

        def exactly(size: int, *, last: bool) -> Iterator[bytes]:
            for piece in reader.pieces(size):
                size -= len(piece)
                yield piece
            if size or (last and reader.read(1)):
                raise PeerError("the other side's message is not the size that it announces.")

        letter = cls(
            {name: value for name, value in fields.items() if name not in ("parts", "flows")},
            [b"".join(exactly(size, last=False)) for size in parts],
            [
                ByteStream(size, exactly(size, last=k == len(flows)))
                for k, size in enumerate(flows, 1)
            ],
        )
        b"".join(exactly(0, last=not flows))
        return letter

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
        """32 bytes, written in hex."""
        text = self.field(name, str)
        if len(text) != 64 or text.strip("0123456789abcdef"):
            raise malformed(name)
        return bytes.fromhex(text)

    def field(self, name: str, kind: type[T]) -> T:
        if not isinstance(value := self.fields.get(name), kind):
            raise malformed(name)
        return value

    def part(self, index: int, size: int) -> bytes:
        if index >= len(self.parts) or len(self.parts[index]) != size:
            raise malformed("parts")
        return self.parts[index]


class Turn(NamedTuple):
    letter: Packet | None
    """What to send."""
    limit: int | None
    """The most bytes in the reply, or None if none is due."""


HANG_UP = Turn(None, None)

Script: TypeAlias = Generator[Turn, Packet | None, T]


def malformed(name: str) -> PeerError:
    return PeerError(f"the other side's message has no valid {name}.")


def _number(name: str, value: object, least: int, most: int) -> int:
    if type(value) is not int:
        raise malformed(name)
    if not least <= value <= most:
        raise PeerError(f"the other side announced {name} outside the limits, {least} to {most:,}.")
    return value
