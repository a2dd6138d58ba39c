"""From a column's text to codes: missing values, levels and bins."""

import unicodedata
from collections.abc import Callable, Iterable, Mapping
from itertools import islice

import attrs
import numpy as np
import polars as pl
from numpy.typing import NDArray

from blindchi._base.errors import UsageError, notify
from blindchi._tables.coding.dates import ORDERS, date_ranks
from blindchi._tables.coding.numbers import Ranks, as_plain, number_ranks, whole_ranks
from blindchi._tables.table import INVISIBLE, RawTable, Rows, clean
from blindchi._tables.variant import ColumnVariant

MAX_TEXT_LEVELS = 64
_MISSING = ["", "na", "n/a", "#n/a", "nan", "null", "?"]

Codes = NDArray[np.unsignedinteger]


@attrs.frozen(kw_only=True)
class Coding:
    bins: int | None = 10
    """The most levels for numbers and dates. None never cuts them."""
    keep_case: bool = False
    decimal: str | None = None
    dates: str | None = None
    threads: int = 1
    most_levels: int = MAX_TEXT_LEVELS
    """Text with more levels than this is not coded."""


@attrs.frozen(eq=False, repr=False)
class Column:
    """Levels found in the data all occur. Fixed ones, and those of a copy, need not."""

    name: str
    codes: Codes
    levels: int
    kind: str = ""
    missing: int = 0
    cuts: tuple[str, ...] = ()
    """The largest value in each bin but the last, if the column is cut."""
    last_is_missing: bool = False
    fixed: bool = False
    """Whether its levels were set in advance."""
    epsilon: float | None = None
    fraction: float | None = None

    @property
    def title(self) -> ColumnVariant:
        return ColumnVariant(self.name, self.epsilon, self.fraction)


def trimmed(values: pl.Series) -> pl.Series:
    return values.str.strip_chars().str.strip_chars(INVISIBLE).str.strip_chars()


def is_missing(values: pl.Series) -> pl.Series:
    return trimmed(values).str.to_lowercase().is_in(_MISSING)


def folded(value: str, coding: Coding) -> str:
    """What makes two spellings of a text one level."""
    text = clean(value)
    return text if coding.keep_case else clean(unicodedata.normalize("NFD", text).casefold())


def code(sheet: RawTable, name: str, rows: Rows, coding: Coding) -> Column | None:
    """Code those rows of a column, or give None for text with too many levels."""
    spellings, spelling_of = sheet.spellings(name, rows)
    if (whole := whole_ranks(spellings)) is not None:
        present, values, (kind, readings) = (
            np.ones(len(whole), np.bool_),
            spellings,
            ("numbers", {"": whole}),
        )
    else:
        present = ~is_missing(spellings).to_numpy()
        values, written = (
            trimmed(spellings.filter(present)),
            not sheet.columns[name].dtype.is_numeric(),
        )
        kind, readings = _readings(sheet, values, coding, written=written)
    counts = np.bincount(spelling_of)[present]

    def binned(ranks: Ranks) -> Ranks:
        if not coding.bins or ranks.max(initial=0) < coding.bins:
            return ranks
        return np.searchsorted(
            _cuts(np.bincount(ranks, counts).astype(np.int64), coding.bins), ranks
        )

    def at(value: str) -> str:
        return sheet.at(rows[(trimmed(sheet.text(name, rows)) == value).arg_true()[0]])

    cuts: tuple[str, ...] = ()
    if readings:
        ranks, *others = readings.values()
        levels = binned(ranks)
        for other in map(binned, others):
            if len({*zip(levels, other, strict=True)}) > min(levels.max(), other.max()) + 1:
                where = at(values[int(np.flatnonzero(levels != other)[0])])
                doubt = f"{where}: the {kind} in {name!r} can be read in more than one way"
                if kind == "dates" or sheet.decimal is None:
                    raise UsageError(f"{doubt}. Pass {' or '.join(_distinct(readings))}.")
                notify(f"{doubt}. They are read with a decimal point, unless --decimal , is given")
        if levels.max(initial=0) < ranks.max(initial=0):
            order = np.argsort(ranks)
            cuts = tuple(values.gather(order[np.flatnonzero(np.diff(levels[order]))]))
        elif (
            kind == "numbers"
            and len(values) > (most := levels.max(initial=0) + 1)
            and values.str.replace(r"[.,]0*$", "").n_unique() > most
        ):
            notify(
                f"{sheet.source}: {name!r} spells one number in several ways, as in 3.1 and 3.10, "
                "which count as one. If they are codes, put a letter before them"
            )
    else:
        if coding.bins and len(values) > coding.bins and (stray := _stray_value(values)):
            notify(f"{at(stray)}: {name!r} is read as text, as this value is no number or date")
        if (text := _text_levels(f"{sheet.source}: {name!r}", values, coding)) is None:
            return None
        levels = text

    level_of = np.full(len(spellings), levels.max(initial=-1) + 1)
    level_of[present] = levels
    last = int(level_of.max())
    codes = level_of.astype(np.min_scalar_type(last)).take(spelling_of)
    missing = len(rows) - int(counts.sum())
    return Column(name, codes, last + 1, kind, missing, cuts, last_is_missing=missing > 0)


def _readings(
    sheet: RawTable, values: pl.Series, coding: Coding, *, written: bool
) -> tuple[str, dict[str, Ranks]]:
    """Each way to read all the values as numbers or dates, by the option that would choose it."""

    def tried(
        option: str, choices: Iterable[str], read: Callable[[pl.Series, str], Ranks | None]
    ) -> dict[str, Ranks]:
        found = {f"{option} {choice}": read(values, choice) for choice in choices}
        return {option: ranks for option, ranks in found.items() if ranks is not None}

    marks = ".," if written and values.str.contains("[.,]").any() else "."
    numbers = tried("--decimal", coding.decimal, number_ranks) if coding.decimal and written else {}
    if not numbers and len(numbers := tried("--decimal", marks, number_ranks)) > 1:
        if "marks" not in sheet.notes:
            sheet.notes["marks"] = _marks_in_use(sheet)
        numbers = tried("--decimal", sheet.notes["marks"], number_ranks)
    if numbers:
        return "numbers", numbers
    dates = tried("--dates", [coding.dates], date_ranks) if coding.dates else {}
    dates = dates or tried("--dates", ORDERS, date_ranks)
    return "dates" if dates else "text", dates


def _distinct(readings: Mapping[str, Ranks]) -> Iterable[str]:
    first: dict[bytes, str] = {}
    for option, ranks in readings.items():
        first.setdefault(ranks.tobytes(), option)
    return first.values()


def _marks_in_use(sheet: RawTable) -> str:
    """The decimal marks that other columns leave possible."""
    rows, sure = np.arange(min(len(sheet), 1000)), set[str]()
    for name in islice(sheet.columns, 200):
        values = sheet.text(name, rows)
        values = trimmed(values.filter(~is_missing(values)))
        fitting = [mark for mark in ".," if not as_plain(values, mark).has_nulls()]
        sure.update(fitting if len(fitting) == 1 else ())
    return sure.pop() if len(sure) == 1 else ".,"


def _stray_value(values: pl.Series) -> str | None:
    """In text that is largely figures, a value that keeps it from being numbers or dates."""
    if 2 * values.str.contains(r"^\W*\d|\d{4}").sum() < len(values):
        return None
    odd = min((as_plain(values, mark).is_null() for mark in ".,"), key=pl.Series.sum)
    strays = values.filter(odd).head(1000)
    undated = (v for v in strays if all(date_ranks([v], order) is None for order in ORDERS))
    return str(next(undated, values[0]))


def _cuts(totals: NDArray[np.int64], bins: int) -> Ranks:
    """The rank of the value that ends each bin but the last, given each rank's number of rows."""
    at_most = np.cumsum(totals)
    positions = -(-np.arange(1, bins) * at_most[-1] // bins)
    return np.unique(np.minimum(np.searchsorted(at_most, positions), len(totals) - 2))


def _text_levels(where: str, values: pl.Series, coding: Coding) -> Ranks | None:
    texts, levels, spellings = [], set(), set()
    for value in values:
        spellings.add(clean(value))
        texts.append(text := folded(value, coding))
        levels.add(text)
        if len(levels) > coding.most_levels:
            return None
    if len(spellings) > len(levels):
        notify(f"{where} has values that differ only in case, which count as one (--keep-case)")
    # Numbered in order of appearance, a table of counts would show the first row's level.
    level_of = {text: level for level, text in enumerate(sorted(levels))}
    return np.array([level_of[text] for text in texts], np.intp)
