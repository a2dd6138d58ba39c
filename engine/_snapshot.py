"""A party's secrets as JSON, so that a later process neither redoes nor redraws what it sent."""

from blindchi.engine._errors import StateError
from blindchi.engine.evaluator import Evaluator
from blindchi.engine.tapes import Replayer
from blindchi.spec.fingerprint import random_labels
from blindchi.spec.ir.graph import walk
from blindchi.spec.ir.nodes import Node

Secrets = dict[str, list[str]]
"""The draws behind the keys under "keys", and each random value under its label."""


def save_secrets(party: Evaluator, number: int) -> Secrets:
    """Once it has sent this round."""
    secrets = {"keys": [hex(draw) for draw in party.key_tape]}
    for node, label in _used_again(party, number).items():
        values = party.values[node]
        if node.key is None:
            secrets[label] = [hex(value) for value in values]
        else:
            secrets[label] = [party.public_key(node).encode(value).hex() for value in values]
    return secrets


def load_secrets(party: Evaluator, number: int, secrets: Secrets) -> None:
    """In place of sending this round."""
    randomness = party.randomness
    party.randomness = Replayer(int(draw, 16) for draw in secrets["keys"])
    party.make_keys()
    party.randomness = randomness
    for node, label in _used_again(party, number).items():
        if label not in secrets:
            raise StateError(
                f"the saved run lacks the draw {label!r}, so its protocol has changed since. "
                "Put the protocol back, or start a new run"
            )
        if node.key is None:
            party.values[node] = [int(text, 16) for text in secrets[label]]
        else:
            decode = party.public_key(node).decode
            party.values[node] = [decode(bytes.fromhex(text)) for text in secrets[label]]


def _used_again(party: Evaluator, number: int) -> dict[Node, str]:
    """The party's random nodes that went into rounds up to this one, and are needed after it."""
    protocol = party.plan.protocol
    sent = [field.source for round_ in protocol.rounds[:number] for field in round_.fields]
    later = [field.source for round_ in protocol.rounds[number:] for field in round_.fields]
    later += [output.value for output in protocol.outputs]
    both = set(walk(sent, local=True)) & set(walk(later, local=True))
    labels = random_labels(protocol).items()
    return {node: label for node, label in labels if node in both and node.holder is party.holder}
