"""S_c and S_f, as the proof of the paper's lemma builds them, for any protocol.

The simulated party runs its real code on a new tape. Its peer's messages are made up:

- under the peer's key, encryptions of random plaintexts;
- where a secret is masked, the mask alone;
- where a field is claimed to encode the output, that function of the output;
- where its number of zeros is claimed to follow from the output, so many zeros, in uniform places
  among uniform units;
- anywhere else, a uniform plaintext.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import attrs
import numpy as np

from blindchi.backends import Randomness, SystemRandomness
from blindchi.engine import Plan, View, wire
from blindchi.engine.evaluator import Evaluator
from blindchi.engine.tracing import TracedParty
from blindchi.simulators._errors import AuditError
from blindchi.simulators.cases import RUN_FAILURES
from blindchi.simulators.decomposition import Decomposition, decompose
from blindchi.spec import Role
from blindchi.spec.ir import nodes

Trace = TracedParty | Evaluator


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
        self.plan, self.role = plan, role

    def plaintexts(self, round_: int, field: str, known: Knowledge) -> Sequence[int] | None:
        """The plaintexts of a field that this party can read, or None for the derived ones."""
        return None

    def view(
        self, inputs: Mapping[str, Any], output: Any, randomness: Randomness | None = None
    ) -> View:
        """Make up this party's whole view from its own input and output."""
        plan = self.plan
        randomness = randomness or SystemRandomness()
        party = TracedParty(plan, self.role, inputs, randomness=randomness, record=True)
        peer = Evaluator(plan, self.role.holder.peer, None, randomness)
        peer.make_keys()
        # A party that balks at a made-up message has a shorter view, which is telling in itself.
        with suppress(*RUN_FAILURES):
            for number, round_ in enumerate(plan.protocol.rounds, 1):
                if round_.sender is self.role.holder:
                    party.send()
                    peer.public_keys.update(party.public_keys)
                    continue
                entries = {
                    anatomy.field.source: simulate_field(self, anatomy, party, peer, output)
                    for anatomy in decompose(plan.protocol)
                    if anatomy.round == number
                }
                pieces = wire.encode(
                    plan, number, party.transcript_hash, peer.public_keys, entries.__getitem__
                )
                party.receive(b"".join(pieces))
            party.output()
        return party.view()


def simulate_field(
    simulator: Simulator, anatomy: Decomposition, own: Trace, peer: Evaluator, output: Any
) -> list[Any]:
    """A field's entries as sent. `own` is the simulated party so far, and `peer` has no input."""
    field = anatomy.field
    count = peer.plan.length(field)
    plaintexts = None
    if anatomy.readable:
        known = _knowledge(field, own, peer, output)
        plaintexts = simulator.plaintexts(anatomy.round, field.name, known)
        if plaintexts is not None and len(plaintexts) != count:
            raise AuditError(f"the simulator must give {count} plaintexts for {field.name!r}")
        if plaintexts is None and anatomy.zeros:
            plaintexts = _with_zeros(anatomy, anatomy.zeros, own, peer, output)
        if plaintexts is None:
            plaintexts = _derived(anatomy, count, peer, output)
    space = _space(anatomy, peer)
    if plaintexts is None:
        size = space.stop - space.start
        plaintexts = [space.start + peer.randomness.below(size) for _ in range(count)]
    if field.key is None:
        return [min(max(value, space.start), space.stop - 1) for value in plaintexts]
    return list(peer.public_keys[field.key].encrypt_many(plaintexts, peer.randomness))


def _with_zeros(
    anatomy: Decomposition, claim: nodes.Follows, own: Trace, peer: Evaluator, output: Any
) -> list[int]:
    plan = peer.plan
    rng = peer.randomness
    # Worked out apart from the party's own run, which must not be disturbed.
    aside = Evaluator(plan, claim.holder, None, rng)
    aside.values.update(own.values)
    aside.public_keys.update(own.public_keys)
    aside.secret_keys.update(own.secret_keys)
    for stale in plan.protocol.graph:
        given = isinstance(stale, nodes.Input | nodes.Received) or stale.draws
        if stale.holder is claim.holder and not given:
            aside.values.pop(stale, None)
    counts = claimed(claim, output, aside.value(claim.argument))
    if len(counts) != plan.length(claim):
        raise AuditError(f"the claim {claim.function.__name__} must give a count for each run")
    run = aside.value(anatomy.run)
    modulus = _modulus(anatomy, peer)
    plaintexts: list[int] = []
    for zeros in counts:
        size = min(run, plan.length(anatomy.field) - len(plaintexts))
        plaintexts += rng.shuffled(0 if k < zeros else rng.unit(modulus) for k in range(size))
    return plaintexts


def _modulus(anatomy: Decomposition, peer: Evaluator) -> int:
    """Of a field of ciphertexts, or a lower bound on it."""
    key = anatomy.field.key
    if key is None:
        raise TypeError("a field of plaintexts has no modulus")
    return peer.public_keys[key].modulus or 1 << peer.plan.backend(key).offers.plaintext_bits


def _space(anatomy: Decomposition, peer: Evaluator) -> range:
    key = anatomy.field.key
    if key is None:
        return peer.plan.plaintext_range(anatomy.field)
    offers = peer.plan.backend(key).offers
    if anatomy.readable and offers.decrypt_bits:
        return range(1 << min(8, offers.decrypt_bits))  # Decryption there is a search.
    return range(_modulus(anatomy, peer))


def _knowledge(field: nodes.Received, own: Trace, peer: Evaluator, output: Any) -> Knowledge:
    protocol = peer.plan.protocol

    def named(declared: Iterable[nodes.Input | nodes.Draw | nodes.Parameter]) -> dict[str, Any]:
        return {node.name: own.values[node] for node in declared if node in own.values}

    return Knowledge(
        inputs=named(protocol.find(nodes.Input)),
        output=output,
        draws=named(protocol.find(nodes.Draw)),
        parameters=named(protocol.find(nodes.Parameter)),
        modulus=None if field.key is None else peer.public_keys[field.key].modulus,
        randomness=peer.randomness,
    )


def _derived(
    anatomy: Decomposition, count: int, peer: Evaluator, output: Any
) -> Sequence[int] | None:
    value = peer.value
    if anatomy.is_output:
        return spread(output, count)
    if anatomy.factor is not None:
        return spread(value(anatomy.factor), count)
    if anatomy.secrets and not anatomy.draws:
        return None
    parts = [(sign, value(node)) for sign, node in anatomy.noise]
    for sign, node in anatomy.outputs + anatomy.secrets:
        if isinstance(node, nodes.Encodes):
            parts.append((sign, claimed(node, output, value(node.argument))))
        elif isinstance(node, nodes.Within):
            parts.append((sign, repeated(*map(value, (node.low, node.slots, node.width)))))
    columns = [[sign * entry for entry in spread(part, count)] for sign, part in parts]
    return [*map(sum, zip(*columns, strict=True))]


def claimed(claim: nodes.Encodes | nodes.Follows, output: Any, argument: Any) -> Sequence[int]:
    try:
        return [*map(int, claim.function(output, argument))]
    except Exception as error:
        raise AuditError(f"the claim {claim.function.__name__} fails with {error!r}") from error


def repeated(digit: int, slots: int, width: int) -> int:
    """The plaintext with this value in every slot."""
    return sum(digit << slot * width for slot in range(slots))


def spread(value: Any, count: int) -> list[int]:
    """A scalar, or a vector of length 1, stands for any length."""
    entries = [*map(int, value if isinstance(value, Sequence | np.ndarray) else [value])]
    if len(entries) not in (1, count):
        raise AuditError(f"an output or a claim has {len(entries)} entries for a field of {count}")
    return entries * count if len(entries) == 1 else entries
