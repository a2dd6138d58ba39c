"""Columns of dates and times, in their common spellings, put in order."""

import re
import unicodedata
from contextlib import suppress
from datetime import UTC, date, datetime, time
from typing import NamedTuple

import polars as pl

from blindchi._tables.coding.numbers import Ranks, dense_ranks
from blindchi._tables.coding.options import ORDERS

_NEVER = 9999
"""The year of a date that stands for none."""
_RECENT = 50
"""Two-digit years that are all below this are in the 2000s."""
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
_MONTH_AND_SHORT_YEAR = r"^([a-z]{3,9})[-/ ]?['’]?(\d\d)$"
_MONTH_AND_DAY = re.compile(r"[A-Za-z]{3,9} (0[1-9]|[12]\d|3[01])")
_RESPELLINGS = [
    (re.compile(_MONTH_AND_SHORT_YEAR), r"1 \1 \2"),
    (re.compile(r"^(\d\d?)?([a-z]{3})(\d\d|\d{4})\b"), r"\1 \2 \3"),  # SAS's 01jan2024.
    (re.compile(r"^ ?(.*[a-z][ /]\d+):(?=\d\d?:)"), r"\1 "),  # Its times, and a web server's.
    (re.compile(r"^ "), ""),
    (re.compile(r"(?<=\d) (\d\d?)\.(\d\d)\.(?=\d\d)"), r" \1:\2:"),  # Oracle's 10.30.00.
    (re.compile(r" ?(?:gmt|utc)?(?=[-+]\d\d:?(\d\d)?$)(?<!\d)"), ""),  # A zone set apart.
    (re.compile(r" ?(gmt|z)$"), "z"),
]
_ZONED = r"(?i):\d\d.*([-+]\d\d:?(\d\d)?|z|utc|gmt)$"
_MAY_BE_RARE = (
    r"(?i)[a-z]{3}\d| \d\d?\.\d\d\.|[a-z][ /]\d+:\d|:.*( |utc)[-+z]|gmt|29.*\b00\b|^00\b"
    f"|{_MONTH_AND_SHORT_YEAR}"
)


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


def date_ranks(values: pl.Series, order: str) -> Ranks | None:
    """Rank the values by their time, or give None if any is no date when read in `order`.

    `order` settles only what a spelling leaves open: 2024-01-31 is the same day in all three.
    """
    if all(map(_MONTH_AND_DAY.fullmatch, values)):
        return None
    try:
        dates = [_parse(value, order) for value in values]
        full = _centuries(dates)
        times = [each.in_year(full.get(each.year, each.year)) for each in dates]
        if any(moment.tzinfo for moment in times):
            times = [moment if moment.tzinfo else moment.replace(tzinfo=UTC) for moment in times]
        return dense_ranks(times)
    except (ValueError, KeyError):  # No such day or month.
        return None


def is_date(value: str, order: str) -> bool:
    try:
        written = _parse(value, order)
        written.in_year(written.year if written.has_century else 2000 + written.year)
    except (ValueError, KeyError):
        return False
    return True


def has_a_rare_spelling(dates: pl.Series) -> bool:
    """Whether any of these dates had to be respelt, lacks the others' zone, or is 29 Feb 00."""
    usual_width = dates.str.normalize("NFKC")
    if usual_width.str.contains(_ZONED).n_unique() > 1:
        return True
    for value in dates.filter(usual_width.str.contains(_MAY_BE_RARE)):
        for order in ORDERS:
            with suppress(ValueError, KeyError):
                if _parse_usual(_lowered(value), order)[:3] == (0, 2, 29):
                    return True
                if is_date(value, order):
                    break
        else:
            return True
    return False


def years_of_months(dates: pl.Series) -> list[int]:
    """Those taken for spellings such as Dec-98, if all are such."""
    short = dates.str.to_lowercase().str.extract(_MONTH_AND_SHORT_YEAR, 2)
    if short.has_nulls():
        return []
    return [*_run_on_from_the_widest_gap(sorted({*map(int, short)})).values()]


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
    text = _lowered(value)
    try:
        return _parse_usual(text, order)
    except (ValueError, KeyError):
        for rare, usual in _RESPELLINGS:
            text = rare.sub(usual, text)
        return _parse_usual(text, order)


def _lowered(value: str) -> str:
    return _WEEKDAY.sub("", unicodedata.normalize("NFKC", value).lower())


def _parse_usual(text: str, order: str) -> _Written:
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


def _centuries(dates: list[_Written]) -> dict[int, int]:
    """The full year for each that has two digits: the one nearest to those written in full."""
    short = sorted({each.year for each in dates if not each.has_century})
    full = [each.year for each in dates if each.has_century and each.year != _NEVER]
    if not full:
        return _run_on_from_the_widest_gap(short)
    first, last = min(full), max(full)

    def distance(year: int) -> tuple[int, int]:
        return max(first - year, year - last, 0), -year

    centuries = range(first // 100 - 1, last // 100 + 2)
    return {year: min((100 * k + year for k in centuries), key=distance) for year in short}


def _run_on_from_the_widest_gap(years: list[int]) -> dict[int, int]:
    """So that 99 comes before 00, which is 2000 and has a 29 February."""
    gap_before = {year: (year - years[k - 1] - 1) % 100 for k, year in enumerate(years)}
    earliest = max(gap_before, key=lambda year: gap_before[year], default=0)
    if years and earliest == years[0] and years[-1] < _RECENT:
        earliest = 0
    return {year: year + (1900 if 0 < earliest <= year else 2000) for year in years}
