"""Diffie–Hellman private set intersection over ristretto255.

Felix sends a·H(x) for his IDs. Carol sends b·H(y) for hers, and b·a·H(x). He finds the matches
among a·b·H(y), and tells her which of her points they were. Checking that two sets are the same
is the intersection of one digest with another, so a near miss reveals nothing.
"""

import hashlib
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from blindchi._errors import PeerError
from blindchi._session.letters import Letter
from blindchi._tables.sheet import Rows
from blindchi.backends import SystemRandomness
from blindchi.backends import _ristretto as group
from blindchi.backends._ristretto import SIZE

T = TypeVar("T")
Report = Callable[[str, int, int], None]

_CHUNK = 512


def as_one(ids: pl.Series) -> pl.Series:
    """A sorted set of IDs, as a set of one digest."""
    state = hashlib.sha256()
    for text in ids:
        state.update(b"%d:%s" % (len(data := text.encode()), data))
    return pl.Series([state.hexdigest()])


def blind(ids: pl.Series, report: Report) -> Letter:
    """A new secret; the blinded IDs, in an order that says nothing; and the place of each."""
    secret = SystemRandomness().unit(group.ORDER)

    def point(text: str) -> bytes:
        hashed = hashlib.sha512(b"blindchi alignment 1\0" + text.encode()).digest()
        return group.multiply(group.from_hash(hashed), secret)

    points = _points(_each(point, ids, "blinding IDs", report))
    order = np.argsort(points[:, 1], kind="stable")
    return Letter({"secret": hex(secret)}, [points[order].tobytes(), order.astype(">u4").tobytes()])


def blind_again(own: Letter, points: bytes, report: Report) -> bytes:
    secret = int(own.fields["secret"], 16)

    def point(start: int) -> bytes:
        return group.multiply_checked(points[start : start + SIZE], secret)

    try:
        return _each(point, range(0, len(points), SIZE), "matching IDs", report)
    except ValueError:
        raise PeerError("the other side sent an ID that is no point of ristretto255.") from None


def matches(ours: bytes, theirs: bytes) -> tuple[bytes, bytes]:
    """For each list of twice-blinded points, a bit for each: whether the other list has it."""
    lists = [[data[k : k + SIZE] for k in range(0, len(data), SIZE)] for data in (ours, theirs)]
    common = set(lists[0]) & set(lists[1])
    own, other = (np.array([point in common for point in points]) for points in lists)
    if not own.sum() == other.sum() == len(common):
        raise PeerError("the other side sent the same ID twice.")
    return np.packbits(own).tobytes(), np.packbits(other).tobytes()


def places(own: Letter, bits: bytes) -> Rows:
    """Where the matched IDs stand among this side's sorted IDs."""
    order = np.frombuffer(own.parts[1], ">u4").astype(np.intp)
    return np.sort(order[np.unpackbits(np.frombuffer(bits, np.uint8), count=len(order)) == 1])


def _points(data: bytes) -> NDArray[np.uint64]:
    return np.frombuffer(data, np.uint64).reshape(-1, SIZE // 8)


def _each(
    work: Callable[[T], bytes], items: Sequence[T] | pl.Series, name: str, report: Report
) -> bytes:
    """libsodium lets go of the interpreter's lock, so threads use every core."""

    def chunk(start: int) -> bytes:
        return b"".join(map(work, items[start : start + _CHUNK]))

    done, pool = bytearray(), ThreadPoolExecutor(os.cpu_count())
    try:
        report(name, 0, len(items))
        for block in pool.map(chunk, range(0, len(items), _CHUNK)):
            done += block
            report(name, len(done) // SIZE, len(items))
    finally:
        pool.shutdown(cancel_futures=True)
    return bytes(done)
