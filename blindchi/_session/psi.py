"""Diffie–Hellman private set intersection over ristretto255.

Felix sends a·H(x) for his IDs. Carol sends b·H(y) for hers, and b·a·H(x). He finds the matches
among a·b·H(y), and tells her which of her points they were. Checking that two sets are the same
is the intersection of one digest with another, so a near miss reveals nothing.
"""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Self, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from blindchi._base.errors import PeerError
from blindchi._session.packet import Packet
from blindchi.backends import SystemRandomness
from blindchi.backends.arithmetic.ristretto import elements
from blindchi.backends.arithmetic.ristretto.elements import IDENTITY, ORDER, SIZE, cut
from blindchi.engine.parallel.tasks import Work
from blindchi.engine.streaming import ByteStream

if TYPE_CHECKING:
    import polars as pl

Ids: TypeAlias = "pl.Series | Sequence[str]"
Spread = Callable[[str, Iterable[Work[bytes]], int], Iterator[bytes]]
"""Runs an activity's tasks, and yields the points of each. It is told how many to expect."""

_CHUNK = 1024
_DOMAIN = b"blindchi alignment 1\0"


@attrs.frozen(repr=False)
class Points:
    """Blinded IDs, one after another."""

    data: bytes

    def __len__(self) -> int:
        return len(self.data) // SIZE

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
        secret = SystemRandomness().unit(ORDER)
        starts = range(0, len(ids), _CHUNK)
        works = (partial(_hashed, secret, list(ids[k : k + _CHUNK])) for k in starts)
        data = b"".join(spread("blinding IDs", works, len(ids)))
        words = np.frombuffer(data, np.uint64).reshape(-1, SIZE // 8)
        order = np.argsort(words[:, 1], kind="stable")
        return cls(secret, Points(words[order].tobytes()), order.astype(">u4").tobytes())

    def blind_again(self, theirs: Points, spread: Spread) -> ByteStream:
        """The work is done as the stream is read."""
        step = _CHUNK * SIZE
        starts = range(0, len(theirs.data), step)
        works = (partial(_multiplied, self.secret, theirs.data[k : k + step]) for k in starts)
        blocks = spread("matching IDs", works, len(theirs))
        return ByteStream(len(theirs.data), map(_checked, blocks))

    def places(self, matches: Matches) -> NDArray[np.intp]:
        """Where the matched IDs stand among this side's IDs."""
        matched = np.unpackbits(np.frombuffer(matches.bits, np.uint8), count=len(self.points)) == 1
        return np.sort(self.as_sent[matched])

    @property
    def as_sent(self) -> NDArray[np.intp]:
        """For each point, where its ID stands among this side's IDs."""
        return np.frombuffer(self.order, ">u4").astype(np.intp)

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
    both = np.frombuffer(ours.data + theirs.data, f"S{SIZE}")
    order = np.argsort(both, kind="stable")  # Among equal points, ours come first.
    in_order = both[order]
    repeats = np.flatnonzero(in_order[1:] == in_order[:-1])
    is_match = (order[repeats] < len(ours)) & (order[repeats + 1] >= len(ours))
    matches = repeats[is_match]
    if np.isin(repeats[~is_match], [matches - 1, matches + 1]).any():
        raise PeerError("the other side sent the same ID twice.")
    found = np.zeros(len(both), np.bool_)
    found[order[matches]] = found[order[matches + 1]] = True
    our_bits, their_bits = (np.packbits(own).tobytes() for own in np.split(found, [len(ours)]))
    return Matches(our_bits), Matches(their_bits)


def partners(ours: Points, theirs: Points) -> NDArray[np.int32]:
    """For each of our twice-blinded points, its place among theirs, or −1.

    Whether this fails does not depend on what matches, as that would tell them of it.
    """
    our_points, their_points = (np.frombuffer(own.data, f"S{SIZE}") for own in (ours, theirs))
    distinct, firsts = np.unique(their_points, return_index=True)
    if len(distinct) < len(theirs) or len(np.unique(our_points)) < len(ours):
        raise PeerError("the other side sent the same ID twice.")
    nearest = np.searchsorted(distinct, our_points).clip(max=len(distinct) - 1)
    return np.where(distinct[nearest] == our_points, firsts[nearest], -1).astype(np.int32)


def _hashed(secret: int, ids: Sequence[str]) -> list[bytes]:
    digests = b"".join(hashlib.sha512(_DOMAIN + text.encode()).digest() for text in ids)
    return [elements().from_hashes(digests).times(secret).encode()]


def _multiplied(secret: int, data: bytes) -> list[bytes]:
    """No bytes, if any point is invalid or is the identity."""
    with suppress(ValueError):
        if IDENTITY not in cut(data):
            return [elements().decode(data).times(secret).encode()]
    return [b""]


def _checked(block: bytes) -> bytes:
    if not block:
        raise PeerError("the other side sent an ID that is no point of ristretto255.")
    return block
