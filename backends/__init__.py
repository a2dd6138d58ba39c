"""Additively homomorphic encryption behind one small interface. Knows no protocol."""

from typing import TYPE_CHECKING

from blindchi.backends._errors import (
    BackendError,
    ConformanceError,
    DecryptionError,
    InvalidCiphertextError,
    InvalidKeyError,
    KeySizeError,
    UnavailableBackendError,
    UnfitSizesError,
)
from blindchi.backends.arithmetic.terms import Term
from blindchi.backends.interface import Backend, Offers, Packing, PublicKey, SecretKey
from blindchi.backends.packed import Packed, PackedPublicKey, PackedSecretKey
from blindchi.backends.registry import backend_names, get_backend
from blindchi.backends.sampling.sources import Randomness, SeededRandomness, SystemRandomness
from blindchi.backends.vectors import DotProducts, SharedSums

if TYPE_CHECKING:
    from blindchi.backends.conformance import check_backend

__all__ = [
    "Backend",
    "BackendError",
    "ConformanceError",
    "DecryptionError",
    "DotProducts",
    "InvalidCiphertextError",
    "InvalidKeyError",
    "KeySizeError",
    "Offers",
    "Packed",
    "PackedPublicKey",
    "PackedSecretKey",
    "Packing",
    "PublicKey",
    "Randomness",
    "SecretKey",
    "SeededRandomness",
    "SharedSums",
    "SystemRandomness",
    "Term",
    "UnavailableBackendError",
    "UnfitSizesError",
    "backend_names",
    "check_backend",
    "get_backend",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """The conformance suite is loaded on first use, as no run needs it."""
        if name != "check_backend":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from blindchi.backends.conformance import check_backend

        return check_backend

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
