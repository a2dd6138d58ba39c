"""The prime-order group ristretto255, by libsodium through rbcl. A point is its 32 bytes."""

from contextlib import suppress
from pathlib import Path

import rbcl
from rbcl._sodium import lib_path

# rbcl unpacks libsodium into a new temporary file at each import, and leaves it there.
with suppress(OSError):
    Path(lib_path).unlink()

ORDER = 2**252 + 27742317777372353535851937790883648493
SIZE = 32
IDENTITY = bytes(SIZE)
# libsodium 1.0.18 ignores this bit of the last byte, which would give each point two encodings.
_TOP_BIT = 0x80

add = rbcl.crypto_core_ristretto255_add
subtract = rbcl.crypto_core_ristretto255_sub
from_hash = rbcl.crypto_core_ristretto255_from_hash


def base(scalar: int) -> bytes:
    """scalar·G, for the standard generator G."""
    return rbcl.crypto_scalarmult_ristretto255_base_allow_scalar_zero(_encode_scalar(scalar))


def multiply(point: bytes, scalar: int) -> bytes:
    try:
        return rbcl.crypto_scalarmult_ristretto255(_encode_scalar(scalar), point)
    except RuntimeError:  # libsodium gives one error for the identity and for a bad point.
        return IDENTITY


def multiply_checked(point: bytes, scalar: int) -> bytes:
    """For a point that another party sent. Raises ValueError if it is none, or is the identity."""
    product = multiply(point, scalar) if point[-1] < _TOP_BIT else IDENTITY
    if product == IDENTITY:
        raise ValueError("not a point")
    return product


def is_point(data: bytes) -> bool:
    canonical = len(data) == SIZE and data[-1] < _TOP_BIT
    return canonical and rbcl.crypto_core_ristretto255_is_valid_point(data)


def _encode_scalar(scalar: int) -> bytes:
    return (scalar % ORDER).to_bytes(SIZE, "little")
