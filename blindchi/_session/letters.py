"""What one side says in one turn: named fields, and parts that are bytes. None of it is trusted."""

import json
import struct
from collections.abc import Generator, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, TypeAlias, TypeVar

import attrs

from blindchi._errors import PeerError

T = TypeVar("T")

MAX_FIELDS = 1 << 23
_LENGTH = struct.Struct(">I")


@attrs.frozen(repr=False)
class Letter:
    fields: Mapping[str, Any] = attrs.field(factory=dict)
    parts: Sequence[bytes] = ()

    def __or__(self, other: "Letter") -> "Letter":
        return Letter({**self.fields, **other.fields}, [*self.parts, *other.parts])

    def encode(self) -> bytes:
        head = json.dumps({**self.fields, "parts": [*map(len, self.parts)]}).encode()
        return b"".join([_LENGTH.pack(len(head)), head, *self.parts])

    @classmethod
    def decode(cls, data: bytes, most_fields: int = MAX_FIELDS) -> "Letter":
        start = _LENGTH.size + int.from_bytes(data[: _LENGTH.size])
        try:
            fields = (
                json.loads(data[_LENGTH.size : start].decode()) if start <= most_fields else None
            )
        except (ValueError, RecursionError):
            fields = None
        if not isinstance(fields, dict):
            raise PeerError("the other side's message is not readable.")
        ends = list(accumulate(cls(fields).numbers("parts", 0, len(data)), initial=start))
        if ends[-1] != len(data):
            raise PeerError("the other side's message is not the size that it announces.")
        del fields["parts"]
        return cls(fields, [data[a:b] for a, b in pairwise(ends)])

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
    letter: Letter | None
    """What to send."""
    limit: int | None
    """The most bytes in the reply, or None if none is due."""


HANG_UP = Turn(None, None)

Talk: TypeAlias = Generator[Turn, Letter | None, T]


def malformed(name: str) -> PeerError:
    return PeerError(f"the other side's message has no valid {name}.")


def _number(name: str, value: object, least: int, most: int) -> int:
    if type(value) is not int:
        raise malformed(name)
    if not least <= value <= most:
        raise PeerError(f"the other side announced {name} outside the limits, {least} to {most:,}.")
    return value
