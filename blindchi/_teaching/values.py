"""Values of a run, cut short enough to read on a page."""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from operator import index
from typing import Any, SupportsIndex

import numpy as np

_MOST_CHARACTERS = 48
_MOST_DIGITS = 16
_LARGEST_DENOMINATOR = 10**6
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def abbreviated(value: Any) -> str:
    """A long number as in "≈1.93×10⁴⁵", and of a long list its start and its length."""
    if isinstance(value, list | tuple | np.ndarray):
        return _start_of(value)
    if isinstance(value, Fraction) and value.denominator > _LARGEST_DENOMINATOR:
        return f"{float(value):.6g}"
    if not isinstance(value, SupportsIndex):
        return str(value)
    number = index(value)
    sign = "−" if number < 0 else ""
    if abs(number) < 10**_MOST_DIGITS:
        return f"{sign}{abs(number)}"
    digits, exponent = f"{Decimal(abs(number)):.2e}".split("e+")
    return f"≈{sign}{digits}×10{exponent.translate(_RAISED)}"


def signed(residues: Iterable[int], modulus: int) -> list[int]:
    """One just below the modulus is more likely meant as a negative number."""
    return [
        residue - modulus if 0 < modulus - residue < modulus >> 7 else residue
        for residue in residues
    ]


def as_digits(codes: Any) -> str:
    """A column of digits as in "0011", and a table as in "0011 1010"."""
    columns = np.atleast_2d(np.array(codes, object))
    if columns.size > _MOST_CHARACTERS or any(code > 1 for code in columns.flat):
        return abbreviated(codes)
    return " ".join("".join(map(str, column)) for column in columns)


def _start_of(values: Any) -> str:
    entries: list[str] = []
    for value in values:
        if sum(len(entry) + 2 for entry in entries) > _MOST_CHARACTERS - 10:
            return f"{', '.join(entries)}, … ({len(values):,} in all)"
        text = abbreviated(value)
        entries.append(f"[{text}]" if isinstance(value, list | tuple | np.ndarray) else text)
    return ", ".join(entries) or "none"
