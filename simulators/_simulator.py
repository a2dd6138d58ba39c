"""S_c and S_f, as the proof of the paper's lemma builds them, for any protocol.

The simulated party runs its real code on a new tape. Its peer's messages are made up, each by the
reason that `decompose` gives for it.
"""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import attrs

from blindchi.backends import Randomness, SystemRandomness
from blindchi.engine import Plan, View, wire
from blindchi.engine.evaluator import Evaluator
from blindchi.engine.tracing import TracedParty
from blindchi.simulators._errors import AuditError
from blindchi.simulators._forgery import Forgery, Hindsight
from blindchi.simulators.cases import RUN_FAILURES
from blindchi.simulators.decomposition import Decomposition, decompose
from blindchi.spec import Role
from blindchi.spec.ir import nodes
from blindchi.spec.ir.nodes import Node


@attrs.frozen(kw_only=True, repr=False)
class Knowledge:
    """All that a simulator may use. The other party's input is not here."""

    inputs: Mapping[str, Any]
    output: Any
    draws: Mapping[str, Sequence[int]]
    """What the simulated party has drawn so far, by name."""
    parameters: Mapping[str, Any]
    modulus: int | None
    """The plaintext modulus of the field's key, if it has a public one."""
    randomness: Randomness


class Simulator:
    """With CAROL this is S_c, and with FELIX it is S_f.

    To supply your own, override `plaintexts`, or `view` for a free hand.
    """

    def __init__(self, plan: Plan, role: Role) -> None:
        self.plan = plan
        self.role = role

    def plaintexts(self, round_: int, field: str, known: Knowledge) -> Sequence[int] | None:
        """The plaintexts of a field that this party can read, or None for the derived ones."""
        return None

    def view(
        self, inputs: Mapping[str, Any], output: Any, randomness: Randomness | None = None
    ) -> View:
        """Make up this party's whole view from its own input and output."""
        plan = self.plan
        randomness = randomness or SystemRandomness()
        tape = _Steered(randomness)
        party = TracedParty(plan, self.role, inputs, randomness=tape, record=True)
        peer = Evaluator(plan, self.role.holder.peer, None, randomness)
        peer.make_keys()
        party.make_keys()
        peer.public_keys.update(party.public_keys)
        hindsight = Hindsight(party, peer, output)
        party.watch(lambda node: tape.planted.extend(hindsight.tape_for(node)))
        # A party that balks at a made-up message has a shorter view, which is telling in itself.
        with suppress(*RUN_FAILURES):
            for number, round_ in enumerate(plan.protocol.rounds, 1):
                if round_.sender is self.role.holder:
                    party.send()
                else:
                    party.receive(self._message(number, party.transcript_hash, hindsight))
            party.output()
        return party.view()

    def _message(self, number: int, transcript_hash: bytes, hindsight: Hindsight) -> bytes:
        entries: dict[Node, list[Any]] = {}
        for part in decompose(self.plan.protocol):
            if part.round == number:
                made_up = simulate_field(self, part, hindsight)
                entries[part.field.source] = hindsight.unsent[part.field] = made_up
        keys = hindsight.peer.public_keys
        return b"".join(wire.encode(self.plan, number, transcript_hash, keys, entries.__getitem__))


def simulate_field(simulator: Simulator, part: Decomposition, hindsight: Hindsight) -> list[Any]:
    """A field's entries as sent."""
    field = part.field
    forgery = Forgery(part, hindsight)
    plaintexts = None
    if part.readable:
        plaintexts = simulator.plaintexts(part.round, field.name, _knowledge(field, hindsight))
        if plaintexts is not None and len(plaintexts) != forgery.count:
            raise AuditError(
                f"the simulator must give {forgery.count} plaintexts for {field.name!r}"
            )
    if plaintexts is None:
        plaintexts = part.form.simulated(forgery)
    return forgery.sent(plaintexts)


def _knowledge(field: nodes.Received, hindsight: Hindsight) -> Knowledge:
    peer = hindsight.peer
    values = hindsight.party.values

    def named(kind: type[nodes.Input | nodes.Draw | nodes.Parameter]) -> dict[str, Any]:
        declared: Iterable[nodes.Input | nodes.Draw | nodes.Parameter] = peer.plan.protocol.find(
            kind
        )
        return {node.name: values[node] for node in declared if node in values}

    return Knowledge(
        inputs=named(nodes.Input),
        output=hindsight.output,
        draws=named(nodes.Draw),
        parameters=named(nodes.Parameter),
        modulus=None if field.key is None else peer.public_keys[field.key].modulus,
        randomness=peer.randomness,
    )


class _Steered(Randomness):
    """Gives the planted values first."""

    def __init__(self, source: Randomness) -> None:
        self._source = source
        self.planted: deque[int] = deque()

    def below(self, bound: int) -> int:
        return self.planted.popleft() % bound if self.planted else self._source.below(bound)

    def unit(self, modulus: int) -> int:
        return self.below(modulus) if self.planted else self._source.unit(modulus)
