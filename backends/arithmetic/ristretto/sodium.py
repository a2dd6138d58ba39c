"""Batches on libsodium, which takes one encoded element at a time.

It comes through rbcl, or from `_portable` where rbcl cannot load. Both give the same bytes.
"""

import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache, reduce
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple, Self

from blindchi.backends.arithmetic.bucket_sums import Groups, shared_sums
from blindchi.backends.arithmetic.ristretto.elements import (
    GENERATOR,
    IDENTITY,
    ORDER,
    SIZE,
    Elements,
    cut,
)
from blindchi.backends.notice import Notice

# libsodium 1.0.18 ignores this bit of the last byte, which would give each point two encodings.
_TOP_BIT = 0x80
_NO_ELEMENT = "not an element of ristretto255"
_LOADING = threading.Lock()


class _Source(NamedTuple):
    """With libsodium's arguments: a scalar is 32 bytes, and comes first."""

    add: Callable[[bytes, bytes], bytes]
    subtract: Callable[[bytes, bytes], bytes]
    from_hash: Callable[[bytes], bytes]
    base: Callable[[bytes], bytes]
    multiply: Callable[[bytes, bytes], bytes]
    """Raises RuntimeError for a bad point, or if the product is the identity."""
    is_point: Callable[[bytes], bool]


class SodiumElements(Elements):
    def __init__(self, encodings: Iterable[bytes]) -> None:
        self._encodings = list(encodings)

    @classmethod
    def decode(cls, data: bytes) -> Self:
        if not _may_be_encoded(data):
            raise ValueError(_NO_ELEMENT)
        return cls(cut(data))

    @classmethod
    def are_encoded(cls, data: bytes) -> bool:
        return _may_be_encoded(data) and all(map(_source().is_point, cut(data)))

    @classmethod
    def from_hashes(cls, digests: bytes) -> Self:
        return cls(map(_source().from_hash, cut(digests, 2 * SIZE)))

    @classmethod
    def multiples(cls, base: bytes, scalars: Sequence[int]) -> Self:
        if base == GENERATOR:
            return cls(map(_source().base, map(_encode_scalar, scalars)))
        return cls([base] * len(scalars)).times(scalars)

    def encode(self) -> bytes:
        return b"".join(self._encodings)

    def take(self, places: Sequence[int]) -> Self:
        return type(self)(self._encodings[place] for place in places)

    def __add__(self, other: Self) -> Self:
        return type(self)(map(_source().add, self._encodings, other._encodings))

    def __sub__(self, other: Self) -> Self:
        return type(self)(map(_source().subtract, self._encodings, other._encodings))

    def times(self, scalars: int | Sequence[int]) -> Self:
        each = [scalars] * len(self._encodings) if isinstance(scalars, int) else scalars
        return type(self)(map(_product, self._encodings, each))

    def dot(self, scalars: Sequence[int], bits: int) -> Self:
        products = [*map(_product, self._encodings, scalars)]
        return type(self)([reduce(_source().add, products or [IDENTITY])])

    def running_sums(self) -> Self:
        return type(self)(accumulate(self._encodings, _source().add))

    def sum_by_group(self, start: bytes, groups: Groups, counts: Sequence[int]) -> Self:
        return type(self)(shared_sums(_source().add, start, self._encodings, groups, counts))


def _may_be_encoded(data: bytes) -> bool:
    return len(data) % SIZE == 0 and max(data[SIZE - 1 :: SIZE], default=0) < _TOP_BIT


def _product(point: bytes, scalar: int) -> bytes:
    try:
        return _source().multiply(_encode_scalar(scalar), point)
    except RuntimeError:
        if not _source().is_point(point):
            raise ValueError(_NO_ELEMENT) from None
        return IDENTITY


def _encode_scalar(scalar: int) -> bytes:
    return (scalar % ORDER).to_bytes(SIZE, "little")


@cache
def _source() -> _Source:
    with _LOADING:
        return _loaded()


@cache
def _loaded() -> _Source:
    try:
        return _from_rbcl()
    except (ImportError, OSError, RuntimeError) as error:
        text = (
            f"rbcl cannot load here ({type(error).__name__}), so matching IDs and ElGamal are "
            "slower, with the same results. It needs glibc 2.33, and a TMPDIR in which files "
            "may be written and run"
        )
    warnings.warn(text, Notice, stacklevel=1)
    return _from_portable()


def _from_rbcl() -> _Source:
    with _own_temporary_folder():
        import rbcl
    return _Source(
        rbcl.crypto_core_ristretto255_add,
        rbcl.crypto_core_ristretto255_sub,
        rbcl.crypto_core_ristretto255_from_hash,
        rbcl.crypto_scalarmult_ristretto255_base_allow_scalar_zero,
        rbcl.crypto_scalarmult_ristretto255,
        rbcl.crypto_core_ristretto255_is_valid_point,
    )


def _from_portable() -> _Source:
    from blindchi.backends.arithmetic.ristretto import _portable as own

    return _Source(own.add, own.subtract, own.from_hash, own.base, own.multiply, own.is_point)


@contextmanager
def _own_temporary_folder() -> Iterator[None]:
    """rbcl unpacks libsodium into a new temporary file at each import, and leaves it there."""
    import tempfile  # Only now, as most runs never load it.

    folder = Path(tempfile.mkdtemp())
    usual, tempfile.tempdir = tempfile.tempdir, str(folder)
    try:
        yield
    finally:
        tempfile.tempdir = usual
        with suppress(OSError):  # Another thread may have put a file of its own there.
            for library in [*folder.glob("*.so"), *folder.glob("*.pyd")]:
                library.unlink()
            folder.rmdir()
