"""How a session opens, and how either side breaks it off."""

import hashlib
import secrets
from collections.abc import Mapping
from typing import Any, Self

import attrs

from blindchi._base.errors import UsageError
from blindchi._session.packet import TOKEN_SIZE, Packet

VERSION = 1
"""Of the conversation."""
DISAGREEMENT = "terms"
"""The reason for stopping when the session parameters differ."""
DIFFERENT_STEPS = "steps"
"""The reason for stopping when the trials of the two sides' protocols differ."""
SOURCE = "source"
"""The term for how a protocol is written. It may differ."""
UNKNOWN_SOURCE = "unknown"
"""Its value if a step uses an object that cannot be described. It never counts as the same."""


@attrs.frozen
class SessionParameters:
    """What both sides must have asked for. The wire calls them terms."""

    values: Mapping[str, Any]

    def differing(self, theirs: Mapping[str, Any]) -> list[str]:
        # By repr, since 1, 1.0 and True are equal and need not mean the same.
        names = (
            name for name, value in self.values.items() if repr(value) != repr(theirs.get(name))
        )
        return [name for name in names if name != SOURCE]

    def source_differs(self, theirs: Mapping[str, Any]) -> bool:
        ours = self.values.get(SOURCE)
        return ours == UNKNOWN_SOURCE or ours != theirs.get(SOURCE)

    def title(self, name: str) -> str:
        """What an error calls this parameter."""
        return name

    def disagreement(self, theirs: Mapping[str, Any]) -> UsageError | None:
        names = self.differing(theirs)
        if not names:
            return None
        if "version" in names:
            names = ["version"]  # Another version may mean something else by the rest.
        differences = "; ".join(
            f"{self.title(name)} is {self.values[name]!s:.30} here "
            f"and {theirs.get(name)!s:.30} there"
            for name in names
        )
        return UsageError(f"the two sides disagree: {differences}. Use the same options.")


@attrs.frozen
class Greeting:
    """A side's session parameters. They are also the start of its hello."""

    parameters: Mapping[str, Any]

    def encode(self) -> Packet:
        return Packet({"terms": self.parameters})

    @classmethod
    def decode(cls, packet: Packet) -> Self:
        return cls(packet.field("terms", dict))


@attrs.frozen
class Nonce:
    """A side's share in the session's name."""

    value: bytes

    @classmethod
    def new(cls) -> Self:
        return cls(secrets.token_bytes(TOKEN_SIZE))

    def encode(self) -> Packet:
        return Packet({"nonce": self.value.hex()})

    @classmethod
    def decode(cls, packet: Packet) -> Self:
        return cls(packet.token("nonce"))


@attrs.frozen
class Stop:
    """In place of any reply. The sender's greeting goes with it."""

    reason: str

    def encode(self) -> Packet:
        return Packet({"stop": self.reason})

    @classmethod
    def decode(cls, packet: Packet) -> Self:
        return cls(packet.field("stop", str))

    @staticmethod
    def is_in(packet: Packet) -> bool:
        return "stop" in packet.fields


def different_steps() -> UsageError:
    return UsageError(
        "the two sides disagree: the source of their protocols differs, and so does what they do "
        "in a trial run at these sizes. Use one file on both sides."
    )


def session_name(ours: Nonce, theirs: Nonce) -> bytes:
    return hashlib.sha256(b"".join(sorted([ours.value, theirs.value]))).digest()
