"""Reading a state file of version 1.

Its journal is a list, so each entry is told by its shape and its order. Each secret is kept
under its place among its party's random nodes, where version 2 has a label.
"""

from collections import Counter
from collections.abc import Mapping, Sequence

from blindchi._base.loading import named_protocol
from blindchi._scoring import entries
from blindchi._scoring.runs import FIRST_STREAM, SECOND_STREAM, run_name
from blindchi._scoring.saved_setup import CLIENT
from blindchi._session.journal import round_entry
from blindchi._session.packet import Packet
from blindchi._session.state import ROLES, State, lists_in
from blindchi.spec import CAROL, Protocol, Role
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
"""The places of the saved draws in version 1's graphs, which today's need not share."""

_BY_FIELD = {"nonce": entries.HELLO, "names": entries.COLUMNS, "salt": entries.OPENING}
_ROUND_IN_HEADER = slice(6, 8)


def from_version_1(body: Packet) -> State:
    fields = body.fields
    role = ROLES[fields["role"]]
    options = {name.replace("_", "-"): value for name, value in fields["options"].items()}
    journal, received, sent = lists_in(body)
    return State(
        role=role,
        code=fields["code"],
        client=CLIENT,
        setup={
            "options": options,
            "table": fields["table"],
            "table-digest": fields["table_digest"],
        },
        limit=fields["limit"],
        journal=_named(journal, role, named_protocol(options["protocol"])),
        received=received,
        sent=sent,
    )


def _named(journal: Sequence[Packet], role: Role, protocol: Protocol) -> dict[str, Packet]:
    named = {}
    runs_seen = Counter[int]()
    for entry in journal:
        if "keys" not in entry.fields:
            named[_name_by_shape(entry, role)] = entry
            continue
        # A side sends the other role's rounds only in the second stream. Within one round of
        # one stream, the entries are in the order of the runs.
        number = int.from_bytes(entry.blobs[0][_ROUND_IN_HEADER])
        in_own_role = protocol.rounds[number - 1].sender is role.holder
        run = run_name(FIRST_STREAM if in_own_role else SECOND_STREAM, runs_seen[number])
        runs_seen[number] += 1
        named[round_entry(run, number)] = _labelled(entry, protocol, number)
    return named


def _name_by_shape(entry: Packet, role: Role) -> str:
    for field, name in _BY_FIELD.items():
        if field in entry.fields:
            return name
    return entries.BLINDED_AGAIN if role is CAROL else entries.MATCHES


def _labelled(entry: Packet, protocol: Protocol, number: int) -> Packet:
    labels = _labels_by_place(protocol, number)
    secrets = {labels.get(place, place): values for place, values in entry.fields.items()}
    return Packet(secrets, entry.blobs)


def _labels_by_place(protocol: Protocol, number: int) -> Mapping[str, str]:
    if protocol in PROTOCOLS.values():
        return _BUILT_IN.get(protocol.name, {})
    # In a mirrored run the other party sends this round, but its nodes are in the same places.
    sender = protocol.rounds[number - 1].sender
    labels = random_labels(protocol)
    own = [node for node in protocol.graph if node.draws and node.holder is sender]
    return {str(place): labels[node] for place, node in enumerate(own)}
