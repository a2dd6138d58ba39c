"""Bringing a state file of version 1 up to date.

It kept each secret under its place among its party's random nodes. Version 2 uses labels.
"""

from collections.abc import Mapping

from blindchi._session.packet import Packet
from blindchi.spec import Protocol
from blindchi.spec.fingerprint import random_labels
from blindchi.spec.protocols import PROTOCOLS

_BUILT_IN: Mapping[str, Mapping[str, str]] = {
    "contingency": {"0": "2/counts/Uniform m"},
    "level": {"0": "2/counts/Uniform m", "2": "4/masked/Uniform ρ"},
    "multiplicative": {"0": "2/count/Uniform r"},
    "additive": {"0": "2/count/Uniform r"},
    "multiplicative-fixed": {"0": "2/count/Unit r"},
    "additive-fixed": {"0": "2/count/Uniform r"},
}
"""The places of the saved draws in the first release's graphs, which may have changed since."""


def upgraded(entry: Packet, protocol: Protocol) -> Packet:
    if "keys" not in entry.fields:
        return entry
    number = int.from_bytes(entry.parts[0][6:8])  # From the message's header.
    labels = {"keys": "keys", **_labels_by_place(protocol, number)}
    secrets = {labels.get(place, place): values for place, values in entry.fields.items()}
    return Packet(secrets, entry.parts)


def _labels_by_place(protocol: Protocol, number: int) -> Mapping[str, str]:
    if protocol in PROTOCOLS.values():
        return _BUILT_IN.get(protocol.name, {})
    # In a mirrored run the other party sends this round, but its nodes are in the same places.
    sender = protocol.rounds[number - 1].sender
    labels = random_labels(protocol)
    own = [node for node in protocol.graph if node.draws and node.holder is sender]
    return {str(place): labels[node] for place, node in enumerate(own)}
