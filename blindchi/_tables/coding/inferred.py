"""Coding a column by levels and bins that are found from its own values.

Each distinct spelling is given a level, and the rows then look theirs up all at once.
"""

from typing import NamedTuple

import attrs
import numpy as np
import polars as pl
from numpy.typing import NDArray

from blindchi._base.errors import UsageError, notify
from blindchi._tables.coding.numbers import Ranks
from blindchi._tables.coding.parsing import Kind, Parsed, Readings, parse, stray_value
from blindchi._tables.coding.text import folded, trimmed
from blindchi._tables.table import RawTable, Rows, clean
from blindchi._tables.variant import ColumnVariant

MAX_TEXT_LEVELS = 64

Codes = NDArray[np.unsignedinteger]


@attrs.frozen(kw_only=True)
class CodingOptions:
    """The user's options for turning values into levels."""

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
    """A coded column: each row has a code from 0 to `levels` − 1.

    Levels found in the data all occur. Fixed ones, and those of a copy, need not.
    """

    name: str
    codes: Codes
    levels: int
    kind: str = ""
    """What `inspect` calls it, such as "numbers" or "text, fixed"."""
    missing: int = 0
    """How many rows have no value."""
    cuts: tuple[str, ...] = ()
    """The largest value in each bin but the last, if the column is cut."""
    last_is_missing: bool = False
    """Whether the last level is the one for missing values."""
    fixed: bool = False
    """Whether its levels were set in advance."""
    epsilon: float | None = None
    fraction: float | None = None

    @property
    def title(self) -> ColumnVariant:
        return ColumnVariant(self.name, self.epsilon, self.fraction)


@attrs.frozen(eq=False, repr=False)
class _Origin:
    """Where the values being coded came from, for messages."""

    table: RawTable
    name: str
    rows: Rows

    def __str__(self) -> str:
        return f"{self.table.source}: {self.name!r}"

    def line_of(self, value: str) -> str:
        has_value = trimmed(self.table.text(self.name, self.rows)) == value
        return self.table.at(self.rows[has_value.arg_true()[0]])


class _Levels(NamedTuple):
    of_value: Ranks
    """The level of each value that is not missing."""
    cuts: tuple[str, ...] = ()


def code(table: RawTable, name: str, rows: Rows, coding: CodingOptions) -> Column | None:
    """Code those rows of a column, or give None for text with too many levels."""
    origin = _Origin(table, name, rows)
    spellings, spelling_of = table.spellings(name, rows)
    parsed = parse(table, name, spellings, decimal=coding.decimal, dates=coding.dates)
    counts = np.bincount(spelling_of)[parsed.present]
    if parsed.kind is Kind.TEXT:
        _note_stray_value(origin, parsed.values, coding.bins)
        levels = _text_levels(origin, parsed.values, coding)
    else:
        levels = _ordered_levels(origin, parsed, counts, coding.bins)
    if levels is None:
        return None

    missing_level = levels.of_value.max(initial=-1) + 1
    level_of_spelling = np.full(len(spellings), missing_level)
    level_of_spelling[parsed.present] = levels.of_value
    last_level = int(level_of_spelling.max())
    missing = len(rows) - int(counts.sum())
    return Column(
        name=name,
        codes=level_of_spelling.astype(np.min_scalar_type(last_level)).take(spelling_of),
        levels=last_level + 1,
        kind=parsed.kind.value,
        missing=missing,
        cuts=levels.cuts,
        last_is_missing=missing > 0,
    )


def _ordered_levels(
    origin: _Origin, parsed: Parsed, counts: NDArray[np.intp], bins: int | None
) -> _Levels:
    """The levels of numbers or dates. `counts` is the number of rows with each value."""
    ranks, *other_readings = parsed.readings.values()
    levels = _binned(ranks, counts, bins)
    for other_ranks in other_readings:
        other_levels = _binned(other_ranks, counts, bins)
        if not _same_groups(levels, other_levels):
            first_difference = int(np.flatnonzero(levels != other_levels)[0])
            _report_ambiguity(origin, parsed, parsed.values[first_difference])

    last_level = levels.max(initial=0)
    if last_level < ranks.max(initial=0):
        order = np.argsort(ranks)
        last_in_each_bin = order[np.flatnonzero(np.diff(levels[order]))]
        return _Levels(levels, cuts=tuple(parsed.values.gather(last_in_each_bin)))
    if parsed.kind is Kind.NUMBERS:
        _note_merged_numbers(origin, parsed.values, int(last_level) + 1)
    return _Levels(levels)


def _binned(ranks: Ranks, counts: NDArray[np.intp], bins: int | None) -> Ranks:
    """Each value's bin, where bins hold about as many rows. A few values keep their ranks."""
    if not bins or ranks.max(initial=0) < bins:
        return ranks
    rows_by_rank = np.bincount(ranks, counts).astype(np.int64)
    return np.searchsorted(_bin_ends(rows_by_rank, bins), ranks)


def _bin_ends(rows_by_rank: NDArray[np.int64], bins: int) -> Ranks:
    """The rank of the value that ends each bin but the last."""
    rows_up_to = np.cumsum(rows_by_rank)
    total = rows_up_to[-1]
    quantile_rows = -(-np.arange(1, bins) * total // bins)  # Rounded up.
    ends = np.searchsorted(rows_up_to, quantile_rows)
    # A bin that ended at the largest value would leave the last one empty.
    second_largest = len(rows_by_rank) - 2
    return np.unique(np.minimum(ends, second_largest))


def _same_groups(levels: Ranks, other: Ranks) -> bool:
    """Whether two readings put the same values together. χ² ignores how levels are numbered."""
    pairs = set(zip(levels, other, strict=True))
    return len(pairs) <= int(min(levels.max(), other.max())) + 1


def _report_ambiguity(origin: _Origin, parsed: Parsed, value: str) -> None:
    """Stop, unless the doubt is over a decimal mark and the file's format suggests one."""
    doubt = (
        f"{origin.line_of(value)}: the {parsed.kind.value} in {origin.name!r} "
        "can be read in more than one way"
    )
    if parsed.kind is Kind.DATES or origin.table.decimal is None:
        raise UsageError(f"{doubt}. Pass {' or '.join(_distinct_options(parsed.readings))}.")
    notify(f"{doubt}. They are read with a decimal point, unless --decimal , is given")


def _distinct_options(readings: Readings) -> list[str]:
    """One option for each different ranking."""
    first_option: dict[bytes, str] = {}
    for option, ranks in readings.items():
        first_option.setdefault(ranks.tobytes(), option)
    return list(first_option.values())


def _note_merged_numbers(origin: _Origin, values: pl.Series, levels: int) -> None:
    if len(values) <= levels:
        return
    # 3 and 3.0 are surely one number, but 3.1 and 3.10 may be two versions or sections.
    if values.str.replace(r"[.,]0*$", "").n_unique() > levels:
        notify(
            f"{origin} spells one number in several ways, as in 3.1 and 3.10, "
            "which count as one. If they are codes, put a letter before them"
        )


def _note_stray_value(origin: _Origin, values: pl.Series, bins: int | None) -> None:
    """Point out a value that keeps a column from being binned."""
    if not bins or len(values) <= bins:
        return
    if stray := stray_value(values):
        notify(
            f"{origin.line_of(stray)}: {origin.name!r} is read as text, "
            "as this value is no number or date"
        )


def _text_levels(origin: _Origin, values: pl.Series, coding: CodingOptions) -> _Levels | None:
    """A level for each different text, or None if there are too many."""
    texts = []
    distinct = set()
    distinct_with_case = set()
    for value in values:
        text = folded(value, keep_case=coding.keep_case)
        texts.append(text)
        distinct.add(text)
        distinct_with_case.add(clean(value))
        if len(distinct) > coding.most_levels:
            return None
    if len(distinct_with_case) > len(distinct):
        notify(f"{origin} has values that differ only in case, which count as one (--keep-case)")
    # Sorted, since in order of appearance a table of counts would show the first row's level.
    level_of = {text: level for level, text in enumerate(sorted(distinct))}
    return _Levels(np.array([level_of[text] for text in texts], np.intp))
