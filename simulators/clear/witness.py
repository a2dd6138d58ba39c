"""The inputs on which a finding shows."""

from collections.abc import Mapping
from itertools import groupby
from typing import Any

import attrs

_LONGEST_LIST = 12
_LONGEST_MIXED_LIST = 64
_MOST_STRETCHES = 6
_LONGEST_NUMBER = 128


@attrs.frozen(kw_only=True)
class Witness:
    """Made-up inputs on which a finding shows."""

    parameters: Mapping[str, Any]
    inputs: Mapping[str, Any]
    twin: Mapping[str, Any] | None = None
    """Other values for the inputs that the party does not know: the same output, another view.

    It proves a leak, since no simulator could match both.
    """

    def __str__(self) -> str:
        text = shown({**self.parameters, **self.inputs})
        if self.twin is None:
            return text
        return f"{text}; twin with the same output: {shown(self.twin)}"


def shown(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {brief(value)}" for name, value in values.items())


def brief(value: Any) -> str:
    """A number or a list, cut short if it is too long to read. JSON has it whole."""
    if isinstance(value, int) and value.bit_length() > _LONGEST_NUMBER:
        return _near_a_power(value)
    if not isinstance(value, list | tuple):
        return str(value)
    if len(value) <= _LONGEST_LIST:
        return f"[{', '.join(map(brief, value))}]"
    stretches = [f"{len(list(same))} times {brief(entry)}" for entry, same in groupby(value)]
    if len(stretches) <= _MOST_STRETCHES:
        return f"[{', '.join(stretches)}]"
    if len(value) <= _LONGEST_MIXED_LIST:
        return f"[{', '.join(map(brief, value))}]"
    return f"[{', '.join(map(brief, value[:8]))}, and {len(value) - 8} more]"


def _near_a_power(value: int) -> str:
    bits = value.bit_length()
    if value == 1 << bits - 1:
        return f"2^{bits - 1}"
    return f"2^{bits} − 1" if value == (1 << bits) - 1 else f"a {bits}-bit number"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
