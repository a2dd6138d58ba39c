"""Values of a run, cut short enough to read on a page."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from operator import index
from typing import Any, SupportsIndex

import attrs
import numpy as np

ON_A_PAGE = 200
"""The characters that a list may take in a lesson, where it can wrap."""

_ON_A_LINE = 48
_MOST_DIGITS = 16
_LARGEST_DENOMINATOR = 10**4
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")

_LISTS = (list, tuple, range, np.ndarray)


def abbreviated(value: Any, room: int = _ON_A_LINE) -> str:
    """A long number as in "≈1.93×10⁴⁵", and of a long list its start and its length."""
    if fields := dict(_fields_of(value)):
        plain = (name for name, own in fields.items() if not any(_fields_of(own)))
        return "; ".join(f"{name} = {abbreviated(fields[name], room)}" for name in plain)
    if isinstance(value, set | frozenset):
        return _start_of(sorted(value, key=str), room)
    if isinstance(value, _LISTS):
        return _start_of(value, room)
    if isinstance(value, Fraction) and value.denominator > _LARGEST_DENOMINATOR:
        return f"{float(value):.6g}".replace("-", "−")
    if isinstance(value, Fraction | float | str | bool | None):
        return str(value)
    if not isinstance(value, SupportsIndex):
        return f"({type(value).__name__})"
    number = index(value)
    sign = "−" if number < 0 else ""
    if abs(number) < 10**_MOST_DIGITS:
        return f"{sign}{abs(number)}"
    digits, exponent = f"{Decimal(abs(number)):.2e}".split("e+")
    return f"≈{sign}{digits}×10{exponent.translate(_RAISED)}"


def signed(value: Any, moduli: Iterable[int]) -> Any:
    """A number just below a modulus is more likely meant as a negative one."""
    moduli = list(moduli)
    if type(value) in (list, tuple):
        return [signed(entry, moduli) for entry in value]
    if isinstance(value, np.ndarray) or not isinstance(value, SupportsIndex):
        return value
    number = index(value)
    return next((number - N for N in moduli if 0 < N - number < N >> 7), value)


def in_slots(numbers: Sequence[int], width: int, slots: int) -> list[str]:
    """Each as its digits in base 2^width, highest first, as in "⟨1 | 0⟩"."""
    slots = max(slots, *(-(-number.bit_length() // width) for number in numbers))

    def digits(number: int) -> Iterator[str]:
        for slot in reversed(range(slots)):
            yield abbreviated((number >> slot * width) % (1 << width))

    return [f"⟨{' | '.join(digits(number))}⟩" for number in numbers]


def _fields_of(value: Any) -> Iterator[tuple[Any, Any]]:
    """Of a record or a mapping."""
    if isinstance(value, Mapping):
        yield from value.items()
    elif attrs.has(type(value)):
        yield from attrs.asdict(value, recurse=False).items()
    elif dataclasses.is_dataclass(value):
        yield from ((own.name, getattr(value, own.name)) for own in dataclasses.fields(value))
    elif isinstance(value, tuple):
        yield from zip(getattr(value, "_fields", ()), value, strict=False)


def _start_of(values: Any, room: int) -> str:
    entries: list[str] = []
    for value in values:
        if sum(len(entry) + 2 for entry in entries) > room - 10:
            return f"{', '.join(entries)}, … ({len(values):,} in all{_rare_zeros(values)})"
        text = abbreviated(value, room)
        entries.append(f"[{text}]" if isinstance(value, _LISTS) else text)
    return ", ".join(entries) or "none"


def _rare_zeros(values: Any) -> str:
    """A protocol often turns on whether there is one."""
    zeros = sum(isinstance(value, int) and value == 0 for value in values)
    is_rare = 0 < 4 * zeros <= len(values)
    return f", of which {zeros} {'is' if zeros == 1 else 'are'} 0" if is_rare else ""
