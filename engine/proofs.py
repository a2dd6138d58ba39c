"""The proofs that follow a proved field's ciphertexts: one for the key, and one for each row."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from blindchi.backends import PublicKey
from blindchi.backends.zero_knowledge import OpenRow, ProvedRow, ZeroKnowledge
from blindchi.engine._errors import InvalidProofError
from blindchi.engine.evaluator import Evaluator
from blindchi.engine.parallel.tasks import Work
from blindchi.engine.streaming import PIECE
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import key_of

_TASK_BYTES = 4 * PIECE


def made(party: Evaluator, transcript_hash: bytes, field: nodes.Received) -> Iterator[bytes]:
    """By the sender, once it has encrypted the field. There are none unless that is proved."""
    if not isinstance(node := field.source, nodes.Proved):
        return
    scheme, rows, parts = party.plan.proofs_of(node)
    secret = party.secret_keys[key_of(node)]
    context = _context(transcript_hash, field)
    openings = party.openings.pop(node)
    yield scheme.prove_key(secret, context, party.randomness)
    open_rows = [OpenRow(place, openings[place::rows]) for place in range(rows)]
    tasks = [
        partial(
            scheme.prove_rows, open_rows[own.start : own.stop], secret, context, party.randomness
        )
        for own in _stretches(scheme, rows, parts)
    ]
    yield from map(b"".join, party.counted("proving", node, tasks, len(tasks), draws=True))


def check(
    party: Evaluator, transcript_hash: bytes, field: nodes.Received, read: Callable[[int], bytes]
) -> None:
    """By the receiver, as they come."""
    if not isinstance(node := field.source, nodes.Proved):
        return
    scheme, rows, parts = party.plan.proofs_of(node)
    key = party.public_key(field)
    context = _context(transcript_hash, field)
    ciphertexts = party.values[field]
    size = scheme.row_proof_size(parts)
    if not scheme.verify_key(read(scheme.key_proof_size), key, context):
        raise InvalidProofError(f"{node.holder} does not prove knowledge of the key")

    def task(places: range) -> Work[bool]:
        own = [ProvedRow(place, ciphertexts[place::rows], read(size)) for place in places]
        return partial(_verified, scheme, own, key, context)

    stretches = _stretches(scheme, rows, parts)
    tasks = map(task, stretches)
    for [holds] in party.counted("checking proofs", node, tasks, len(stretches), draws=False):
        if not holds:
            raise InvalidProofError(
                f"{node.holder} does not prove that {field.name!r} holds only 0s and 1s, with at "
                "most one 1 for each row"
            )


def _verified(
    scheme: ZeroKnowledge[Any, Any], rows: Sequence[ProvedRow], key: PublicKey[Any], context: bytes
) -> list[bool]:
    return [scheme.verify_rows(rows, key, context)]


def _context(transcript_hash: bytes, field: nodes.Received) -> bytes:
    """The hash covers the session, the sizes, and every earlier message."""
    return transcript_hash + field.name.encode()


def _stretches(scheme: ZeroKnowledge[Any, Any], rows: int, parts: int) -> list[range]:
    step = 1 + _TASK_BYTES // (1 + scheme.row_proof_size(parts))
    return [range(start, min(rows, start + step)) for start in range(0, rows, step)]
