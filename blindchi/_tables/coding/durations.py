"""Columns of lengths of time, such as "2 days 03:04:05", 26:30:00, PT1H30M or 1h30m."""

import re
from decimal import Decimal

import polars as pl

from blindchi._tables.coding.numbers import Ranks, dense_ranks

_AMOUNT = r"\d+(?:\.\d+)?"
_DAYS = r"(?:(?P<days>-?\d+) ?(?:days?|d)\b,? ?|(?P<dotted_days>\d+)\.(?=\d\d:\d\d:))?"
_WITH_A_CLOCK = re.compile(
    rf"{_DAYS}(?:(?P<sign>[-+]?)(?P<clock>\d+:[0-5]\d(?::[0-5]\d)?(?:\.\d+)?))?"
)
_WITH_UNITS = re.compile(
    rf"(?P<sign>-?)(?:p(?=t|\d+d))?(?:(?P<d>{_AMOUNT}) ?d ?)?t?(?:(?P<h>{_AMOUNT}) ?h ?)?"
    rf"(?:(?P<m>{_AMOUNT}) ?m(?:in)? ?)?(?:(?P<s>{_AMOUNT}) ?s)?"
)
_NEGATIVE_AS_A_WHOLE = re.compile(r"-\d+(d |\.)\d")
"""In Python's "-1 day, 5:00:00", only the days are."""
_SECONDS = {"d": 86_400, "h": 3600, "m": 60, "s": 1}
_SURELY_ONE = r"(?i):|day|^-?p|\d ?[dhm](in)? ?\d"
"""5m or 90s alone could be metres or a decade."""


def duration_ranks(values: pl.Series) -> Ranks | None:
    """Rank the values by their length, or give None if any is no duration."""
    lengths = []
    for value in values:
        seconds = _seconds(value.lower())
        if seconds is None:
            return None
        lengths.append(seconds)
    return dense_ranks(lengths) if values.str.contains(_SURELY_ONE).any() else None


def _seconds(text: str) -> Decimal | None:
    if not any(char.isdigit() for char in text):
        return None
    if _NEGATIVE_AS_A_WHOLE.match(text):
        length = _seconds(text[1:])
        return length and -length
    if found := _WITH_A_CLOCK.fullmatch(text):
        days = Decimal(found["days"] or found["dotted_days"] or 0)
        fields = (found["clock"] or "0").split(":")
        if len(fields) == 2 and (found["days"] or found["dotted_days"]):
            fields.append("0")  # Alone, 12:30 is minutes and seconds.
        clock = sum(Decimal(field) * 60**place for place, field in enumerate(reversed(fields)))
        return days * _SECONDS["d"] + (-clock if found["sign"] == "-" else clock)
    if found := _WITH_UNITS.fullmatch(text):
        length = Decimal(sum(Decimal(found[unit] or 0) * _SECONDS[unit] for unit in _SECONDS))
        return -length if found["sign"] else length
    return None
