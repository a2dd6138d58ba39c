"""Diffie–Hellman private set intersection over ristretto255.

Felix sends a·H(x) for his IDs. Carol sends b·H(y) for hers, and b·a·H(x). He finds the matches
among a·b·H(y), and tells her which of her points they were. Checking that two sets are the same
is the intersection of one digest with another, so a near miss reveals nothing.
"""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Self, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from blindchi._base.errors import PeerError
from blindchi._session.packet import Packet
from blindchi.backends import SystemRandomness
from blindchi.backends.arithmetic import ristretto as group
from blindchi.backends.arithmetic.ristretto import SIZE
from blindchi.engine.parallel.tasks import Work

if TYPE_CHECKING:
    import polars as pl

Ids: TypeAlias = "pl.Series | Sequence[str]"
Spread = Callable[[str, Iterable[Work[bytes]], int], bytes]
"""Runs an activity's tasks, and joins the points that they give. It is told how many to expect."""

_CHUNK = 512


@attrs.frozen(repr=False)
class Points:
    """Blinded IDs, one after another."""

    data: bytes

    def __len__(self) -> int:
        return len(self.data) // SIZE

    def split(self) -> list[bytes]:
        return _cut(self.data, SIZE)

    def encode(self) -> Packet:
        return Packet(blobs=[self.data])

    @classmethod
    def decode(cls, packet: Packet, count: int) -> tuple[Self, Packet]:
        """Also gives the rest of the packet."""
        data, rest = packet.take_blob(SIZE * count)
        return cls(data), rest


@attrs.frozen(repr=False)
class Matches:
    """A bit for each of one side's points: whether the other side has that ID."""

    bits: bytes

    @staticmethod
    def size(points: int) -> int:
        return -(-points // 8)

    def encode(self) -> Packet:
        return Packet(blobs=[self.bits])

    @classmethod
    def decode(cls, packet: Packet, points: int) -> Self:
        bits, _ = packet.take_blob(cls.size(points))
        return cls(bits)


@attrs.frozen(repr=False)
class Blinding:
    """A side's blinded IDs and their secrets. Only `points` is sent; the rest is journalled."""

    secret: int
    points: Points
    """In an order that says nothing."""
    order: bytes
    """Where each point's ID stands among the IDs, in 4 bytes."""

    @classmethod
    def of(cls, ids: Ids, spread: Spread) -> Self:
        secret = SystemRandomness().unit(group.ORDER)
        starts = range(0, len(ids), _CHUNK)
        works = (partial(_hashed, secret, list(ids[k : k + _CHUNK])) for k in starts)
        data = spread("blinding IDs", works, len(ids))
        words = np.frombuffer(data, np.uint64).reshape(-1, SIZE // 8)
        order = np.argsort(words[:, 1], kind="stable")
        return cls(secret, Points(words[order].tobytes()), order.astype(">u4").tobytes())

    def blind_again(self, theirs: Points, spread: Spread) -> Points:
        step = _CHUNK * SIZE
        starts = range(0, len(theirs.data), step)
        works = (partial(_multiplied, self.secret, theirs.data[k : k + step]) for k in starts)
        blinded = Points(spread("matching IDs", works, len(theirs)))
        if len(blinded) < len(theirs):
            raise PeerError("the other side sent an ID that is no point of ristretto255.")
        return blinded

    def places(self, matches: Matches) -> NDArray[np.intp]:
        """Where the matched IDs stand among this side's IDs."""
        order = np.frombuffer(self.order, ">u4").astype(np.intp)
        matched = np.unpackbits(np.frombuffer(matches.bits, np.uint8), count=len(order)) == 1
        return np.sort(order[matched])

    def encode(self) -> Packet:
        return Packet({"secret": hex(self.secret)}, [self.points.data, self.order])

    @classmethod
    def decode(cls, entry: Packet) -> Self:
        points, order = entry.blobs
        return cls(int(entry.fields["secret"], 16), Points(points), order)


def as_one(ids: Ids) -> Ids:
    """A sorted set of IDs, as a set of one digest."""
    state = hashlib.sha256()
    for text in ids:
        data = text.encode()
        state.update(b"%d:%s" % (len(data), data))
    return [state.hexdigest()]


def intersect(ours: Points, theirs: Points) -> tuple[Matches, Matches]:
    """Compare two lists of twice-blinded points. Gives the matches in each."""
    our_points = ours.split()
    their_points = theirs.split()
    common = set(our_points) & set(their_points)
    return _matches(our_points, common), _matches(their_points, common)


def _matches(points: Sequence[bytes], common: set[bytes]) -> Matches:
    found = np.array([point in common for point in points])
    if found.sum() != len(common):
        raise PeerError("the other side sent the same ID twice.")
    return Matches(np.packbits(found).tobytes())


def _cut(data: bytes, size: int) -> list[bytes]:
    return [data[start : start + size] for start in range(0, len(data), size)]


def _hashed(secret: int, ids: Sequence[str]) -> list[bytes]:
    hashes = (hashlib.sha512(b"blindchi alignment 1\0" + text.encode()).digest() for text in ids)
    return [b"".join(group.multiply(group.from_hash(hashed), secret) for hashed in hashes)]


def _multiplied(secret: int, data: bytes) -> list[bytes]:
    """Nothing, if any point is invalid."""
    try:
        return [b"".join(group.multiply_checked(point, secret) for point in _cut(data, SIZE))]
    except ValueError:
        return []
