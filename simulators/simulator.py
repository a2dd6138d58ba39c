"""S_c and S_f, as the proof of the paper's lemma builds them, for any protocol.

The simulated party runs its real code on a new tape. Its peer's messages are made up, each by the
reason that `decompose` gives for it.
"""

import operator
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import attrs

from blindchi.backends import Randomness, SeededRandomness, SystemRandomness
from blindchi.engine import Plan, View, dealing, wire
from blindchi.engine.evaluator import Evaluator
from blindchi.engine.sizes import public_nodes
from blindchi.engine.tracing import TracedParty
from blindchi.simulators._errors import AuditError
from blindchi.simulators.clear.inputs import Inputs
from blindchi.simulators.rules.coins import Coin, coins_of
from blindchi.simulators.rules.context import GIVEN
from blindchi.simulators.rules.decomposition import Decomposition, decompose
from blindchi.simulators.rules.recipes import Recipe
from blindchi.simulators.runs.cases import RUN_FAILURES
from blindchi.spec import Role
from blindchi.spec.ir import nodes
from blindchi.spec.ir.nodes import Holder, Node

_SEARCHED_BITS = 8


@attrs.frozen(kw_only=True, repr=False)
class Knowledge:
    """All that a simulator may use. The other party's input is not here, nor an encrypted one."""

    inputs: Mapping[str, Any]
    output: Any
    """None if it is encrypted."""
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
        inputs, output = told_to(self, inputs, output)
        tape = _Steered(randomness)
        party = TracedParty(plan, self.role, inputs, randomness=tape, record=True)
        peer = Evaluator(plan, self.role.holder.peer, None, randomness)
        peer.make_keys()
        party.make_keys()
        peer.public_keys.update(party.public_keys)
        order = zeros_for(plan, self.role.holder, randomness)
        party.take_dealt(dealing.encode(plan, self.role.holder, peer.public_keys, order))
        state = SimulatorState(party, peer, output)
        party.watch(lambda node: tape.planted.extend(state.tape_for(node)))
        # A party that balks at a made-up message has a shorter view, which is telling in itself.
        with suppress(*RUN_FAILURES):
            for number, round_ in enumerate(plan.protocol.rounds, 1):
                if round_.sender is self.role.holder:
                    party.send()
                else:
                    party.receive(self._message(number, party.transcript_hash, state))
            party.output()
        return party.view()

    def _message(self, number: int, transcript_hash: bytes, state: "SimulatorState") -> bytes:
        entries: dict[Node, list[Any]] = {}
        for part in decompose(self.plan.protocol):
            if part.round == number:
                made_up = simulate_field(self, part, state)
                entries[part.field.source] = state.unsent[part.field] = made_up
        pieces = wire.encode(self.plan, number, transcript_hash, state.peer, entries.__getitem__)
        return b"".join(pieces)


def told_to(simulator: Simulator, inputs: Mapping[str, Any], output: Any) -> tuple[Inputs, Any]:
    """A party's inputs and ideal output, less the plaintexts of whatever is encrypted."""
    protocol, holder = simulator.plan.protocol, simulator.role.holder
    sealed = {node.name for node in protocol.find(nodes.Sealed)}
    is_encrypted = protocol.output_of(holder) is not protocol.readable_output_of(holder)
    known = {name: codes for name, codes in inputs.items() if name not in sealed}
    return known, None if is_encrypted else output


def zeros_for(plan: Plan, holder: Holder, randomness: Randomness) -> dealing.Order:
    """What a simulator has encrypted in place of a party's encrypted inputs."""
    sealed = (node for node in plan.protocol.find(nodes.Sealed) if node.holder is holder)
    return dealing.Order({node.name: [0] * plan.length(node) for node in sealed}, randomness)


class SimulatorState:
    """The simulated party, with what its output tells it. `peer` has no input."""

    def __init__(self, party: TracedParty | Evaluator, peer: Evaluator, output: Any) -> None:
        self.party = party
        self.peer = peer
        self.output = output
        self.unsent: dict[Node, list[Any]] = {}
        """Fields that are made up, and have not yet been delivered."""

    @cached_property
    def coins(self) -> dict[Node, list[int]]:
        """The party's own, as far as its output tells them."""
        told: dict[Node, list[int]] = {}
        for coin in coins_of(self.peer.plan.protocol, self.peer.holder.peer):
            if coin.recipe is not None:
                entries = self.follow(coin.recipe, self.peer.plan.length(coin.draw), told)
                told[coin.draw] = [self._with_the_rest(coin, entry) for entry in entries]
        return told

    def tape_for(self, node: Node) -> list[int]:
        """What the party must draw for this node, if it is not free."""
        return self.coins.get(node, []) if node in self.peer.plan.protocol.coins else []

    def follow(self, recipe: Recipe, count: int, coins: dict[Node, list[int]]) -> list[Any]:
        arguments = [self.value(node, coins) for node in recipe.arguments]
        try:
            result = recipe.result(self.output, arguments, operator.call)
            entries = [None if entry is None else int(entry) for entry in result]
        except Exception as error:
            raise AuditError(f"the simulator fails with {error!r} on {recipe}") from error
        if len(entries) not in (1, count):
            raise AuditError(f"{recipe} has {len(entries)} entries, where {count} are needed")
        return entries * count if len(entries) == 1 else entries

    def value(self, node: Node, coins: dict[Node, list[int]]) -> Any:
        """A plaintext, worked out apart from the party's own run, which must not be disturbed."""
        party = self.party
        plan = self.peer.plan
        if node in public_nodes(plan.protocol):
            return plan.value(node)
        aside = Evaluator(plan, self.peer.holder.peer, None, SeededRandomness("aside"))
        values = party.values
        given = plan.protocol.find((*GIVEN, nodes.Input))
        aside.values |= {own: values[own] for own in given if own in values}
        aside.values |= coins | self.unsent
        aside.public_keys |= self.peer.public_keys
        aside.secret_keys |= party.secret_keys
        if node.key is None:
            return aside.value(node)
        return list(party.secret_keys[node.key].decrypt_many(aside.value(node)))

    def _with_the_rest(self, coin: Coin, residue: int) -> int:
        """The ideal functions use only the residue, so the quotient is drawn anew."""
        if coin.period is None:
            return residue
        q: int = self.peer.value(coin.period)
        steps = max(1, self.peer.value(coin.draw.support.below) // q)
        return residue % q + q * self.peer.randomness.below(steps)


class SimulatedField:
    """The making up of one field."""

    def __init__(self, part: Decomposition, state: SimulatorState) -> None:
        self._part = part
        self._state = state
        self._peer = state.peer
        self.count = self._peer.plan.length(part.field)

    @property
    def randomness(self) -> Randomness:
        return self._peer.randomness

    @property
    def modulus(self) -> int:
        key = self._part.field.key
        if key is None:
            raise TypeError("a field of plaintexts has no modulus")
        least = 1 << self._peer.plan.backend(key).offers.plaintext_bits
        return self._peer.public_keys[key].modulus or least

    def senders(self, node: Node) -> Any:
        return self._peer.value(node)

    def own(self, node: Node) -> Any:
        return self._state.value(node, self._state.coins)

    def follow(self, recipe: Recipe, count: int | None = None) -> list[Any]:
        needed = self.count if count is None else count
        return self._state.follow(recipe, needed, self._state.coins)

    def sent(self, plaintexts: Sequence[int] | None) -> list[Any]:
        """The field's entries for these plaintexts, or for uniform ones."""
        space = self._space()
        if plaintexts is None:
            size = space.stop - space.start
            plaintexts = [space.start + self.randomness.below(size) for _ in range(self.count)]
        key = self._part.field.key
        if key is None:
            return [min(max(value, space.start), space.stop - 1) for value in plaintexts]
        if isinstance(source := self._part.field.source, nodes.Proved):
            self._peer.values[source.source] = list(plaintexts)
            return list(self._peer.step(source))  # The peer then has what it needs to prove it.
        owner = self._state.party if self._part.readable else self._peer
        ciphertexts = self._peer.plan.ciphertexts(self._part.field)
        entries = ciphertexts.made_up(owner.secret_keys[key], plaintexts, self.randomness)
        if entries is None:
            raise AuditError("only a Packed operation says how its answers are simulated")
        return list(entries)

    def _space(self) -> range:
        field = self._part.field
        if field.key is None:
            return self._peer.plan.plaintext_range(field)
        reach = self._peer.plan.backend(field.key).offers.decrypt_bits
        if (
            self._part.readable
            and reach
            and field.key not in self._peer.plan.protocol.zero_test_keys
        ):
            return range(1 << min(_SEARCHED_BITS, reach))  # Decryption there is a search.
        return range(self.modulus)


def simulate_field(simulator: Simulator, part: Decomposition, state: SimulatorState) -> list[Any]:
    """A field's entries as sent."""
    field = part.field
    simulated = SimulatedField(part, state)
    plaintexts = None
    if part.readable:
        plaintexts = simulator.plaintexts(part.round, field.name, _knowledge(field, state))
        if plaintexts is not None and len(plaintexts) != simulated.count:
            raise AuditError(
                f"the simulator must give {simulated.count} plaintexts for {field.name!r}"
            )
    if plaintexts is None:
        plaintexts = part.reason.simulated(simulated)
    return simulated.sent(plaintexts)


def _knowledge(field: nodes.Received, state: SimulatorState) -> Knowledge:
    peer = state.peer
    values = state.party.values

    def named(kind: type[nodes.Input | nodes.Draw | nodes.Parameter]) -> dict[str, Any]:
        declared: Iterable[nodes.Input | nodes.Draw | nodes.Parameter] = peer.plan.protocol.find(
            kind
        )
        return {node.name: values[node] for node in declared if node in values}

    return Knowledge(
        inputs=named(nodes.Input),
        output=state.output,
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

    def gaussian(self, variance: int) -> int:
        return self.planted.popleft() if self.planted else self._source.gaussian(variance)
