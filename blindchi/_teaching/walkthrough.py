"""One recorded run, as a lesson shows it: each line's value, and what each party knows when."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from blindchi._base.text import count
from blindchi._teaching.commands import as_typed, play_command
from blindchi._teaching.names import modulus_name
from blindchi._teaching.notation import Line, Notation, Scene, Term
from blindchi._teaching.recording import recorded
from blindchi._teaching.slots import slots_in
from blindchi._teaching.transcript import together
from blindchi._teaching.values import ON_A_PAGE, abbreviated, in_slots, signed
from blindchi._teaching.vocabulary import OPERATIONS, modulus_meaning
from blindchi.backends import DecryptionError
from blindchi.engine.tracing import TracedParty
from blindchi.simulators.runs.cases import Case
from blindchi.spec import Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.nodes import NOTES, Holder, Node


class Fact(NamedTuple):
    """A value that a party knows from some step on."""

    party: Holder
    step: int
    name: str
    value: str
    locked: bool = False
    """Whether it is a ciphertext."""


class Walkthrough:
    """`spelt` is the protocol as a command names it. No two `seed`s draw alike."""

    def __init__(
        self, protocol: Protocol, case: Case, spelt: str, seed: str, key_seed: str = ""
    ) -> None:
        self.protocol = protocol
        self._case = case
        self._recording = recorded(protocol, case, seed, key_seed)
        self._parties, outputs, _, self._shrunken = self._recording
        plan = self._parties[Holder.CAROL].plan
        self._slots = slots_in(protocol, self._value)
        notation = Notation(protocol)
        self.name = as_typed(case.inputs)
        self.command = play_command(spelt, protocol, case)
        self.inputs = protocol.find(nodes.Input)
        self.public = list(self._public(notation))
        defined = {term.name for term in self.public}
        self.scenes = [
            scene._replace(terms=[term for term in scene.terms if term.name not in defined])
            for scene in notation.scenes()
        ]
        self.is_shrunken = bool(self._shrunken or protocol.lesson.by_hand)
        self.has_a_real_key = bool(protocol.find(nodes.Proved))
        self.together = together(plan, self._parties, outputs)
        self.facts = list(self._facts())

    def shown(self, node: Node) -> str:
        """Of ciphertexts, what they hold, which their holder may not be able to see."""
        value = signed(self._value(node), map(self._modulus, self.protocol.keys))
        slots = self._slots.get(node)
        is_whole = slots and value and all(isinstance(own, int) and own >= 0 for own in value)
        if slots and is_whole and (slots.least > 1 or max(value) >> slots.width):
            value = in_slots(value, slots.width, slots.least)
        return abbreviated(value, ON_A_PAGE)

    def inexact(self, holder: Holder) -> str:
        """A sentence, if that party's output is only near the ideal one."""
        _, outputs, ideal, _ = self._recording
        if abbreviated(outputs[holder]) == abbreviated(ideal[holder]):
            return ""
        by_hand = " It is larger here, where the numbers are small." * bool(
            self.protocol.lesson.by_hand
        )
        exact = abbreviated(ideal[holder], ON_A_PAGE)
        return f"The exact result is {exact}, and the protocol allows an error.{by_hand}"

    def whose(self, node: nodes.Input) -> str:
        if isinstance(node, nodes.Sealed):
            return f"Inside {node.holder}'s [{node.name}]."
        return f"{node.holder}'s."

    def real_digits(self, node: Node) -> int:
        """How long a draw may be in a real run, if it was kept small. Or else 0."""
        return len(str(self._shrunken[node] - 1)) if node in self._shrunken else 0

    def _value(self, node: Node) -> Any:
        if node.holder is Holder.PUBLIC:
            return self._parties[Holder.CAROL].plan.value(node, self._modulus)
        if isinstance(node, nodes.Sealed):
            return self._case.inputs[node.name]
        value = self._parties[node.holder].evaluate(node)
        return [self._opened(node.key, own) for own in value] if node.key else value

    def _opened(self, key: nodes.KeyPair, ciphertext: Any) -> int | str:
        secret = self._parties[key.owner].secret_keys[key]
        for sign, own in [(1, ciphertext), (-1, secret.public.negate(ciphertext))]:
            with suppress(DecryptionError):  # ElGamal finds only small plaintexts.
                return sign * int(secret.decrypt(own))
        return "a large number"

    def _modulus(self, key: nodes.KeyPair) -> int:
        return int(self._parties[key.owner].public_keys[key].modulus or 0)

    def _public(self, notation: Notation) -> Iterator[Term]:
        protocol = self.protocol
        for size in [*protocol.find(nodes.Parameter), *(own.node for own in protocol.lesson.shown)]:
            yield Term(notation.names[size], NOTES.get(size, "An agreed size."), size)
        for key in protocol.keys:
            yield Term(
                modulus_name(protocol, key), modulus_meaning(protocol, key), nodes.Modulus(key)
            )
        if self._slots:
            yield Term("⟨… | …⟩", OPERATIONS["⟨… | …⟩"])

    def _facts(self) -> Iterator[Fact]:
        for node in self.inputs:
            if isinstance(node, nodes.Sealed):
                held = count(len(self._value(node)), "ciphertext")
                text = f"{held} that {node.holder} cannot open"
                yield Fact(node.holder, 0, f"[{node.name}]", text, locked=True)
            else:
                yield Fact(node.holder, 0, node.name, self.shown(node))
        for party in self._parties.values():
            yield from self._key_facts(party)
        for step, scene in enumerate(self.scenes, 1):
            for line in scene.lines:
                if line.node.holder is not Holder.PUBLIC:
                    yield self._line_fact(scene, step, line)

    def _line_fact(self, scene: Scene, step: int, line: Line) -> Fact:
        learner = scene.party.peer if line.field else scene.party
        if line.node.key is None:
            return Fact(learner, step, line.name, self.shown(line.node))
        held = count(len(self._parties[scene.party].values[line.node]), "ciphertext")
        can = "can" if line.node.key.owner is learner else "cannot"
        return Fact(learner, step, line.name, f"{held} that {learner} {can} open", locked=True)

    def _key_facts(self, party: TracedParty) -> Iterator[Fact]:
        """A party has its own keys from the start, and its peer's once they are sent or dealt."""
        protocol = self.protocol
        holder = party.role.holder
        senders = [round_.sender for round_ in protocol.rounds]
        for pair in party.public_keys:
            name, modulus = modulus_name(protocol, pair), abbreviated(self._modulus(pair))
            if pair.owner is holder:
                yield Fact(holder, 0, name, f"{modulus}, and the secret key")
            else:
                step = 0 if protocol.is_dealt else 1 + senders.index(pair.owner)
                yield Fact(holder, step, name, modulus)
