"""How the two sides of any session tell that they hold one protocol. See docs/formats.md.

Two protocols that are written alike are the same. Two that are not must give the same messages and
outputs on made-up inputs, at the sizes of this very run. That is no proof, so both sides are told.
Nor is it any defence against a peer that lies.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any

from blindchi._base.errors import Weight, notify
from blindchi._session.handshake import SOURCE, UNKNOWN_SOURCE
from blindchi._session.packet import Packet
from blindchi._session.source import source_digest
from blindchi.backends import SeededRandomness, get_backend
from blindchi.engine import EngineError, IncompatibleError, Plan
from blindchi.engine.behaviour import behaviour
from blindchi.engine.plan import quiet_plan
from blindchi.spec import Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.nodes import Holder

_TRIAL = "trial"
_TRIAL_BITS = (640, 2048, 8192)
_MOST_ENTRIES = 10_000_000
_FEW_ENTRIES = 10_000
_TRIALS_IF_FEW = 8


def source_terms(protocol: Protocol) -> dict[str, str]:
    """For a side's greeting. A protocol that comes with blindchi has none."""
    digest = source_digest(protocol)
    return {SOURCE: digest} if digest else {}


def note_doubt(protocol: Protocol, their_terms: Mapping[str, Any]) -> None:
    why = "its source differs between the two sides"
    if SOURCE not in their_terms:
        why = "the other side's source is not known, as it is built in or of an earlier release"
    elif their_terms[SOURCE] == UNKNOWN_SOURCE:
        why = "a step uses an object that cannot be compared"
    notify(
        f"the steps of {protocol.name} may not be the same: {why}. Trial runs cannot show every "
        "difference, so the result may be wrong. Use one file on both sides",
        Weight.MAY_BE_WRONG,
    )


def trial(plan: Plan) -> Packet:
    """A hash of what the protocol does at this plan's sizes. Empty if it cannot be tried."""
    sizes = {node.name: plan.value(node) for node in plan.protocol.find(nodes.Parameter)}
    on_plaintexts = on_the_ideal_backend(plan.protocol, sizes, _TRIAL_BITS)
    inputs = plan.protocol.find(nodes.Input)
    entries = sum(len(_levels(plan, node)) * plan.value(node.rows) for node in inputs)
    if on_plaintexts is None or entries > _MOST_ENTRIES:
        return Packet()
    state = hashlib.sha256()
    for seed in range(_TRIALS_IF_FEW if entries <= _FEW_ENTRIES else 1):
        try:
            seen = behaviour(on_plaintexts, _made_up_inputs(on_plaintexts, seed))
        except EngineError:
            seen = {}  # The inputs may break a promise, and then they do so on both sides.
        state.update(json.dumps(seen, sort_keys=True).encode())
    return Packet({_TRIAL: state.hexdigest()})


def has_trial(packet: Packet) -> bool:
    return _TRIAL in packet.fields


def trials_differ(ours: Packet, theirs: Packet) -> bool:
    return has_trial(ours) and has_trial(theirs) and ours.token(_TRIAL) != theirs.token(_TRIAL)


def on_the_ideal_backend(
    protocol: Protocol, sizes: Mapping[str, Any], key_sizes: Iterable[int]
) -> Plan | None:
    """At the first key size that has room, if the protocol can run at these sizes at all."""
    for bits in key_sizes:
        try:
            return quiet_plan(protocol, get_backend("ideal", bits), sizes)
        except IncompatibleError:
            continue
        except EngineError:
            break
    return None


def _levels(plan: Plan, node: nodes.Input) -> list[int]:
    """Of each of an input's columns."""
    levels = plan.value(node.levels)
    return [levels] if node.length is not None else list(levels)


def _made_up_inputs(plan: Plan, seed: int) -> dict[Holder, dict[str, Any]]:
    """Every other trial has only 0s and 1s, so that wide values are sometimes equal."""
    inputs: dict[Holder, dict[str, Any]] = {Holder.CAROL: {}, Holder.FELIX: {}}
    for node in plan.protocol.find(nodes.Input):
        randomness = SeededRandomness(f"trial/{seed}/{node.holder}/{node.name}")
        bounds = [min(levels, 2) if seed % 2 else levels for levels in _levels(plan, node)]
        columns = [randomness.many_below(bound, plan.value(node.rows)) for bound in bounds]
        inputs[node.holder][node.name] = columns if node.length is None else columns[0]
    return inputs
