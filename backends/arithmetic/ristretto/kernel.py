"""Batches on the optional C kernel. Their points stay decoded from one operation to the next."""

from collections.abc import Sequence
from functools import cache, lru_cache
from importlib import import_module
from typing import Protocol, Self, cast

import numpy as np
from numpy.typing import NDArray

from blindchi.backends.arithmetic import bucket_sums
from blindchi.backends.arithmetic.ristretto.elements import GENERATOR, ORDER, SIZE, Elements

Decoded = NDArray[np.uint32]
"""Its last axis has a point's limbs: ten each of x, y, z and t."""

_LIMBS = 40
_LANES = 4
_DIGIT_BITS = 4
_DIGITS = 64
_MULTIPLES = 8
_MOST_TERMS = 16
_WORTH_A_TABLE = 256
"""So many multiples of one base save about what its table costs."""
_WORTH_BUCKETS = 2000
_IDENTITY = np.isin(np.arange(_LIMBS), [10, 20]).astype(np.uint32)


class Kernel(Protocol):
    """Each writes to its first argument, and raises ValueError if a size or an index is wrong."""

    def decode(self, out: Decoded, data: bytes, /) -> bool:
        """Whether all are encodings."""

    def encode(self, out: bytearray, points: Decoded, /) -> None: ...

    def from_hashes(self, out: Decoded, digests: bytes, /) -> None: ...

    def add(
        self, totals: Decoded, targets: NDArray[np.uint64], points: Decoded, negated: bool, /
    ) -> None:
        """totals[targets[i]] ± points[i]. It takes four at a time, whose targets must differ."""

    def multiply(
        self, out: Decoded, points: Decoded, scalars: bytes, terms: int, digits: int, /
    ) -> None:
        """out[i] = Σ scalars[k][i]·points[k][i], over k < terms. Each scalar has so many digits."""

    def fixed_multiples(self, out: Decoded, table: Decoded, scalars: bytes, /) -> None: ...

    def supported(self) -> bool: ...


@cache
def module() -> Kernel:
    """Raises ImportError if it was not compiled."""
    return cast(Kernel, import_module(f"{__package__}._curve"))


class KernelElements(Elements):
    def __init__(self, points: Decoded) -> None:
        self._points = points

    @classmethod
    def decode(cls, data: bytes) -> Self:
        points = _room_for(len(data) // SIZE)
        if not module().decode(points, data):
            raise ValueError("not an element of ristretto255")
        return cls(points)

    @classmethod
    def are_encoded(cls, data: bytes) -> bool:
        return len(data) % SIZE == 0 and module().decode(_room_for(len(data) // SIZE), data)

    @classmethod
    def from_hashes(cls, digests: bytes) -> Self:
        points = _room_for(len(digests) // (2 * SIZE))
        module().from_hashes(points, digests)
        return cls(points)

    @classmethod
    def multiples(cls, base: bytes, scalars: Sequence[int]) -> Self:
        if base != GENERATOR and len(scalars) < _WORTH_A_TABLE:
            return cls.decode(base).take([0] * len(scalars)).times(scalars)
        points = _room_for(len(scalars))
        module().fixed_multiples(points, _table_of(base), _residues(scalars))
        return cls(points)

    def encode(self) -> bytes:
        data = bytearray(SIZE * len(self._points))
        module().encode(data, self._points)
        return bytes(data)

    def take(self, places: Sequence[int]) -> Self:
        return type(self)(self._points[np.asarray(places, np.intp)])

    def __add__(self, other: Self) -> Self:
        return type(self)(_sum(self._points, other._points))

    def __sub__(self, other: Self) -> Self:
        return type(self)(_sum(self._points, other._points, negated=True))

    def times(self, scalars: int | Sequence[int]) -> Self:
        count = len(self._points)
        data = _residues([scalars]) * count if isinstance(scalars, int) else _residues(scalars)
        products = _room_for(count)
        module().multiply(products, self._points, data, 1, _DIGITS)
        return type(self)(products)

    def dot(self, scalars: Sequence[int], bits: int) -> Self:
        digits = min(_DIGITS, bits // _DIGIT_BITS + 1)
        if digits == _DIGITS:
            data = _residues(scalars)
        else:
            data = b"".join(k.to_bytes(SIZE, "little", signed=True) for k in scalars)
        terms = min(_MOST_TERMS, max(1, -(-len(scalars) // _LANES)))
        spare = -len(scalars) % terms
        points = np.concatenate([self._points, np.tile(_IDENTITY, (spare, 1))])
        sums = _room_for(len(points) // terms)
        module().multiply(sums, points, data + bytes(SIZE * spare), terms, digits)
        return type(self)(_total(sums[:, np.newaxis]))

    def public_dot(self, scalars: Sequence[int]) -> Self:
        """Pippenger's method: for each byte of the scalars, points are summed by that byte."""
        if len(scalars) < _WORTH_BUCKETS:
            return super().public_dot(scalars)
        size = -(-max(scalars).bit_length() // 8) or 1
        data = b"".join([scalar.to_bytes(size, "little") for scalar in scalars])
        by_place = np.frombuffer(data, np.uint8).reshape(-1, size).T
        lanes = np.arange(len(scalars), dtype=np.uint64) % _LANES
        buckets = _room_for(256 * size).reshape(256, size, _LIMBS)
        for place, digits in enumerate(by_place):
            by_lane = np.tile(_IDENTITY, (_LANES, 256, 1))
            module().add(by_lane, lanes * 256 + digits, self._points, False)
            buckets[:, place] = _total(by_lane)
        # A bucket counts once for each bit of its byte, so halving gives each bit's sum in turn.
        by_bit = []
        while len(buckets) > 1:
            by_bit.append(_total(buckets[1::2]))
            buckets = _sum(buckets[::2], buckets[1::2])
        powers = [1 << 8 * place + bit for bit in range(8) for place in range(size)]
        return type(self)(np.concatenate(by_bit)).dot(powers, 8 * size)

    def running_sums(self) -> Self:
        """Hillis and Steele's scan, as a running total would fill only one lane."""
        sums = self._points.copy()
        reach = 1
        while reach < len(sums):
            sums[reach:] = _sum(sums[reach:], sums[:-reach])
            reach *= 2
        return type(self)(sums)

    def sum_by_group(self, start: bytes, groups: bucket_sums.Groups, counts: Sequence[int]) -> Self:
        lanes = np.arange(len(self._points)) % _LANES
        first = _room_for(1)
        module().decode(first, start)
        sums = [_room_for(0)]
        for batch in bucket_sums.batches(counts, len(self._points)):
            numbers, size = bucket_sums.assign_buckets(batch, groups, counts)
            # Each lane has buckets of its own, so that no two add to one at once.
            by_lane = np.tile(_IDENTITY, (_LANES, size, 1))
            by_lane[0] = first
            module().add(by_lane, (lanes * size + numbers).astype(np.uint64), self._points, False)
            buckets = _total(by_lane)
            for radix in bucket_sums.radices(batch, counts):
                by_digit = buckets.reshape(radix, -1, _LIMBS)
                sums.append(_total(by_digit[:-1].swapaxes(0, 1)))
                buckets = _total(by_digit)
        return type(self)(np.concatenate(sums))


def _room_for(count: int) -> Decoded:
    return np.empty((count, _LIMBS), np.uint32)


def _residues(scalars: Sequence[int]) -> bytes:
    return b"".join((scalar % ORDER).to_bytes(SIZE, "little") for scalar in scalars)


def _sum(left: Decoded, right: Decoded, *, negated: bool = False) -> Decoded:
    totals = np.array(left, order="C")
    targets = np.arange(totals.size // _LIMBS, dtype=np.uint64)
    module().add(totals, targets, np.ascontiguousarray(right), negated)
    return totals


def _total(points: Decoded) -> Decoded:
    """Along the first axis, by halves."""
    if not len(points):
        return np.tile(_IDENTITY, (points.shape[1], 1))
    while len(points) > 1:
        half = len(points) // 2
        points = np.concatenate([_sum(points[:half], points[half : 2 * half]), points[2 * half :]])
    return np.ascontiguousarray(points[0])


@lru_cache(maxsize=8)
def _table_of(base: bytes) -> Decoded:
    """[position, limb, k] is that limb of (k + 1)·16^position·base."""
    powers = _room_for(_DIGITS)
    scalars = _residues([1 << _DIGIT_BITS * position for position in range(_DIGITS)])
    module().decode(powers, base * _DIGITS)
    module().multiply(powers, powers.copy(), scalars, 1, _DIGITS)
    multiples = [powers]
    while len(multiples) < _MULTIPLES:
        multiples.append(_sum(multiples[-1], powers))
    return np.stack(multiples, axis=-1)
