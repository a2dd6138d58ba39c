"""The paper's two remarks: telling Felix the results, and comparing them with his own."""

import hashlib
import json
import re
import secrets
from collections.abc import Sequence
from fractions import Fraction

from blindchi._base.errors import PeerError
from blindchi._scoring.runs import Streams
from blindchi._session.packet import Packet, malformed
from blindchi.spec.ir.nodes import Holder


def written(scores: Sequence[Fraction]) -> Packet:
    return Packet({"scores": [f"{score.numerator}/{score.denominator}" for score in scores]})


def read_scores(letter: Packet, streams: Streams) -> list[Fraction]:
    texts, job = letter.texts("scores"), streams.job
    fractions = all(re.fullmatch("[0-9]{1,2000}/[1-9][0-9]{0,2000}", text) for text in texts)
    scores = [*map(Fraction, texts)] if fractions else []
    if len(scores) != len(job.titles) or max(scores) > job.most:
        raise malformed("scores")
    return scores


def opening(scores: Sequence[Fraction]) -> Packet:
    return written(scores) | Packet({"salt": secrets.token_hex(32)})


def commitment(opened: Packet, sender: Holder, session: bytes) -> bytes:
    """It names its sender and its run, so that it is no use to the other side or in another run."""
    bound = [str(sender), session.hex(), opened.token("salt").hex(), opened.texts("scores")]
    return hashlib.sha256(b"blindchi commitment 1\0" + json.dumps(bound).encode()).digest()


def check_opening(opened: Packet, promised: bytes, sender: Holder, session: bytes) -> None:
    if commitment(opened, sender, session) != promised:
        raise PeerError(f"{sender}'s results are not those that {sender} committed to.")


def agree(ours: Packet, theirs: Packet, streams: Streams) -> bool:
    pairs = zip(read_scores(ours, streams), read_scores(theirs, streams), strict=True)
    return all(abs(a - b) <= streams.tolerance for a, b in pairs)
