"""What may have been misread in a table's columns. Each cause gets one note, however many it hits.

A note gives a line and not a value, unless the value is a mere marker such as -999.
"""

import shlex
from collections.abc import Iterable, Sequence
from enum import Enum
from typing import NamedTuple

from blindchi._base.errors import Weight, notify
from blindchi._base.limits import MAX_TEXT_LEVELS
from blindchi._base.text import listing
from blindchi._tables.table import RawTable

_MOST_SKIPPED_NAMED = 50


class Cause(Enum):
    """Its weight and its note, the worst first."""

    ROW_OF_WORDS = (
        Weight.MAY_BE_WRONG,
        "{where} has words in the numbers of {columns}, so it may be a header, or a row of units. "
        "Delete it, or leave out any --no-header",
    )
    SENTINEL = (
        Weight.MAY_BE_WRONG,
        "{where}: {values} in {columns} is far outside the other values. If it stands for a "
        "missing value, pass --missing={option}, or --missing {one} for that column alone",
    )
    STRAY = (
        Weight.MAY_BE_WRONG,
        "{where}: {each} is read as text, as this value is no number or date. "
        "--ordered {name} cuts the others into bins",
    )
    LONE_CLASS = (
        Weight.MAY_BE_WRONG,
        "{where} is the only row of its class ({values} such in all). A row of totals or units "
        "there makes every column look predictive. If it is one, delete it",
    )
    NONE_CLASS = (
        Weight.MAY_BE_WRONG,
        "{where}: the label {columns} has a class spelt {values}. If those rows have no label, "
        "pass --missing={option} --drop-missing-labels. If it is a class, --not-missing={option}",
    )
    TWO_MISSING = (
        Weight.MAY_BE_WRONG,
        "{where}: {each} has several spellings of missing, which count as one. If {values} is "
        "a value of its own, pass --not-missing={option}",
    )
    DECIMAL_MARK = (
        Weight.MAY_BE_WRONG,
        "{where}: the numbers in {columns} can be read in more than one way. They are read with "
        "a decimal point, unless --decimal , is given",
    )
    HALF_CONVERTED = (
        Weight.MAY_BE_WRONG,
        "{where}: in {columns}, every converted date has a day up to 12, and every other one above "
        "12. So a spreadsheet has likely swapped day and month where it could. Import the "
        "original again, with that column as text",
    )
    MAY_BE_CODES = (
        Weight.MAY_BE_WRONG,
        "{where}: {each} has few values, and is cut into bins only because their unusual spelling "
        "is read as {values}. If they are codes or versions, pass --categorical {name}",
    )
    ROUNDING = (
        Weight.MAY_BE_WRONG,
        "{where}: {each} has numbers that differ by rounding alone, as 0.3 and 0.30000000000000004 "
        "do, and those count as different. Round them to the decimals that matter",
    )
    UNEVEN_PADDING = (
        Weight.MAY_BE_WRONG,
        "{where}: {each} has codes that differ only in leading zeros, which count as different. "
        "--ordered {name} reads them as numbers",
    )
    UNLISTED = (
        Weight.MAY_BE_WRONG,
        "{where}: {each} has values that --levels puts in other. List any that deserve a level",
    )
    SKIPPED = (
        Weight.LEFT_OUT,
        f"{{where}}: skipped {{columns}}: text or codes with more than {MAX_TEXT_LEVELS} levels. "
        "--categorical {name} keeps such a column, with its rarest levels pooled",
    )
    NOT_NAMED = (
        Weight.LEFT_OUT,
        "{where}: between two machines, {each} is not offered unless you name it, as in "
        "--ordered {name}. It has many values, and not all are plain numbers or dates",
    )
    BANDS_NOT_NAMED = (
        Weight.LEFT_OUT,
        "{where}: {each} holds intervals, and between two machines is not offered unless "
        "--columns names it",
    )
    MARKS = (
        Weight.DECIDED,
        "{where}: in {columns}, {values} is read as a mark for a missing value. "
        "--not-missing={option} keeps it as a level",
    )
    CENTURY = (
        Weight.DECIDED,
        "{where}: {each} is read as months with two-digit years, from {values}. If the century is "
        "wrong, or those are days, write the years in full",
    )
    DURATIONS = (
        Weight.DECIDED,
        "{where}: {each} is read as durations, in which 12:30 is minutes and seconds",
    )
    WORDS = (
        Weight.DECIDED,
        "{where}: {each} has words among its numbers or dates, and each is a level by itself. "
        "`blindchi inspect` shows them, and --missing makes one missing",
    )
    UNREAD_FIGURES = (
        Weight.DECIDED,
        "{where}: {each} has figures, but is read as text. If it holds amounts or dates, write "
        "them plainly, with no units. --categorical {name} says that it is text",
    )
    TRUTHS = (
        Weight.DECIDED,
        "{where}: {each} spells yes and no in several ways, as in True and 1, which count as "
        "one. --categorical {name} keeps them apart",
    )
    POOLED = (
        Weight.DECIDED,
        "{where}: the rarest levels of {columns} are pooled into one. --levels can choose others",
    )
    PADDED = (
        Weight.DECIDED,
        "{where}: {each} has leading zeros, so it is read as codes. If it holds amounts, "
        "--ordered {name} cuts it into bins",
    )
    ONE_NUMBER = (
        Weight.DECIDED,
        "{where}: {each} spells one number in several ways, as in 3.1 and 3.10, which count as "
        "one. If they are codes, pass --categorical {name}",
    )
    CASE = (
        Weight.DECIDED,
        "{where}: {each} has values that differ only in case, width, spacing or a final full stop, "
        "which count as one. --keep-case keeps them apart",
    )


class Doubt(NamedTuple):
    cause: Cause
    column: str
    row: int | None = None
    values: tuple[str, ...] = ()


def report(table: RawTable, doubts: Iterable[Doubt]) -> None:
    merged = _with_any_row_of_words(list(doubts))
    for cause in Cause:
        if own := [doubt for doubt in merged if doubt.cause is cause]:
            weight, note = cause.value
            notify(_filled(note, table, own), weight)


def _with_any_row_of_words(doubts: list[Doubt]) -> list[Doubt]:
    """Words on one line of several columns have one cause."""
    words = [doubt for doubt in doubts if doubt.cause in (Cause.WORDS, Cause.STRAY)]
    if len(words) < 3 or len({doubt.row for doubt in words}) > 1:
        return doubts
    return [
        doubt._replace(cause=Cause.ROW_OF_WORDS) if doubt in words else doubt for doubt in doubts
    ]


def _filled(note: str, table: RawTable, doubts: Sequence[Doubt]) -> str:
    first = doubts[0]
    names = [doubt.column for doubt in doubts]
    values = list(dict.fromkeys(value for doubt in doubts for value in doubt.values))
    columns = listing(names, _MOST_SKIPPED_NAMED if first.cause is Cause.SKIPPED else 5)
    return note.format(
        where=table.source if first.row is None else table.at(first.row),
        columns=columns,
        each=f"each of {columns}" if len(names) > 1 else columns,
        name=shlex.quote(_as_listed(first.column)),
        values=" or ".join(values),
        option=shlex.quote(",".join(map(_as_listed, values))),
        one=shlex.quote(_as_listed("=".join([first.column, *values[:1]]))),
    )


def _as_listed(text: str) -> str:
    """For an option that takes a list with commas."""
    return '"{}"'.format(text.replace('"', '""')) if "," in text else text
