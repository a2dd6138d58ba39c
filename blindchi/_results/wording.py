"""Sentences that hold users' names, which a page sets apart and a terminal prints as they are."""

from collections.abc import Sequence

from blindchi._base.text import printable

_AROUND_A_NAME = "\0"
"""No name can forge it, as `printable` spells it out."""


def named(name: str) -> str:
    return _AROUND_A_NAME + printable(name) + _AROUND_A_NAME


def several(names: Sequence[str], most: int = 5) -> str:
    """As in "a, b and c", or "a, b and 7 more"."""
    words = [named(name) for name in names[:most]]
    if len(names) > most:
        words.append(f"{len(names) - most:,} more")
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def parts(sentence: str) -> list[str]:
    """Every second one is a name."""
    return sentence.split(_AROUND_A_NAME)


def share(part: float) -> str:
    """A percentage that is never rounded to none or to all."""
    if 0 < part < 0.001:
        return "under 0.1%"
    if 0.999 < part < 1:
        return "over 99.9%"
    return f"{part:.1%}".replace(".0%", "%")
