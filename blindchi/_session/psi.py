"""Diffie–Hellman private set intersection over ristretto255.

Felix sends a·H(x) for his IDs. Carol sends b·H(y) for hers, and b·a·H(x). He finds the matches
among a·b·H(y), and tells her which of her points they were. Checking that two sets are the same
is the intersection of one digest with another, so a near miss reveals nothing.
"""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np
import polars as pl

from blindchi._base.errors import PeerError
from blindchi._session.packet import Packet
from blindchi._tables.table import Rows
from blindchi.backends import SystemRandomness
from blindchi.backends.arithmetic import ristretto as group
from blindchi.backends.arithmetic.ristretto import SIZE
from blindchi.engine.parallel.tasks import Work

Spread = Callable[[str, Iterable[Work[bytes]], int], bytes]

_CHUNK = 512


def as_one(ids: pl.Series) -> pl.Series:
    """A sorted set of IDs, as a set of one digest."""
    state = hashlib.sha256()
    for text in ids:
        state.update(b"%d:%s" % (len(data := text.encode()), data))
    return pl.Series([state.hexdigest()])


def blind(ids: pl.Series, spread: Spread) -> Packet:
    """A new secret; the blinded IDs, in an order that says nothing; and the place of each."""
    secret, starts = SystemRandomness().unit(group.ORDER), range(0, len(ids), _CHUNK)
    works = (partial(_hashed, secret, ids[start : start + _CHUNK].to_list()) for start in starts)
    points = np.frombuffer(spread("blinding IDs", works, len(ids)), np.uint64).reshape(
        -1, SIZE // 8
    )
    order = np.argsort(points[:, 1], kind="stable")
    return Packet({"secret": hex(secret)}, [points[order].tobytes(), order.astype(">u4").tobytes()])


def blind_again(own: Packet, points: bytes, spread: Spread) -> bytes:
    secret, size = int(own.fields["secret"], 16), _CHUNK * SIZE
    works = (
        partial(_multiplied, secret, points[k : k + size]) for k in range(0, len(points), size)
    )
    if len(blinded := spread("matching IDs", works, len(points) // SIZE)) < len(points):
        raise PeerError("the other side sent an ID that is no point of ristretto255.")
    return blinded


def matches(ours: bytes, theirs: bytes) -> tuple[bytes, bytes]:
    """For each list of twice-blinded points, a bit for each: whether the other list has it."""
    lists = [[data[k : k + SIZE] for k in range(0, len(data), SIZE)] for data in (ours, theirs)]
    common = set(lists[0]) & set(lists[1])
    own, other = (np.array([point in common for point in points]) for points in lists)
    if not own.sum() == other.sum() == len(common):
        raise PeerError("the other side sent the same ID twice.")
    return np.packbits(own).tobytes(), np.packbits(other).tobytes()


def places(own: Packet, bits: bytes) -> Rows:
    """Where the matched IDs stand among this side's sorted IDs."""
    order = np.frombuffer(own.parts[1], ">u4").astype(np.intp)
    return np.sort(order[np.unpackbits(np.frombuffer(bits, np.uint8), count=len(order)) == 1])


def _hashed(secret: int, ids: Sequence[str]) -> list[bytes]:
    hashes = (hashlib.sha512(b"blindchi alignment 1\0" + text.encode()).digest() for text in ids)
    return [b"".join(group.multiply(group.from_hash(hashed), secret) for hashed in hashes)]


def _multiplied(secret: int, data: bytes) -> list[bytes]:
    """Nothing, if any point is invalid."""
    points = (data[start : start + SIZE] for start in range(0, len(data), SIZE))
    try:
        return [b"".join(group.multiply_checked(point, secret) for point in points)]
    except ValueError:
        return []
