"""What came of playing a protocol: each round, and each output."""

import json
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from numbers import Real
from operator import index
from typing import Any, SupportsIndex

import attrs
import numpy as np

from blindchi._base.text import count, printable, size
from blindchi._teaching.names import modulus_name
from blindchi._teaching.notation import Notation, Scene, title
from blindchi._teaching.notebook import as_html
from blindchi._teaching.values import abbreviated, signed
from blindchi._teaching.vocabulary import what_it_gives, who_deals
from blindchi.engine import Plan
from blindchi.engine.tracing import TracedParty
from blindchi.simulators.report.document import wrapped
from blindchi.spec import Protocol, Role
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import unclaimed
from blindchi.spec.ir.nodes import Holder

FORMAT = 1
_CIPHERTEXTS_SHOWN = 3

Parties = Mapping[Holder, TracedParty]
"""Both, or over a link only this side's."""


@attrs.frozen(kw_only=True, repr=False)
class Play:
    """One run. It prints round by round, and has the fields of its JSON."""

    protocol: str
    played: tuple[str, ...]
    """The sides that were played here. The output of any other is None."""
    keys: Mapping[str, Mapping[str, Any]]
    sizes: Mapping[str, Any]
    rounds: tuple[Mapping[str, Any], ...]
    carol: Any
    felix: Any
    dealt: tuple[str, ...] = ()
    """The inputs that were dealt as ciphertexts."""
    encrypted: tuple[str, ...] = ()
    """The sides whose outputs are ciphertexts. Those are given as a referee would open them, or
    over a link as they are, in hex."""
    _text: str = attrs.field(eq=False)

    def __repr__(self) -> str:
        return f"<a play of {self.protocol}, {count(len(self.rounds), 'round')}>"

    def __str__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        return as_html(self._text)

    def to_json(self) -> str:
        public = (field.name for field in attrs.fields(Play) if not field.name.startswith("_"))
        fields = {name: _plain(getattr(self, name)) for name in public}
        return json.dumps({"format": FORMAT, **fields}, indent=2) + "\n"


def record(
    plan: Plan,
    parties: Parties,
    arguments: Mapping[str, int],
    refereed: Mapping[Role, Any] | None = None,
) -> Play:
    """`arguments` are those that the protocol was built with. Only a link has no referee."""
    protocol = plan.protocol
    outputs = {
        holder: refereed[party.role] if refereed else _own_output(party)
        for holder, party in parties.items()
    }
    encrypted = [output.value.holder for output in protocol.outputs if output.value.key]
    sizes = {**arguments, **{p.name: plan.value(p) for p in protocol.find(nodes.Parameter)}}
    rounds = [_round(plan, parties, number + 1) for number in range(len(protocol.rounds))]
    keys = _keys(plan, parties)
    moduli = [key["modulus"] for key in keys.values() if key["modulus"]]
    lines = [*_heading(protocol, sizes, keys)]
    for scene in Notation(protocol).scenes():
        if scene.round or scene.party in parties:
            lines += ["", *_scene(scene, rounds, moduli)]
    lines += ["", *_ending(plan, parties, outputs)]
    return Play(
        protocol=protocol.name,
        played=tuple(str(holder).lower() for holder in parties),
        keys=keys,
        sizes=sizes,
        rounds=tuple(rounds),
        carol=outputs.get(Holder.CAROL),
        felix=outputs.get(Holder.FELIX),
        dealt=tuple(node.name for node in protocol.find(nodes.Sealed)),
        encrypted=tuple(str(holder).lower() for holder in encrypted),
        text="\n".join(map(printable, lines)),
    )


def _own_output(party: TracedParty) -> Any:
    output = party.plan.protocol.output_of(party.role.holder)
    if output is None or output.value.key is None:
        return party.output()
    key = party.public_keys[output.value.key]
    return [key.encode(ciphertext).hex() for ciphertext in party.output()]


def together(plan: Plan, parties: Parties, outputs: Mapping[Holder, Any]) -> str:
    """What the spec says of both outputs, if anything."""
    protocol = plan.protocol
    if protocol.lesson.together is None or len(parties) < 2:
        return ""
    public = {node.name: plan.value(node) for node in protocol.find(nodes.Parameter)}
    public |= {modulus_name(protocol, key): _modulus(parties, key) for key in protocol.keys}
    hers, his = outputs[Holder.CAROL], outputs[Holder.FELIX]
    try:
        return str(protocol.lesson.together(hers, his, public))
    except Exception as error:
        return f"The lesson's `together` fails with {type(error).__name__}."


def _keys(plan: Plan, parties: Parties) -> dict[str, dict[str, Any]]:
    return {
        key.name: {
            "owner": str(key.owner).lower(),
            "backend": plan.backend(key).name,
            "key_bits": plan.backend(key).key_bits,
            "modulus": _modulus(parties, key),
        }
        for key in plan.protocol.keys
    }


def _modulus(parties: Parties, key: nodes.KeyPair) -> int | None:
    known = (party.public_keys[key] for party in parties.values() if key in party.public_keys)
    return next((int(public.modulus) for public in known if public.modulus), None)


def _round(plan: Plan, parties: Parties, number: int) -> dict[str, Any]:
    round_ = plan.protocol.rounds[number - 1]
    return {
        "round": number,
        "sender": str(round_.sender).lower(),
        "bytes": plan.message_size(number),
        "fields": [_field(plan, parties, field) for field in round_.fields],
    }


def _field(plan: Plan, parties: Parties, field: nodes.Received) -> dict[str, Any]:
    receiver = parties.get(field.holder)
    party = receiver or parties[field.holder.peer]
    entries = party.values[field if receiver else field.source]
    if field.key is not None:
        encoded = plan.ciphertexts(field).encode(party.public_keys[field.key], entries)
        entries = [data.hex() for data in encoded]

    def result(steps: Sequence[nodes.Decrypt | nodes.CountZeros]) -> list[int] | None:
        own = (step for step in steps if unclaimed(step.source) is field and step in party.values)
        return next((list(party.values[step]) for step in own), None)

    return {
        "name": field.name,
        "key": field.key and field.key.name,
        "sent": list(entries),
        "decrypted": result(plan.protocol.find(nodes.Decrypt)),
        "zeros": result(plan.protocol.find(nodes.CountZeros)),
    }


def _plain(value: Any) -> Any:
    """For JSON. A spec's output may be anything."""
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(name): _plain(entry) for name, entry in value.items()}
    if isinstance(value, set | frozenset):
        are_numbers = all(isinstance(entry, Real) for entry in value)
        return _plain(sorted(value) if are_numbers else sorted(value, key=str))
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, SupportsIndex):
        return index(value)
    if isinstance(value, Fraction | float) and -1e308 < value < 1e308:
        return float(value)
    return str(value)


# As text.


def _heading(
    protocol: Protocol, sizes: Mapping[str, Any], keys: Mapping[str, Mapping[str, Any]]
) -> Iterator[str]:
    yield f"{protocol.name}: {protocol.summary}" if protocol.summary else protocol.name
    settings = [f"{name} = {abbreviated(value)}" for name, value in sizes.items()]
    settings += [f"{key['backend']} with a {key['key_bits']}-bit key" for key in keys.values()]
    yield from wrapped("; ".join(settings), "")
    yield from wrapped(who_deals(protocol), "")


def _scene(
    scene: Scene, rounds: Sequence[Mapping[str, Any]], moduli: Sequence[int]
) -> Iterator[str]:
    sent = rounds[scene.round - 1] if scene.round else None
    yield f"{title(scene)} ({size(sent['bytes'])})" if sent else title(scene)
    yield from wrapped(scene.note, "  ")
    for line in scene.lines:
        yield f"  {'→' if line.field else ' '} {line.text}"
        for field in sent["fields"] if sent else ():
            if line.field and field["name"] == line.field.name:
                contents = _contents(field, scene.party.peer, moduli)
                yield from (f"        {text}" for text in contents)


def _contents(field: Mapping[str, Any], receiver: Holder, moduli: Sequence[int]) -> Iterator[str]:
    entries = field["sent"]
    if field["key"] is None:
        yield f"in the clear: {abbreviated(entries)}"
        return
    yield _ciphertexts(entries)
    if field["decrypted"] is not None:
        yield f"{receiver} decrypts: {abbreviated(signed(field['decrypted'], moduli))}"
    if field["zeros"] is not None:
        yield f"{receiver} counts the zeros: {abbreviated(field['zeros'])}"


def _ciphertexts(entries: Sequence[str]) -> str:
    ends = [f"…{entry[-8:]}" for entry in entries[:_CIPHERTEXTS_SHOWN]]
    more = ", and more" if len(entries) > _CIPHERTEXTS_SHOWN else ""
    return f"{count(len(entries), 'ciphertext')}: {', '.join(ends)}{more}"


def _ending(plan: Plan, parties: Parties, outputs: Mapping[Holder, Any]) -> Iterator[str]:
    is_cut = False
    for holder, value in outputs.items():
        output = plan.protocol.output_of(holder)
        if output is None:
            yield f"{holder} gets nothing."
            continue
        shown = abbreviated(value)
        if output.value.key and len(parties) == 1:
            shown = _ciphertexts(value)
        elif output.value.key:
            held = count(len(value), "ciphertext")
            shown = f"{held}, which {holder} cannot open. A referee with the key reads {shown}"
        is_cut |= "≈" in shown or "…" in shown
        yield f"{holder} gets {shown}"
        yield from wrapped(what_it_gives(output), "  ")
    yield from wrapped(together(plan, parties, outputs), "")
    if is_cut:
        yield "--json gives every number in full."
