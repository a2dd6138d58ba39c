"""What a side keeps between steps by files. It holds keys, masks and the coded table."""

import hashlib
import struct
from pathlib import Path
from typing import Any

import attrs

from blindchi._base.errors import UsageError
from blindchi._base.files import write_atomically
from blindchi._base.loading import named_protocol
from blindchi._scoring.migration import upgraded
from blindchi._session.packet import Packet

MAGIC, VERSION = b"BCHS", 2
_HEADER = struct.Struct(">4sH32s")


@attrs.define(kw_only=True, repr=False)
class State:
    role: str
    code: str
    options: dict[str, Any]
    table: str
    table_digest: str
    limit: int = 0
    """The most bytes in any letter that was ever due."""
    journal: list[Packet] = attrs.field(factory=list)
    received: list[bytes] = attrs.field(factory=list)
    sent: list[bytes] = attrs.field(factory=list)
    """The sealed files, so that a repeated step gives the same bytes."""

    def save(self, path: Path) -> None:
        fields = attrs.asdict(self, recurse=False)
        lists = [[entry.encode() for entry in fields.pop("journal")]]
        lists += [fields.pop("received"), fields.pop("sent")]
        body = Packet(fields, [Packet({}, parts).encode() for parts in lists]).encode()
        header = _HEADER.pack(MAGIC, VERSION, hashlib.sha256(body).digest())
        write_atomically(path, header + body, private=True)

    @classmethod
    def load(cls, path: Path) -> "State":
        with path.open("rb") as file:
            header = file.read(_HEADER.size)
            if len(header) < _HEADER.size or not header.startswith(MAGIC):
                raise UsageError(f"{path} is not a blindchi state file. Check the path.")
            body = file.read()
        _, version, checksum = _HEADER.unpack(header)
        if not 1 <= version <= VERSION:
            raise UsageError(f"{path} has format version {version}. Upgrade blindchi.")
        if hashlib.sha256(body).digest() != checksum:
            raise UsageError(f"{path} is damaged. Start a new run.")
        whole = Packet.decode(body)
        journal, received, sent = (list(Packet.decode(part).parts) for part in whole.parts)
        entries = [Packet.decode(entry, len(entry)) for entry in journal]
        if version == 1:
            protocol = named_protocol(whole.fields["options"]["protocol"])
            entries = [upgraded(entry, protocol) for entry in entries]
        return cls(**whole.fields, journal=entries, received=received, sent=sent)
