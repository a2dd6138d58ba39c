"""Backends by name: those built in, and those that other packages register."""

import inspect
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from blindchi.backends._errors import UnavailableBackendError
from blindchi.backends.interface import Backend

if TYPE_CHECKING:
    from importlib.metadata import EntryPoints

_GROUP = "blindchi.backends"
_BUILT_IN = {
    "paillier": "paillier:Paillier",
    "elgamal": "elgamal:ElGamal",
    "phe": "phe:Phe",
    "lightphe:paillier": "lightphe:LightphePaillier",
    "lightphe:damgard-jurik": "lightphe:DamgardJurik",
    "lightphe:okamoto-uchiyama": "lightphe:OkamotoUchiyama",
    "lightphe:dgk": "lightphe:Dgk",
    "ideal": "ideal:Ideal",
    "rlwe": "rlwe.backend:Rlwe",
}


def backend_names() -> list[str]:
    """List the names that `get_backend` knows, installed or not."""
    return [*_BUILT_IN, *sorted(_plug_ins().names - _BUILT_IN.keys())]


def is_built_in(name: str) -> bool:
    return name in _BUILT_IN


def is_users_own(backend: Backend[Any]) -> bool:
    """A subclass of a built-in one is, though it may have kept the name."""
    return not is_built_in(backend.name) or type(backend) is not backend_class(backend.name)


def get_backend(name: str, key_bits: int | None = None) -> Backend[Any]:
    """Return the named scheme, at its default key size unless another is given."""
    return instantiate(backend_class(name), key_bits)


def zero_tester(beside: Backend[Any]) -> Backend[Any]:
    """For a second key under which nothing is decrypted: ElGamal is small, and quick to test."""
    return beside if beside.name == "ideal" else get_backend("elgamal")


def backend_class(name: str) -> type[Backend[Any]]:
    """Load the class that has this name."""
    source, load = _located(name)
    try:
        kind = load()
    except Exception as error:
        raise UnavailableBackendError(f"{name} failed to load from {source}: {error}") from error
    if not isinstance(kind, type) or not issubclass(kind, Backend):
        raise UnavailableBackendError(f"{source} is not a subclass of Backend")
    if getattr(kind, "name", None) != name:
        raise UnavailableBackendError(f"{source} must have the name {name!r} it registers")
    return kind


def _located(name: str) -> tuple[str, Callable[[], object]]:
    """Where the class is, as MODULE:CLASS, and how to load it."""
    if not isinstance(name, str):
        raise UnavailableBackendError(
            f"a backend's name must be a string, such as 'paillier', not {type(name).__name__}"
        )
    if name in _BUILT_IN:  # Looked up first, so that no other package can take one over.
        source = f"{__package__}.schemes.{_BUILT_IN[name]}"
        return source, partial(resolve_name, source)
    entries = set(_plug_ins().select(name=name))
    if len(entries) > 1:
        raise UnavailableBackendError(f"several packages register {name!r}: keep only one")
    if not entries:
        known = ", ".join(backend_names())
        raise UnavailableBackendError(f"there is no backend {name!r}: choose from {known}")
    [entry] = entries
    return entry.value, entry.load


def _plug_ins() -> "EntryPoints":
    from importlib.metadata import entry_points  # It is slow to load.

    return entry_points(group=_GROUP)


def instantiate(kind: type[Backend[Any]], key_bits: int | None) -> Backend[Any]:
    """Make a backend, or say what its class or this installation lacks."""
    missing = [name for name in ("name", "summary") if not hasattr(kind, name)]
    if missing or inspect.isabstract(kind):
        missing += sorted(kind.__abstractmethods__)
        raise UnavailableBackendError(f"{kind.__name__} must define {', '.join(missing)}")
    if kind.requires and find_spec(kind.requires) is None:
        raise UnavailableBackendError(
            f"{kind.name} needs a package: run `pip install {kind.requires}`"
        )
    return kind(key_bits)
