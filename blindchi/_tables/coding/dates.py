"""Columns of dates and times, in their common spellings, put in order."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time

from blindchi._tables.coding.numbers import Ranks, dense

ORDERS = ("dmy", "mdy", "ymd")

_MONTHS = "january february march april may june july august september october november december"
_MONTH = {name[:k]: number for number, name in enumerate(_MONTHS.split(), 1) for k in (3, 4, 9)}
_CLOCK = re.compile(r"(?:^|[ ,t]+)(\d\d?)(:\d\d.*?)(?: ?([ap])\.?m\.?)?$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_DAY = re.compile(r"(\d{1,4}|[a-z]+)[-/., 年]+(\d{1,4}|[a-z]+)月?(?:[-/., 月]*\b(\d{1,4})[日.]?)?")


def date_ranks(values: Iterable[str], order: str) -> Ranks | None:
    """Number the spellings by their time, or give None if any is no date when read in `order`.

    `order` settles only what a spelling leaves open.
    """
    try:
        parts = [_parts(value, order) for value in values]
        century = _first_year([year for year, *_ in parts if year < 100])
        return dense(
            [
                datetime.combine(date(y if y > 99 else 2000 + y + 100 * (y < century), m, d), clock)
                for y, m, d, clock in parts
            ]
        )
    except (ValueError, TypeError, KeyError):  # No such day, or times with and without a zone.
        return None


def moment(value: str, order: str | None) -> datetime | None:
    """One value's time, in UTC if it has a zone. None if it takes other values to tell."""
    readings = set()
    for choice in [order] if order else ORDERS:
        with suppress(ValueError, KeyError, OverflowError):
            year, month, day, clock = _parts(value, choice)
            found = datetime.combine(date(year * (year > 99), month, day), clock)
            readings.add((found.astimezone(UTC) if found.tzinfo else found).replace(tzinfo=None))
    return readings.pop() if len(readings) == 1 else None


def _parts(value: str, order: str) -> tuple[int, int, int, time]:
    text, clock = _WEEKDAY.sub("", unicodedata.normalize("NFKC", value).lower()), time()
    if found := _CLOCK.search(text):
        hour = int(found[1]) % 12 + 12 * (found[3] == "p") if found[3] else int(found[1])
        clock = time.fromisoformat(f"{hour:02}{found[2].upper().replace(' UTC', 'Z')}")
        if not (text := text[: found.start()]):
            return 2000, 1, 1, clock
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text).replace("月", "月 ").strip()
    if not (found := _DAY.fullmatch(text)):
        raise ValueError
    fields = [field for field in found.groups() if field]
    if len(fields[0]) == 4 and fields[0].isdigit():
        order = "ymd"
    elif fields[0].isalpha():
        order = "mdy"
    elif fields[1].isalpha() or (len(fields[-1]) == 4 and order == "ymd"):
        order = "dmy"
    if len(fields) == 2:
        if "." in text or 4 not in map(len, filter(str.isdigit, fields)):
            raise ValueError
        fields, order = [*fields, "1"], "ymd" if order == "ymd" else "myd"
    year, month, day = (fields[order.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4):
        raise ValueError
    return int(year), int(month) if month.isdigit() else _MONTH[month], int(day), clock


def _first_year(years: list[int]) -> int:
    """Two-digit years run on from the widest gap between them, so that 99 comes before 00."""
    ordered = sorted(set(years)) or [0]
    gaps = {year: (year - ordered[k - 1] - 1) % 100 for k, year in enumerate(ordered)}
    return max(gaps, key=gaps.__getitem__)
