"""A view, opened: the party's keys, every value that it computed, and what it can redo."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from blindchi.backends import Offers, Randomness
from blindchi.engine import MessageError, Plan, StateError, View
from blindchi.engine.evaluator import Evaluator
from blindchi.engine.sizes import decrypts
from blindchi.engine.tapes import Replayer
from blindchi.engine.tracing import TracedParty
from blindchi.simulators._errors import AuditError
from blindchi.simulators.rules.decomposition import Decomposition, decompose
from blindchi.simulators.rules.sums import Summand
from blindchi.simulators.runs.cases import RUN_FAILURES, agrees
from blindchi.simulators.symbolic.vectors import inverse
from blindchi.spec import Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import walk_by


def replay(plan: Plan, view: View) -> TracedParty:
    """Bring a party to the state that its view implies."""
    party = TracedParty(plan, view.role, view.inputs, randomness=Replayer(view.tape))
    try:
        party.take_dealt(view.dealt)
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
        self.own = party.evaluate
        self.public_keys = party.public_keys
        self.secret_keys = party.secret_keys
        self._opened: dict[nodes.Received, list[int]] = {}
        self.fields = [part for part in decompose(self.plan.protocol) if part.field in self.values]

    def yields(self, ideal: Any) -> bool:
        """Whether the party's output is this one, as far as the party can tell."""
        if self.plan.protocol.readable_output_of(self.holder) is None:
            return True
        try:
            return agrees(self.plan, self.role, self._party.output(), ideal)
        except (*RUN_FAILURES, StateError):
            return False

    def plaintexts(self, field: nodes.Received, entries: Sequence[Any] | None = None) -> list[int]:
        """Of a readable field. Where the party has only a zero test, 1 stands for the rest."""
        if entries is None:
            if field not in self._opened:
                self._opened[field] = self.plaintexts(field, self.values[field])
            return self._opened[field]
        if field.key is None:
            return list(entries)
        secret = self.secret_keys[field.key]
        if is_only_tested(self.plan.protocol, field.key, self.plan.backend(field.key).offers):
            return [int(not secret.is_zero(entry)) for entry in entries]
        return list(self.plan.ciphertexts(field).open(secret, entries))

    def randomisers(self, part: Decomposition, entries: Sequence[Any]) -> list[Any]:
        """Ciphertexts with their plaintexts taken out, where the party can: for Paillier, r^N."""
        field = part.field
        if field.key is None or not part.readable:
            return list(entries)
        key = self.public_keys[field.key]
        plaintexts = self.plaintexts(field, entries)
        return [key.add_plain(c, -m) for c, m in zip(entries, plaintexts, strict=True)]

    def redo(self, guess: Mapping[str, Any]) -> dict[nodes.Received, list[Any]]:
        """The fields that the peer would have sent on this input, with no randomness of its own.

        Each mask is solved for from the plaintext that it hides.
        """
        peer = Evaluator(self.plan, self.holder.peer, guess, _Idle())
        peer.public_keys.update(self.public_keys)
        redone = {}
        for part in decompose(self.plan.protocol):
            field = part.field
            if field.holder is not self.holder:
                peer.values[field] = self.values.get(field.source, [])
                continue
            pending = walk_by(peer.operands, [field.source], peer.values)
            if field in self.values and not any(map(self._is_out_of_reach, pending)):
                with suppress(*RUN_FAILURES):
                    self._solve_for_the_mask(part, peer)
                    peer.evaluate([field.source])
                    redone[field] = peer.values[field.source]
        return redone

    def _is_out_of_reach(self, node: nodes.Node) -> bool:
        """It needs the peer's secret key, or ciphertexts that only the peer has seen."""
        is_asked = isinstance(node, nodes.Ask) and node in self.plan.own_ways
        return is_asked or node.needs_secret_key or isinstance(node, nodes.Dealt)

    def _solve_for_the_mask(self, part: Decomposition, peer: Evaluator) -> None:
        field = part.field
        reason = part.reason
        additive = reason.factor_mask is None
        solvable = (
            reason.added_mask if reason.factor_mask is None else Summand(1, reason.factor_mask)
        )
        if solvable is None or solvable.node in peer.values:
            return
        sign, mask = solvable
        masked = {mask}
        for node in walk_by(peer.operands, [field.source], peer.values):
            if node is mask or masked.intersection(peer.operands(node)):
                masked.add(node)
            else:
                peer.evaluate([node])
        seen = self.plaintexts(field)
        before = dict(peer.values)
        count = self.plan.length(mask)
        peer.values[mask] = [0 if additive else 1] * count
        peer.evaluate([field.source])
        pairs = zip(seen, self.plaintexts(field, peer.values[field.source]), strict=True)
        modulus = self.modulus(field)
        if additive:
            solved = [sign * (y - bare) for y, bare in pairs]
        else:
            solved = [y * inverse(bare, modulus) for y, bare in pairs]
        solved = [value % modulus if modulus else value for value in solved]
        peer.values = before | {mask: (solved + [0] * count)[:count]}

    def modulus(self, field: nodes.Received) -> int:
        """0 if there is none to be known."""
        return (field.key and self.public_keys[field.key].modulus) or 0


def is_only_tested(protocol: Protocol, key: nodes.KeyPair, offers: Offers) -> bool:
    """Whether all that its owner can tell of a plaintext under this key is if it is 0."""
    return offers.decrypt_bits is not None and not decrypts(protocol, key)


class _Idle(Randomness):
    def below(self, bound: int) -> int:
        return 0

    def unit(self, modulus: int) -> int:
        return 1

    def gaussian(self, variance: int) -> int:
        return 0
