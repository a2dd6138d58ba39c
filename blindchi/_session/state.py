"""What a side keeps between steps by files. It holds keys, masks and inputs."""

import hashlib
import struct
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import attrs

from blindchi._base.errors import UsageError
from blindchi._base.files import read_start, save
from blindchi._session.packet import MAX_FIELDS, Packet
from blindchi.spec import CAROL, FELIX, Role

MAGIC = b"BCHS"
VERSION = 2
ROLES = {"Carol": CAROL, "Felix": FELIX}

_HEADER = struct.Struct(">4sH32s")


@attrs.define(kw_only=True, repr=False)
class State:
    role: Role
    code: str
    client: str
    """The kind of session, so that a step can tell whether the file is for it."""
    setup: dict[str, Any] = attrs.field(factory=dict)
    """What the client needs to make its endpoint again, for JSON."""
    limit: int = MAX_FIELDS
    """The most bytes in any packet that was ever due."""
    journal: dict[str, Packet] = attrs.field(factory=dict)
    received: list[bytes] = attrs.field(factory=list)
    sent: list[bytes] = attrs.field(factory=list)
    """The sealed files, so that a repeated step gives the same bytes."""

    def save(self, path: Path, inputs: Iterable[Path] = ()) -> None:
        body = self._encode().encode()
        header = _HEADER.pack(MAGIC, VERSION, hashlib.sha256(body).digest())
        save(path, header + body, inputs=inputs, private=True)

    @classmethod
    def load(cls, path: Path, migrate: Callable[[Packet], "State"] | None = None) -> "State":
        """`migrate` reads the body of version 1, which only its own client understands."""
        check_is_state(path)
        with path.open("rb") as file:
            header = file.read(_HEADER.size)
            body = file.read()
        _, version, checksum = _HEADER.unpack(header)
        if not 1 <= version <= VERSION:
            raise UsageError(f"{path} has format version {version}. Upgrade blindchi.")
        if hashlib.sha256(body).digest() != checksum:
            raise UsageError(f"{path} is damaged. Start a new run.")
        packet = Packet.decode(body, most_fields=len(body))  # Its options may be long.
        if version == VERSION:
            return cls._decode(packet)
        if migrate is None:
            raise other_client(path)
        return migrate(packet)

    def _encode(self) -> Packet:
        fields = {
            "role": str(self.role),
            "code": self.code,
            "client": self.client,
            "setup": self.setup,
            "limit": self.limit,
            "journal": list(self.journal),
        }
        entries = [entry.encode() for entry in self.journal.values()]
        return Packet(fields, [_joined(entries), _joined(self.received), _joined(self.sent)])

    @classmethod
    def _decode(cls, body: Packet) -> "State":
        entries, received, sent = lists_in(body)
        return cls(
            role=ROLES[body.fields["role"]],
            code=body.fields["code"],
            client=body.fields["client"],
            setup=body.fields["setup"],
            limit=body.fields["limit"],
            journal=dict(zip(body.fields["journal"], entries, strict=True)),
            received=received,
            sent=sent,
        )


def check_is_state(path: Path) -> None:
    if not path.is_file():
        raise UsageError(f"there is no state file {path}. Check the path.")
    header = read_start(path, _HEADER.size)
    if len(header) < _HEADER.size or not header.startswith(MAGIC):
        raise UsageError(f"{path} is not a blindchi state file. Check the path.")


def lists_in(body: Packet) -> tuple[list[Packet], list[bytes], list[bytes]]:
    """The journal's entries, the packets received and the files sent."""
    entries, received, sent = (list(Packet.decode(blob).blobs) for blob in body.blobs)
    # An entry's secrets may be more JSON than a peer is allowed to send.
    return [Packet.decode(entry, most_fields=len(entry)) for entry in entries], received, sent


def other_client(path: Path) -> UsageError:
    return UsageError(f"{path} is the state of another kind of run. Check the path.")


def _joined(blobs: Iterable[bytes]) -> bytes:
    return Packet(blobs=list(blobs)).encode()
