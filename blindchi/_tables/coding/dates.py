"""Columns of dates and times, in their common spellings, put in order."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time
from typing import NamedTuple

from blindchi._tables.coding.numbers import Ranks, dense_ranks

ORDERS = ("dmy", "mdy", "ymd")
"""The orders in which day, month and year may be written."""

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    spelling: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for spelling in (name[:3], name[:4], name)
}
_CLOCK = re.compile(r"(?:^|[ ,t]+)(?P<hour>\d\d?)(?P<rest>:\d\d.*?)(?: ?(?P<half>[ap])\.?m\.?)?$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_ORDINAL_ENDING = re.compile(r"(?<=\d)(st|nd|rd|th)\b")
_DAY = re.compile(r"(\d{1,4}|[a-z]+)[-/., 年]+(\d{1,4}|[a-z]+)月?(?:[-/., 月]*\b(\d{1,4})[日.]?)?")


class _Written(NamedTuple):
    """A date and time as it is written: the year may lack its century, and the day not exist."""

    year: int
    month: int
    day: int
    clock: time

    @property
    def has_century(self) -> bool:
        return self.year >= 100

    def in_year(self, year: int) -> datetime:
        return datetime.combine(date(year, self.month, self.day), self.clock)


def date_ranks(values: Iterable[str], order: str) -> Ranks | None:
    """Rank the values by their time, or give None if any is no date when read in `order`.

    `order` settles only what a spelling leaves open: 2024-01-31 is the same day in all three.
    """
    try:
        dates = [_parse(value, order) for value in values]
        earliest = _earliest_short_year([each.year for each in dates if not each.has_century])
        return dense_ranks([each.in_year(_full_year(each, earliest)) for each in dates])
    except (ValueError, TypeError, KeyError):  # No such day, or times with and without a zone.
        return None


def moment(value: str, order: str | None) -> datetime | None:
    """One value's time, in UTC if it has a zone.

    None if it is no date, or if only other values could tell its century or its order.
    """
    orders = [order] if order else ORDERS
    readings = set()
    for choice in orders:
        with suppress(ValueError, KeyError, OverflowError):
            written = _parse(value, choice)
            if written.has_century:
                readings.add(_without_zone(written.in_year(written.year)))
    return readings.pop() if len(readings) == 1 else None


def _without_zone(when: datetime) -> datetime:
    if when.tzinfo:
        when = when.astimezone(UTC)
    return when.replace(tzinfo=None)


def _parse(value: str, order: str) -> _Written:
    """Raises ValueError if the value is no date, or KeyError if a word in it is no month."""
    text = _WEEKDAY.sub("", unicodedata.normalize("NFKC", value).lower())
    clock = time()
    if found := _CLOCK.search(text):
        clock = _parse_clock(found)
        text = text[: found.start()]
        if not text:
            return _Written(2000, 1, 1, clock)  # Times with no date all fall on one day.
    year, month, day = _date_fields(text, order)
    if len(year) not in (2, 4):
        raise ValueError
    month_number = int(month) if month.isdigit() else _MONTH_NUMBERS[month]
    return _Written(int(year), month_number, int(day), clock)


def _parse_clock(found: re.Match[str]) -> time:
    hour = int(found["hour"])
    if found["half"] == "a":
        hour %= 12
    elif found["half"] == "p":
        hour = hour % 12 + 12
    rest = found["rest"].upper().replace(" UTC", "Z")
    return time.fromisoformat(f"{hour:02}{rest}")


def _date_fields(text: str, order: str) -> tuple[str, str, str]:
    """The year, month and day, as they are spelt."""
    text = _ORDINAL_ENDING.sub("", text).replace("月", "月 ").strip()
    found = _DAY.fullmatch(text)
    if not found:
        raise ValueError
    fields = [field for field in found.groups() if field]
    order = _evident_order(fields, order)
    if len(fields) == 2:
        # A month and a year stand for the month's first day. But 3.2024 is a number.
        if "." in text or not any(map(_is_full_year, fields)):
            raise ValueError
        fields.append("1")
        order = "ymd" if order == "ymd" else "myd"
    return fields[order.index("y")], fields[order.index("m")], fields[order.index("d")]


def _evident_order(fields: list[str], default: str) -> str:
    """The order that a four-digit year or a month's name shows, or else the default."""
    if _is_full_year(fields[0]):
        return "ymd"
    if fields[0].isalpha():
        return "mdy"
    if fields[1].isalpha() or (len(fields[-1]) == 4 and default == "ymd"):
        return "dmy"
    return default


def _is_full_year(field: str) -> bool:
    return len(field) == 4 and field.isdigit()


def _earliest_short_year(years: list[int]) -> int:
    """Two-digit years run on from the widest gap between them, so that 99 comes before 00."""
    ordered = sorted(set(years)) or [0]
    gap_before = {year: (year - ordered[k - 1] - 1) % 100 for k, year in enumerate(ordered)}
    return max(gap_before, key=lambda year: gap_before[year])


def _full_year(written: _Written, earliest: int) -> int:
    """Only the order of the years matters, so any two centuries in a row will do."""
    if written.has_century:
        return written.year
    century = 2000 if written.year >= earliest else 2100
    return century + written.year
