"""What a protocol does on a trial run, whatever its steps are called and however they are cut."""

from collections.abc import Mapping, Sequence, Set
from fractions import Fraction
from numbers import Rational, Real
from typing import Any

import numpy as np

from blindchi.backends import PublicKey, SeededRandomness
from blindchi.engine.evaluator import Evaluator
from blindchi.engine.plan import Plan
from blindchi.spec.fingerprint import random_labels
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import fresh_sources, walk
from blindchi.spec.ir.nodes import Holder, KeyPair, Node


def behaviour(plan: Plan, inputs: Mapping[Holder, Mapping[str, Any]]) -> dict[str, Any]:
    """The messages and the outputs, for JSON. Each draw is seeded by its own label.

    The plan's backend should draw nothing itself, so that only plaintexts show.
    """
    protocol = plan.protocol
    labels = random_labels(protocol)
    parties = {
        holder: Evaluator(plan, holder, values, SeededRandomness("keys"))
        for holder, values in inputs.items()
    }
    public_keys: dict[KeyPair, PublicKey[Any]] = {}
    for party in parties.values():
        party.make_keys()
        public_keys |= party.public_keys
    for party in parties.values():
        party.public_keys = public_keys

    def value(root: Node) -> Any:
        party = parties[root.holder]
        for node in walk([root], party.values):
            if node.draws:
                party.randomness = SeededRandomness(labels[node])
            party.values[node] = party.step(node)
        return party.values[root]

    def send(field: nodes.Received) -> dict[str, Any]:
        entries = value(field.source)
        parties[field.holder].values[field] = entries
        return {
            "name": field.name,
            "to": str(field.holder),
            "key": field.key and field.key.name,
            "fresh": bool(fresh_sources(field.source)),
            "entries": _canonical(entries),
        }

    rounds = [[send(field) for field in round_.fields] for round_ in protocol.rounds]
    outputs = {str(out.value.holder): _canonical(value(out.value)) for out in protocol.outputs}
    return {"protocol": protocol.name, "rounds": rounds, "outputs": outputs}


def _canonical(value: object) -> Any:
    """The same on every machine. An object of the spec's own class is not looked into."""
    match value:
        case np.ndarray() | np.generic():
            return _canonical(value.tolist())
        case str():
            return value
        case Rational():
            fraction = Fraction(int(value.numerator), int(value.denominator))
            return f"{fraction.numerator:x}/{fraction.denominator:x}"
        case Real():
            return f"{float(value):.9g}"  # The last digits of a float may vary with the machine.
        case Sequence():
            return [_canonical(entry) for entry in value]
        case Set():
            return sorted(map(_canonical, value), key=repr)
        case Mapping():
            return sorted(map(_canonical, value.items()), key=repr)
    return None
