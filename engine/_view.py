"""The paper's view of a run: a party's input, its random tape, and the messages it received."""

from collections.abc import Mapping
from typing import Any

import attrs

from blindchi.spec import Role


@attrs.frozen(eq=False)
class View:
    """All that one party saw. It holds that party's secrets: the tape makes its keys and masks."""

    role: Role
    inputs: Mapping[str, Any] = attrs.field(repr=False)
    tape: tuple[int, ...] = attrs.field(repr=False)
    messages: tuple[bytes, ...] = attrs.field(repr=False)
    dealt: bytes = attrs.field(default=b"", repr=False)
    """The other party's public keys and this one's encrypted inputs, if a dealer gave them."""
