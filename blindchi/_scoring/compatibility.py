"""Which protocols run on which backends, found by making their plans."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import product
from typing import Any

from blindchi._base.limits import MAX_ROWS
from blindchi._scoring.signature import ScoringSignature, Sizes
from blindchi.backends import Backend, UnavailableBackendError, backend_names
from blindchi.backends.registry import backend_class, zero_tester
from blindchi.engine import IncompatibleError
from blindchi.engine.plan import by_key, quiet_plan
from blindchi.spec import Protocol
from blindchi.spec.protocols import PROTOCOLS


def fits(protocol: Protocol, backend: Backend[Any], sizes: Sizes) -> bool:
    signature = ScoringSignature.of(protocol)
    if sizes.is_wide and not signature.takes_wide_labels:
        return False
    try:
        quiet_plan(protocol, by_key(protocol, backend, zero_tester), signature.parameters(sizes))
    except IncompatibleError:
        return False
    return sizes.binary or signature.takes_table


def _most_rows(protocol: Protocol, backend: Backend[Any], limit: int) -> int:
    """The most rows of one binary column, up to `limit`, that the pair can take."""

    def too_many(rows: int) -> bool:
        return not fits(protocol, backend, Sizes(rows))

    if not too_many(limit):
        return limit
    return bisect_left(range(1, limit), True, key=too_many)


def compatibility() -> dict[tuple[str, str], int]:
    """The most rows that each pair of protocol and backend can take. 0 means it cannot run."""
    return {
        (protocol.name, backend.name): _most_rows(protocol, backend, MAX_ROWS)
        for backend, protocol in product(known_backends(), PROTOCOLS.values())
    }


def alternatives(protocol: Protocol, backend: Backend[Any], sizes: Sizes) -> str:
    """The changes of one option that would work, and are not known to be unsafe."""
    options = [option for option, other in _other_backends(backend) if fits(protocol, other, sizes)]
    options += [
        f"--protocol {other.name}"
        for other in _other_protocols(protocol)
        if fits(other, backend, sizes)
    ]
    if not options:
        return "Use longer keys."
    return f"Any one of these would work: {', '.join(options)}."


def _other_backends(backend: Backend[Any]) -> Iterator[tuple[str, Backend[Any]]]:
    """Each option that changes the backend, and what it would give."""
    size_was_chosen = backend.key_bits != backend.default_key_bits
    for usual in known_backends():
        if usual.name == backend.name:
            yield f"--key-bits {usual.key_bits}", usual
        elif not usual.weakness:
            other = usual
            if size_was_chosen and backend.key_bits in usual.key_sizes:
                other = usual.resized(backend.key_bits) or usual
            yield f"--backend {other.name}", other


def _other_protocols(protocol: Protocol) -> Iterator[Protocol]:
    """Whoever asked for verdicts or noise is not offered more. Noise takes other options too."""
    asked = ScoringSignature.of(protocol)
    for other in PROTOCOLS.values():
        offered = ScoringSignature.of(other)
        reveals_more = asked.uses_thresholds and not offered.uses_thresholds
        if not other.leaks and not reveals_more and offered.adds_noise == asked.adds_noise:
            yield other


def known_backends() -> Iterator[Backend[Any]]:
    """Each backend at its default key size, whether or not its library is installed."""
    for name in backend_names():
        try:
            yield backend_class(name)()
        except (UnavailableBackendError, TypeError):
            continue  # `blindchi list` reports a broken plug-in.
