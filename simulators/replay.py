"""Everything a party can work out from its view, as named integers for distinguishers to test.

Definition 1 lets a distinguisher know both inputs. So it may also take the peer's input as a
guess, redo the peer's work, and see whether the ciphertexts match.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import combinations
from typing import Any, NamedTuple

import gmpy2

from blindchi.backends import Randomness
from blindchi.engine import MessageError, Plan, StateError, View
from blindchi.engine.evaluator import Evaluator
from blindchi.engine.tapes import Tape
from blindchi.engine.tracing import TracedParty
from blindchi.simulators._errors import AuditError
from blindchi.simulators.cases import RUN_FAILURES, agrees, public_value
from blindchi.simulators.decomposition import Decomposition, decompose
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import walk

_ENTRIES, _PAIRED, _SLOTS = 6, 10, 6


class Place(NamedTuple):
    round: int | None
    field: str | None
    layer: str


class Observable(NamedTuple):
    place: Place
    what: str
    kind: str = "number"
    """A "fact" is 0 or 1. Of "bits", each bit is tested too."""


Readings = dict[Observable, int]

OUTPUT = Place(None, None, "output")


def replay(plan: Plan, view: View) -> TracedParty:
    """Bring a party to the state that its view implies."""
    party = TracedParty(plan, view.role, view.inputs, randomness=Tape(view.tape))
    try:
        with suppress(*RUN_FAILURES):
            for message in view.messages:
                if party.expected_size is None:
                    party.send()
                party.receive(message)
            ends = plan.protocol.output_of(view.role.holder)
            if ends and not party.finished and party.expected_size is None:
                party.send()
    except (MessageError, StateError) as error:
        raise AuditError(
            f"a view of {view.role}'s does not replay, so a step is not pure, or the simulator's "
            f"messages do not fit its tape ({error})"
        ) from error
    return party


class OpenView:
    """A party after its run: its keys, and every value that it computed."""

    def __init__(self, party: TracedParty) -> None:
        self._party = party
        self.plan = party.plan
        self.role = party.role
        self.holder = party.role.holder
        self.values = party.values
        self.public_keys = party.public_keys
        self.secret_keys = party.secret_keys
        self.fields = [a for a in decompose(self.plan.protocol) if a.field in self.values]

    def yields(self, ideal: Any) -> bool:
        """Whether the party's output is this one."""
        if self.plan.protocol.output_of(self.holder) is None:
            return True
        try:
            return agrees(self.plan, self.role, self._party.output(), ideal)
        except (*RUN_FAILURES, StateError):
            return False

    def plaintexts(self, field: nodes.Received, entries: Sequence[Any] | None = None) -> list[int]:
        """Of a readable field. Where the party has only a zero test, 1 stands for the rest."""
        entries = self.values[field] if entries is None else entries
        if field.key is None:
            return list(entries)
        secret = self.secret_keys[field.key]
        limited = self.plan.backend(field.key).offers.decrypt_bits is not None
        if limited and all(
            n.source.key is not field.key for n in self.plan.protocol.find(nodes.Decrypt)
        ):
            return [int(not secret.is_zero(entry)) for entry in entries]
        return [secret.decrypt(entry) for entry in entries]

    def randomisers(self, anatomy: Decomposition, entries: Sequence[Any]) -> list[Any]:
        """Ciphertexts with their plaintexts taken out, where the party can: for Paillier, r^N."""
        field = anatomy.field
        if field.key is None or not anatomy.readable:
            return list(entries)
        key, plaintexts = self.public_keys[field.key], self.plaintexts(field, entries)
        return [key.add_plain(c, -m) for c, m in zip(entries, plaintexts, strict=True)]

    def redo(self, guess: Mapping[str, Any]) -> dict[nodes.Received, list[Any]]:
        """The fields that the peer would have sent on this input, with no randomness of its own.

        Each mask is solved for from the plaintext that it hides.
        """
        peer = Evaluator(self.plan, self.holder.peer, guess, _Idle())
        peer.public_keys.update(self.public_keys)
        redone = {}
        for anatomy in decompose(self.plan.protocol):
            field = anatomy.field
            if field.holder is not self.holder:
                peer.values[field] = self.values.get(field.source, [])
                continue
            pending = walk([field.source], peer.values)
            if field in self.values and not any(n.needs_secret_key for n in pending):
                with suppress(*RUN_FAILURES):
                    if anatomy.readable and anatomy.masks and anatomy.masks[0].node in pending:
                        self._solve(anatomy, peer)
                    peer.evaluate([field.source])
                    redone[field] = peer.values[field.source]
        return redone

    def _solve(self, anatomy: Decomposition, peer: Evaluator) -> None:
        field, (sign, mask), additive = anatomy.field, anatomy.masks[0], anatomy.factor is None
        masked = {mask}
        for node in walk([field.source], peer.values):
            if node is mask or masked.intersection(node.operands):
                masked.add(node)
            else:
                peer.evaluate([node])
        seen, before = self.plaintexts(field), dict(peer.values)
        count = self.plan.length(mask)
        peer.values[mask] = [0 if additive else 1] * count
        peer.evaluate([field.source])
        pairs = zip(seen, self.plaintexts(field, peer.values[field.source]), strict=True)
        modulus = self.modulus(field)
        if additive:
            solved = [sign * (y - bare) for y, bare in pairs]
        else:
            solved = [y * _inverse(bare, modulus) for y, bare in pairs]
        solved = [value % modulus if modulus else value for value in solved]
        peer.values = before | {mask: (solved + [0] * count)[:count]}

    def modulus(self, field: nodes.Received) -> int:
        """0 if there is none to be known."""
        return (field.key and self.public_keys[field.key].modulus) or 0


def read(view: OpenView, guess: Mapping[str, Any], ideal: Any) -> Readings:
    readings = {
        Observable(OUTPUT, "the view yields the ideal output", "fact"): int(view.yields(ideal))
    }
    readings.update(_plaintext_readings(view))
    readings.update(_ciphertext_readings(view, guess))
    return readings


def _plaintext_readings(view: OpenView) -> Iterator[tuple[Observable, int]]:
    numbers: list[tuple[Place, str, int, int]] = []
    for anatomy in (a for a in view.fields if a.readable):
        place, modulus = (
            Place(anatomy.round, anatomy.field.name, "plaintext"),
            view.modulus(anatomy.field),
        )
        values, (slots, width) = view.plaintexts(anatomy.field), _slots(view.plan, anatomy)
        for name, value in _named(anatomy, values):
            yield Observable(place, name, "bits"), value
            yield Observable(place, f"{name} mod 3"), value % 3
            if modulus % 2:
                yield (
                    Observable(place, f"the Jacobi symbol of {name}"),
                    gmpy2.jacobi(value, modulus),
                )
            numbers.append((place, name, value, modulus))
            for slot in _ends(range(slots), _SLOTS) if slots > 1 else ():
                digit = value >> slot * width & (1 << width) - 1
                yield Observable(place, f"slot {slot} of {name}"), digit
                numbers.append((place, f"slot {slot} of {name}", digit, 0))
        if len(values) > 1:
            zeros = [k for k, value in enumerate(values) if value == 0]
            sizes = [abs(_centred(value, modulus)) for value in values if value]
            yield Observable(place, "the number of zeros"), len(zeros)
            yield Observable(place, "the place of the first zero"), min(zeros, default=-1)
            yield Observable(place, "the least entry but for zeros"), min(sizes, default=0)
            yield Observable(place, "the number of distinct entries"), len(set(values))
    for (_, a, x, m), (place, b, y, modulus) in combinations(_ends(numbers, _PAIRED), 2):
        if m == modulus:
            yield Observable(place, f"{b} − {a}"), _centred(y - x, modulus)
            if modulus:
                yield Observable(place, f"{b} + {a}"), _centred(y + x, modulus)
                yield Observable(place, f"{b} / {a}"), y * _inverse(x, modulus) % modulus


def _ciphertext_readings(
    view: OpenView, guess: Mapping[str, Any]
) -> Iterator[tuple[Observable, int]]:
    redone = view.redo(guess)
    seen: set[bytes] = set()
    leftovers: set[bytes] = set()
    for anatomy in view.fields:
        field, place = anatomy.field, Place(anatomy.round, anatomy.field.name, "ciphertext")
        if field.key is None:
            continue
        key, entries = view.public_keys[field.key], _ends(view.values[field], _ENTRIES)
        ours = view.randomisers(anatomy, entries)
        if field in redone:
            theirs = view.randomisers(anatomy, _ends(redone[field], _ENTRIES))
            pairs = list(zip(ours, theirs, strict=True))
            matches = sum(key.encode(a) == key.encode(b) for a, b in pairs)
            rests = [key.encode(key.add(a, key.negate(b))) for a, b in pairs]
            yield (
                Observable(place, "redoing the peer's work on the guess reproduces it", "fact"),
                (matches == len(pairs)),
            )
            yield Observable(place, "the number of entries that the guess reproduces"), matches
            yield (
                Observable(place, "randomness left over from the guess repeats", "fact"),
                _repeat(rests, leftovers),
            )
        encoded = [*map(key.encode, ours)]
        part = "the randomiser" if anatomy.readable else "the ciphertext"
        yield Observable(place, f"{part} repeats another", "fact"), _repeat(encoded, seen)
        for k, data in enumerate(encoded):
            yield Observable(place, f"{part} of entry {k}"), int.from_bytes(data)
            yield Observable(place, f"the last byte of {part} of entry {k}", "bits"), data[-1]


def _named(anatomy: Decomposition, values: Sequence[int]) -> list[tuple[str, int]]:
    name = anatomy.field.name
    if len(values) == 1:
        return [(name, values[0])]
    return [(f"{name}[{k}]", values[k]) for k in _ends(range(len(values)), _ENTRIES)]


def _slots(plan: Plan, anatomy: Decomposition) -> tuple[int, int]:
    """The most slots that a claim or a mask says the field has, and their width."""
    terms = [term.node for term in anatomy.secrets] + [*anatomy.draws]
    packed = [node for node in terms if isinstance(node, nodes.Within | nodes.Uniform)]
    shapes = [(public_value(plan, n.slots), public_value(plan, n.width)) for n in packed]
    return max(shapes, default=(1, 1))


def _ends(items: Sequence[Any], most: int) -> Sequence[Any]:
    return items if len(items) <= most else [*items[: most - 2], *items[-2:]]


def _repeat(items: list[bytes], earlier: set[bytes]) -> bool:
    expected = len(earlier) + len(items)
    earlier.update(items)
    return len(earlier) < expected


def _centred(value: int, modulus: int) -> int:
    return (value + modulus // 2) % modulus - modulus // 2 if modulus else value


def _inverse(value: int, modulus: int) -> int:
    return int(gmpy2.invert(value, modulus)) if modulus and gmpy2.gcd(value, modulus) == 1 else 0


class _Idle(Randomness):
    def below(self, bound: int) -> int:
        return 0

    def unit(self, modulus: int) -> int:
        return 1
