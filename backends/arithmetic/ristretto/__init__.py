"""The prime-order group ristretto255. A point is its 32 bytes.

It comes from libsodium through rbcl, or from `_portable` where rbcl cannot load. Both give the
same bytes.
"""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from blindchi.backends.notice import Notice

ORDER = 2**252 + 27742317777372353535851937790883648493
SIZE = 32
IDENTITY = bytes(SIZE)
# libsodium 1.0.18 ignores this bit of the last byte, which would give each point two encodings.
_TOP_BIT = 0x80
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


def add(left: bytes, right: bytes) -> bytes:
    return _source().add(left, right)


def subtract(left: bytes, right: bytes) -> bytes:
    return _source().subtract(left, right)


def from_hash(digest: bytes) -> bytes:
    """From 64 uniform bytes."""
    return _source().from_hash(digest)


def base(scalar: int) -> bytes:
    """scalar·G, for the standard generator G."""
    return _source().base(_encode_scalar(scalar))


def multiply(point: bytes, scalar: int) -> bytes:
    try:
        return _source().multiply(_encode_scalar(scalar), point)
    except RuntimeError:
        return IDENTITY


def multiply_checked(point: bytes, scalar: int) -> bytes:
    """For a point that another party sent. Raises ValueError if it is none, or is the identity."""
    product = multiply(point, scalar) if point[-1] < _TOP_BIT else IDENTITY
    if product == IDENTITY:
        raise ValueError("not a point")
    return product


def is_point(data: bytes) -> bool:
    return len(data) == SIZE and data[-1] < _TOP_BIT and _source().is_point(data)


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
    import tempfile  # Only now, as most runs need nothing here but SIZE.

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
