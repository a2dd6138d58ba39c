"""Additively homomorphic encryption behind one small interface. Knows no protocol."""

from blindchi.backends._errors import (
    BackendError,
    InvalidCiphertextError,
    InvalidKeyError,
    KeySizeError,
    UnavailableBackendError,
)
from blindchi.backends._interface import Backend, Offers, PublicKey, SecretKey, Term
from blindchi.backends._randomness import Randomness, SeededRandomness, SystemRandomness
from blindchi.backends._registry import backend_names, get_backend

__all__ = [
    "Backend",
    "BackendError",
    "InvalidCiphertextError",
    "InvalidKeyError",
    "KeySizeError",
    "Offers",
    "PublicKey",
    "Randomness",
    "SecretKey",
    "SeededRandomness",
    "SystemRandomness",
    "Term",
    "UnavailableBackendError",
    "backend_names",
    "get_backend",
]
