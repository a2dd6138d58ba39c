"""Binding a side to a value before it has seen the other side's."""

import hashlib
import json
from collections.abc import Sequence
from typing import Self

import attrs

from blindchi._base.errors import PeerError
from blindchi._session.packet import Packet
from blindchi.spec.ir.nodes import Holder


@attrs.frozen
class Commitment:
    digest: bytes

    @classmethod
    def to(cls, values: Sequence[str], salt: bytes, sender: Holder, session: bytes) -> Self:
        """It names its sender and its session, so it is no use to the other side or in another."""
        bound = json.dumps([str(sender), session.hex(), salt.hex(), values])
        return cls(hashlib.sha256(b"blindchi commitment 1\0" + bound.encode()).digest())

    def check_opening(
        self, values: Sequence[str], salt: bytes, sender: Holder, session: bytes
    ) -> None:
        if self != self.to(values, salt, sender, session):
            raise PeerError(f"{sender}'s results are not those that {sender} committed to.")

    def encode(self) -> Packet:
        return Packet({"commitment": self.digest.hex()})

    @classmethod
    def decode(cls, packet: Packet, sender: Holder, ours: "Commitment") -> Self:
        theirs = cls(packet.token("commitment"))
        if theirs == ours:
            raise PeerError(f"{sender} echoed your commitment.")
        return theirs
