"""Taking a party up again in a later process, without redoing or redrawing what it has sent.

Whoever keeps these secrets must see to it that each round is answered only once.
"""

import hashlib

from blindchi.engine._party import Party
from blindchi.engine._view import Tape
from blindchi.spec import _nodes as nodes
from blindchi.spec._nodes import Node, walk

Secrets = dict[str, list[str]]

_RANDOM = (nodes.Uniform, nodes.Unit, nodes.Shuffle, nodes.Encrypt, nodes.Refresh)


def secrets_of(party: Party) -> Secrets:
    """After `send`: the draws behind its keys, and each random value that it will use again."""
    state, protocol = party._evaluator, party._plan.protocol
    later = [field.source for round_ in protocol.rounds[party._done :] for field in round_.fields]
    needed = set(walk(later + [output.value for output in protocol.outputs], local=True))
    secrets = {"keys": [*map(hex, state.key_tape)]}
    for name, node in _random_nodes(party).items():
        if node in needed and node in state.values:
            encode = state.public_keys[node.key].encode if node.key else None
            secrets[name] = [encode(v).hex() if encode else hex(v) for v in state.values[node]]
    return secrets


def resume(party: Party, message: bytes, secrets: Secrets) -> None:
    """In place of `send`, which once gave this message and these secrets."""
    state = party._evaluator
    fresh, state.randomness = state.randomness, Tape([int(draw, 16) for draw in secrets["keys"]])
    state.make_keys(party._plan, party.role.holder)
    state.randomness = fresh
    for name, node in _random_nodes(party).items():
        if name in secrets:
            decode = state.public_keys[node.key].decode if node.key else None
            texts = secrets[name]
            state.values[node] = [decode(bytes.fromhex(t)) if decode else int(t, 16) for t in texts]
    party._link, party._done = hashlib.sha256(message).digest(), party._done + 1


def _random_nodes(party: Party) -> dict[str, Node]:
    own = (n for n in party._plan.protocol.graph if n.holder is party.role.holder)
    return {str(k): node for k, node in enumerate(n for n in own if isinstance(n, _RANDOM))}
