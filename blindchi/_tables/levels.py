"""From a column's text to codes: missing values, levels and bins."""

import unicodedata

import attrs
import numpy as np
import polars as pl
from numpy.typing import NDArray

from blindchi._errors import UsageError, notify
from blindchi._tables.ordered import Ranks, ranks, stray_value
from blindchi._tables.sheet import Rows, Sheet, clean

MAX_BINS = 256
MAX_TEXT_LEVELS = 64
_MISSING = ["", "na", "n/a", "nan", "null", "?"]

Codes = NDArray[np.unsignedinteger]


@attrs.frozen(kw_only=True)
class Coding:
    bins: int | None = attrs.field(default=10)
    """The most levels for numbers and dates. None never cuts them."""
    keep_case: bool = False
    most_levels: int = MAX_TEXT_LEVELS
    """Text with more levels than this is not coded."""

    @bins.validator
    def _check_bins(self, _: object, bins: int | None) -> None:
        if bins is not None and not 2 <= bins <= MAX_BINS:
            raise UsageError(f"--bins must be from 2 to the limit of {MAX_BINS}.")


@attrs.frozen(eq=False, repr=False)
class Column:
    """Every level occurs. The missing values, if there are any, are the last level."""

    name: str
    codes: Codes
    levels: int


def is_missing(values: pl.Series) -> pl.Series:
    return values.str.strip_chars().str.to_lowercase().is_in(_MISSING)


def code(sheet: Sheet, name: str, rows: Rows, coding: Coding) -> Column | None:
    """Code those rows of a column, or give None for text with too many levels."""
    cells = sheet.columns[name].gather(rows)
    spellings = cells.unique(maintain_order=True)
    spelling_of = cells.cast(pl.Enum(spellings)).to_physical().to_numpy()
    present = ~is_missing(spellings).to_numpy()
    values = spellings.filter(present).str.strip_chars()

    if (levels := ranks(values)) is None:
        levels = _text_levels(f"{sheet.source}: {name!r}", values, coding)
        if coding.bins and len(values) > coding.bins and (stray := stray_value(values)):
            where = sheet.at(rows[(cells.str.strip_chars() == stray).arg_true()[0]])
            notify(f"{where}: {name!r} is read as text, as this is no plain number or ISO date")
        if levels is None:
            return None
    elif coding.bins and levels.max(initial=0) >= coding.bins:
        totals = np.bincount(levels, np.bincount(spelling_of)[present]).astype(np.int64)
        levels = np.searchsorted(_cuts(totals, coding.bins), levels)

    level_of = np.full(len(spellings), levels.max(initial=-1) + 1)
    level_of[present] = levels
    last = int(level_of.max())
    return Column(name, level_of.astype(np.min_scalar_type(last))[spelling_of], last + 1)


def _cuts(totals: NDArray[np.int64], bins: int) -> Ranks:
    """The rank of the value that ends each bin but the last, given each rank's number of rows."""
    at_most = np.cumsum(totals)
    positions = -(-np.arange(1, bins) * at_most[-1] // bins)
    return np.unique(np.minimum(np.searchsorted(at_most, positions), len(totals) - 2))


def _text_levels(where: str, values: pl.Series, coding: Coding) -> Ranks | None:
    texts, levels, spellings = [], set(), set()
    for value in values:
        spellings.add(text := clean(value))
        if not coding.keep_case:
            text = clean(unicodedata.normalize("NFD", text).casefold())
        texts.append(text)
        levels.add(text)
        if len(levels) > coding.most_levels:
            return None
    if len(spellings) > len(levels):
        notify(f"{where} has values that differ only in case, which count as one (--keep-case)")
    # Numbered in order of appearance, a table of counts would show the first row's level.
    level_of = {text: level for level, text in enumerate(sorted(levels))}
    return np.array([level_of[text] for text in texts], np.intp)
