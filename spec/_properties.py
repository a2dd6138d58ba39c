"""What a party can prove of the ciphertexts that it sends."""

import attrs


@attrs.frozen(eq=False)
class AtMostOne:
    """Each entry is 0 or 1. Cut into `parts` equal parts, at most one has a 1 at each position."""

    parts: object = 1
    """An int, or a public one."""
