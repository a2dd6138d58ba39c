"""Whether a column holds numbers, dates, durations or text, and each way to read it."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice

import attrs
import numpy as np
import polars as pl

from blindchi._base.errors import UsageError
from blindchi._tables.coding.column import Kind
from blindchi._tables.coding.dates import date_ranks, is_date
from blindchi._tables.coding.durations import duration_ranks
from blindchi._tables.coding.entries import (
    FEW_WORDS,
    LEAST_SHARE_OF_FIGURES,
    NOWHERE,
    Entries,
    Parsed,
    Places,
    Readings,
)
from blindchi._tables.coding.missing import MARK, missing_among
from blindchi._tables.coding.numbers import (
    DECIMAL_MARKS,
    ZERO_PADDED,
    Ranks,
    as_plain,
    number_ranks,
    whole_ranks,
)
from blindchi._tables.coding.options import ORDERS, CodingOptions
from blindchi._tables.coding.text import trimmed
from blindchi._tables.series import column_spellings, column_text
from blindchi._tables.table import RawTable, Rows

_SAMPLE_ROWS = 1000
_SAMPLE_COLUMNS = 200
_MAX_SUSPECTS = 1000
_MAY_BE_A_VALUE = r"(?i)^([-+]?infinity|none|nil)$"
_FIGURES = r"^\W*\d|\d{4}"


def parse(table: RawTable, name: str, rows: Rows, coding: CodingOptions) -> Parsed:
    """Read a column's distinct spellings as numbers, or else as dates, or else as text.

    --decimal and --dates are each followed where they fit every value.
    """
    distinct = column_spellings(table, name, rows)
    entries = Entries(table, name, rows, distinct)
    is_categorical = has_categories(table, name, coding)
    missing = coding.missing.in_column(name)
    if not (is_categorical or missing.added):
        whole = whole_ranks(distinct.spellings)
        if whole is not None:
            figures = np.arange(len(whole))
            return Parsed(entries, Kind.NUMBERS, figures=figures, readings={"": whole})

    is_missing = missing_among(missing, distinct.spellings, coding.decimal)
    absent, present = np.flatnonzero(is_missing), np.flatnonzero(~is_missing)
    values = entries.spelt(present)
    if is_categorical:
        kind = Kind.CATEGORIES if values.str.contains(_FIGURES).all() else Kind.TEXT
        return Parsed(entries, kind, absent, present)

    as_text = Parsed(entries, Kind.TEXT, absent, present)
    if found := _as_figures(as_text, values, coding) or _as_figures_and_marks(
        as_text, values, coding
    ):
        return found
    if name in coding.ordered:
        raise UsageError(
            f"{table.source}: {name!r} has no numbers or dates to put in order. "
            "Take it out of --ordered."
        )
    return as_text


def _as_figures(as_text: Parsed, values: pl.Series, coding: CodingOptions) -> Parsed | None:
    entries, present = as_text.entries, as_text.words
    name = entries.name
    for words in _ways_to_set_words_aside(entries, present, values, coding):
        figures = np.delete(present, words)
        spelt = entries.spelt(figures) if len(words) else values
        kind, readings = _readings_of(entries.table, name, spelt, coding)
        has_others = len(figures) + len(as_text.missing) - len(as_text.marks) < len(entries)
        if not readings or (has_others and not _would_be_cut(name, readings, coding)):
            continue
        if kind is Kind.NUMBERS and _are_codes(name, spelt, coding):
            return attrs.evolve(as_text, kind=Kind.CATEGORIES)
        return attrs.evolve(
            as_text, kind=kind, words=present[words], figures=figures, readings=readings
        )
    return None


def _as_figures_and_marks(
    as_text: Parsed, values: pl.Series, coding: CodingOptions
) -> Parsed | None:
    """However many rows have a mark for no value, or a database's infinite date."""
    if not coding.bins:
        return None
    kept = coding.missing.in_column(as_text.entries.name).kept
    is_marked = values.str.contains(MARK).to_numpy()
    is_word = values.str.contains(_MAY_BE_A_VALUE).to_numpy() | (
        is_marked & values.str.to_lowercase().is_in(list(kept)).to_numpy()
    )
    is_missing = is_marked & ~is_word
    is_left = ~(is_missing | is_word)
    if is_left.all() or not is_left.any():
        return None
    marks, present = as_text.words[is_missing], as_text.words
    rest = attrs.evolve(
        as_text, missing=np.union1d(as_text.missing, marks), words=present[is_left], marks=marks
    )
    found = _as_figures(rest, values.filter(is_left), coding)
    if found is None or not found.readings:
        return None
    return attrs.evolve(found, words=np.union1d(found.words, present[is_word]))


def has_categories(table: RawTable, name: str, coding: CodingOptions) -> bool:
    """Whether the user or the source says so."""
    return name in coding.categorical or (name in table.categorical and name not in coding.ordered)


def is_largely_figures(values: pl.Series) -> bool:
    return bool(2 * values.str.contains(_FIGURES).sum() >= len(values))


def stray_place(values: pl.Series) -> int | None:
    """Where most are numbers or dates, the first that is not."""
    sample = values.head(_MAX_SUSPECTS)
    most = len(sample) // 2
    found = [_no_numbers(sample, most, mark=mark) for mark in DECIMAL_MARKS]
    found += [_no_dates(sample, most, order=order) for order in ORDERS]
    fewest = min(found, key=len)
    if len(fewest) == 0:  # The sample is clean, so the strays come later.
        fewest = min(
            (_no_numbers(values, len(values), mark=mark) for mark in DECIMAL_MARKS), key=len
        )
        most = len(values) // 2
    return int(fewest[0]) if 0 < len(fewest) <= most else None


def _ways_to_set_words_aside(
    entries: Entries, present: Places, values: pl.Series, coding: CodingOptions
) -> Iterator[Places]:
    """Places among the values: first none, and then each few that would leave only figures."""
    yield NOWHERE
    is_asked = entries.name in coding.ordered
    if not coding.bins or not (is_asked or len(values) > coding.bins):
        return
    most = len(values) - 1 if is_asked else FEW_WORDS
    counts = entries.counts(present)
    marks = coding.decimal or DECIMAL_MARKS
    orders = [coding.dates] if coding.dates else ORDERS
    finders = [partial(_no_numbers, mark=mark) for mark in marks]
    finders += [partial(_no_dates, order=order) for order in orders]
    found = (find(values, most) for find in finders)
    few = [words for words in found if 0 < len(words) <= most]
    for words in sorted(few, key=lambda words: counts[words].sum()):
        if is_asked or counts.sum() - counts[words].sum() >= LEAST_SHARE_OF_FIGURES * counts.sum():
            yield words


def _no_numbers(values: pl.Series, most: int, *, mark: str) -> Places:
    """It may stop once it has more than `most`. Most text shows that in its first few values."""
    found = as_plain(values.head(2 * most + 2), mark).is_null().arg_true()
    if len(found) <= most:
        found = as_plain(values, mark).is_null().arg_true()
    return found.to_numpy().astype(np.intp)


def _no_dates(values: pl.Series, most: int, *, order: str) -> Places:
    found = (place for place, value in enumerate(values) if not is_date(value, order))
    return np.fromiter(islice(found, most + 1), np.intp)


def _would_be_cut(name: str, readings: Readings, coding: CodingOptions) -> bool:
    ranks, *_ = readings.values()
    return name in coding.ordered or bool(ranks.max() >= (coding.bins or 0))


def _are_codes(name: str, numbers: pl.Series, coding: CodingOptions) -> bool:
    """Whether they are zero-padded digits."""
    if not coding.bins or name in coding.ordered:
        return False
    padded = numbers.filter(numbers.str.contains(ZERO_PADDED))
    if padded.is_empty() or not numbers.str.contains(r"^-?\d+(\.0)?$").all():
        return False
    shortest = numbers.filter(~numbers.str.starts_with("-")).str.len_chars().min()
    # A 07 or two among shorter numbers is a slip.
    is_no_slip = len(padded) > 2 and len(numbers) <= coding.most_levels
    return is_no_slip or shortest == padded.str.len_chars().min()


def _readings_of(
    table: RawTable, name: str, values: pl.Series, coding: CodingOptions
) -> tuple[Kind, Readings]:
    if readings := _number_readings(table, name, values, coding):
        return Kind.NUMBERS, readings
    if coding.dates and (chosen := _readings(values, "--dates", [coding.dates], date_ranks)):
        return Kind.DATES, chosen
    if readings := _readings(values, "--dates", ORDERS, date_ranks):
        return Kind.DATES, readings
    ranks = duration_ranks(values) if coding.bins else None
    return Kind.DURATIONS, {} if ranks is None else {"": ranks}


def _number_readings(
    table: RawTable, name: str, values: pl.Series, coding: CodingOptions
) -> Readings:
    def with_marks(marks: Iterable[str]) -> Readings:
        return _readings(values, "--decimal", marks, number_ranks)

    if name in table.typed:
        return with_marks(".")  # A library spelt these, and not the user.
    if coding.decimal and (chosen := with_marks(coding.decimal)):
        return chosen
    if not values.str.contains("[.,]").any():
        return with_marks(".")
    readings = with_marks(DECIMAL_MARKS)
    if len(readings) <= 1:
        return readings
    if "decimal marks" not in table.cache:
        table.cache["decimal marks"] = _possible_marks(table, coding)
    return with_marks(table.cache["decimal marks"])


def _readings(
    values: pl.Series,
    option: str,
    choices: Iterable[str],
    rank: Callable[[pl.Series, str], Ranks | None],
) -> Readings:
    """Try each choice for an option, and keep those under which every value can be read."""
    readings = {}
    for choice in choices:
        ranks = rank(values, choice)
        if ranks is not None:
            readings[f"{option} {choice}"] = ranks
    return readings


def _possible_marks(table: RawTable, coding: CodingOptions) -> str:
    """The decimal mark of the columns that fit only one, if they agree, and otherwise both."""
    rows = np.arange(min(len(table), _SAMPLE_ROWS))
    certain: set[str] = set()
    for name in islice(table.columns, _SAMPLE_COLUMNS):
        values = column_text(table, name, rows)
        values = trimmed(values.filter(~missing_among(coding.missing.in_column(name), values)))
        fitting = [mark for mark in DECIMAL_MARKS if not as_plain(values, mark).has_nulls()]
        if len(fitting) == 1:
            certain.add(fitting[0])
    return certain.pop() if len(certain) == 1 else DECIMAL_MARKS
