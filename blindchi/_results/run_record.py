"""What a result keeps of its run, so that an audit can prove that very run."""

from collections.abc import Iterable
from typing import Any

import attrs


def _as_tuple(values: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(values)


@attrs.frozen(kw_only=True)
class RunRecord:
    """It names no file, and tells nothing of the rows that the other side did not know."""

    classes: int
    """As the protocol was told, which may be more than occur in the rows scored."""
    levels: tuple[int, ...] = attrs.field(converter=_as_tuple)
    """Of every column scored, and then of any pooled copies, in the protocol's order."""
    ladder: tuple[float, ...] = attrs.field(converter=_as_tuple)
    two_stream: bool
    own_backend: bool
    own_protocol: str | None
    """For one that is not built in, a hash of what it does on trial runs."""
    source: str | None
    """A hash of how that is written, if one can be made."""


def audit_command(record: RunRecord | None, file: str = "RESULT.json") -> str:
    protocol = ["FILE.py:NAME"] if record and record.own_protocol else []
    backend = ["--backend", "FILE.py:CLASS"] if record and record.own_backend else []
    return " ".join(["blindchi audit", *protocol, *backend, "--like", file])
