"""Backends by name."""

from typing import Any

from blindchi.backends._errors import UnavailableBackendError
from blindchi.backends._ideal import Ideal
from blindchi.backends._interface import DEFAULT_KEY_BITS, Backend
from blindchi.backends._paillier import Paillier

_BACKENDS: dict[str, type[Backend[Any]]] = {"paillier": Paillier, "ideal": Ideal}


def backend_names() -> list[str]:
    """List the names that `get_backend` takes."""
    return list(_BACKENDS)


def get_backend(name: str, key_bits: int = DEFAULT_KEY_BITS) -> Backend[Any]:
    """Return the named scheme at a key size."""
    if name not in _BACKENDS:
        raise UnavailableBackendError(
            f"there is no backend {name!r}: choose from {', '.join(backend_names())}"
        )
    return _BACKENDS[name](key_bits)
