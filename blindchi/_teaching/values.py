"""Values of a run, cut short enough to read on a page."""

from fractions import Fraction
from typing import Any

import numpy as np

_MOST_ENTRIES = 8
_MOST_DIGITS = 14
_LARGEST_DENOMINATOR = 10**6


def abbreviated(value: Any) -> str:
    if isinstance(value, list | tuple | np.ndarray):
        entries = [_entry(entry) for entry in value[:_MOST_ENTRIES]]
        if len(value) > _MOST_ENTRIES:
            entries.append("…")
        return ", ".join(entries)
    if isinstance(value, Fraction) and value.denominator > _LARGEST_DENOMINATOR:
        return f"{float(value):.6g}"
    text = str(value)
    if len(text) > _MOST_DIGITS and text[1:].isdigit():  # The first may be a sign.
        return f"{text[:6]}…{text[-3:]} ({len(text)} digits)"
    return text


def as_digits(codes: Any) -> str:
    """A column as in "0011", and a table as in "0011 1010"."""
    columns = np.atleast_2d(np.array(codes, object))
    return " ".join("".join(map(str, column)) for column in columns)


def _entry(value: Any) -> str:
    text = abbreviated(value)
    return f"[{text}]" if np.iterable(value) else text
