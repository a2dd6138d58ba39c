"""Which protocols run on which backends, found by making their plans."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any

import attrs

from blindchi._base.limits import MAX_ROWS
from blindchi._results.thresholds import UNIT, Thresholds
from blindchi.backends import Backend, UnavailableBackendError, backend_names
from blindchi.backends.registry import backend_class, zero_tester
from blindchi.engine import IncompatibleError
from blindchi.engine.plan import by_key, quiet_plan
from blindchi.spec import Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.protocols import PROTOCOLS


@attrs.frozen
class Sizes:
    rows: int
    classes: int = 2
    levels: Sequence[int] = (2,)
    ladder: Thresholds = attrs.field(factory=Thresholds)

    @property
    def binary(self) -> bool:
        return max(self.classes, *self.levels) <= 2

    def asked_by(self, protocol: Protocol) -> dict[str, Any]:
        known: dict[str, Any] = {"n": self.rows, "classes": self.classes, "levels": self.levels}
        if gives_verdicts(protocol):
            thresholds = partial(self.ladder.thresholds, classes=self.classes, rows=self.rows)
            flat = [least for k in self.levels for least in thresholds(levels=k)]
            known |= {"thresholds": flat, "denominator": UNIT}
        return {n.name: known[n.name] for n in protocol.find(nodes.Parameter) if n.name in known}


def takes_table(protocol: Protocol) -> bool:
    """Whether one run scores every column. If not, each run scores one binary column."""
    return any(node.name == "levels" for node in protocol.find(nodes.Parameter))


def gives_verdicts(protocol: Protocol) -> bool:
    """Whether a column's result is which thresholds it reaches."""
    return {"thresholds", "denominator"} <= {node.name for node in protocol.find(nodes.Parameter)}


def fits(protocol: Protocol, backend: Backend[Any], sizes: Sizes) -> bool:
    try:
        quiet_plan(protocol, by_key(protocol, backend, zero_tester), sizes.asked_by(protocol))
    except IncompatibleError:
        return False
    return sizes.binary or takes_table(protocol)


def _most_rows(protocol: Protocol, backend: Backend[Any], limit: int) -> int:
    """The most rows of one binary column, up to `limit`, that the pair can take."""
    if fits(protocol, backend, Sizes(limit)):
        return limit
    return bisect_left(range(1, limit), True, key=lambda n: not fits(protocol, backend, Sizes(n)))


def compatibility() -> dict[tuple[str, str], int]:
    """The most rows that each pair of protocol and backend can take. 0 means it cannot run."""
    pairs = product(known_backends(), PROTOCOLS.values())
    return {(p.name, b.name): _most_rows(p, b, MAX_ROWS) for b, p in pairs}


def alternatives(protocol: Protocol, backend: Backend[Any], sizes: Sizes) -> str:
    """The changes of one option that would work, and are not known to be unsafe."""
    options = []
    for usual in known_backends():
        if usual.name == backend.name:
            options += [f"--key-bits {usual.key_bits}"] * fits(protocol, usual, sizes)
        elif not usual.weakness:
            resized = (
                backend.key_bits in usual.key_sizes and backend.key_bits != backend.default_key_bits
            )
            other = (resized and usual.resized(backend.key_bits)) or usual
            options += [f"--backend {other.name}"] * fits(protocol, other, sizes)
    options += [
        f"--protocol {other.name}"
        for other in PROTOCOLS.values()
        if not other.leaks
        and gives_verdicts(other) >= gives_verdicts(protocol)
        and fits(other, backend, sizes)
    ]
    return f"Any one of these would work: {', '.join(options)}." if options else "Use longer keys."


def known_backends() -> Iterator[Backend[Any]]:
    """Each backend at its default key size, whether or not its library is installed."""
    for name in backend_names():
        try:
            yield backend_class(name)()
        except (UnavailableBackendError, TypeError):
            continue  # `blindchi list` reports a broken plug-in.
