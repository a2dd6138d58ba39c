"""Coding a column by levels and bins that are found from its own values.

Its figures get the first levels, then its words, and then what is missing.
"""

from contextlib import suppress

import numpy as np
import polars as pl

from blindchi._base.limits import MAX_BINS
from blindchi._tables.coding.categories import Categories, categories, has_more_than
from blindchi._tables.coding.column import Column, Kind, Skipped
from blindchi._tables.coding.doubts import Cause, Doubt
from blindchi._tables.coding.entries import FEW_WORDS, NOWHERE, Parsed
from blindchi._tables.coding.floats import parse_as_floats
from blindchi._tables.coding.guesses import took_a_guess
from blindchi._tables.coding.missing import USUAL
from blindchi._tables.coding.options import CodingOptions
from blindchi._tables.coding.ordered import OrderedLevels, RoundedTogether, ordered_levels
from blindchi._tables.coding.parsing import has_categories, is_largely_figures, parse, stray_place
from blindchi._tables.series import column_series
from blindchi._tables.table import RawTable, Rows

_NO_FIGURES = OrderedLevels(NOWHERE, 0, (), (), [])
_NO_WORDS = Categories(NOWHERE, [], 0, [])


def code(
    table: RawTable, name: str, rows: Rows, coding: CodingOptions, scored: Rows | None = None
) -> Column | Skipped:
    """Code those rows of a column. Any bins are cut to suit the `scored` positions among them."""
    quick = not has_categories(table, name, coding) and parse_as_floats(table, name, rows, coding)
    if quick:
        with suppress(RoundedTogether):
            return _code_figures(quick, coding, scored)
    parsed = parse(table, name, rows, coding)
    return _code_figures(parsed, coding, scored) if parsed.readings else _code_text(parsed, coding)


def _code_figures(parsed: Parsed, coding: CodingOptions, scored: Rows | None) -> Column:
    entries = parsed.entries
    words, doubts = _NO_WORDS, []
    if len(parsed.words):
        values, counts = entries.spelt(parsed.words), entries.counts(parsed.words)
        words = categories(
            values, counts, FEW_WORDS, keep_case=coding.keep_case, merge_truths=False
        )
        doubts.append(Doubt(Cause.WORDS, entries.name, entries.first_row(parsed.words)))
    most = coding.bins and min(coding.bins, MAX_BINS - words.levels)
    figures = ordered_levels(parsed, most, scored) if len(parsed.figures) else _NO_FIGURES
    return _column(parsed, coding, figures, words, doubts)


def _code_text(parsed: Parsed, coding: CodingOptions) -> Column | Skipped:
    entries, name = parsed.entries, parsed.entries.name
    values = entries.spelt(parsed.words)
    is_told = has_categories(entries.table, name, coding)
    doubts = [] if is_told else _why_not_figures(parsed, values, coding)
    if is_told or parsed.kind is Kind.CATEGORIES:
        values = values.str.replace(r"^(-?\d+)\.0$", "$1")  # As pandas writes whole numbers.
    most = coding.most_levels
    if name not in coding.pooled and has_more_than(most, values, keep_case=coding.keep_case):
        return Skipped((*doubts, Doubt(Cause.SKIPPED, name)))
    words = categories(
        values,
        entries.counts(parsed.words),
        most,
        keep_case=coding.keep_case,
        merge_truths=name not in coding.categorical,
    )
    return _column(parsed, coding, _NO_FIGURES, words, doubts)


def _why_not_figures(parsed: Parsed, values: pl.Series, coding: CodingOptions) -> list[Doubt]:
    entries = parsed.entries
    if parsed.kind is Kind.CATEGORIES and values.str.strip_chars_start("0").is_duplicated().any():
        return [Doubt(Cause.UNEVEN_PADDING, entries.name)]
    if not coding.bins or len(values) <= coding.bins:
        return []
    if parsed.kind is Kind.CATEGORIES:
        return [Doubt(Cause.PADDED, entries.name)]
    if not is_largely_figures(values):
        return []
    stray = stray_place(values)
    if stray is None:
        return [Doubt(Cause.UNREAD_FIGURES, entries.name)]
    return [Doubt(Cause.STRAY, entries.name, entries.first_row(parsed.words[[stray]]))]


def _column(
    parsed: Parsed,
    coding: CodingOptions,
    figures: OrderedLevels,
    words: Categories,
    doubts: list[Doubt],
) -> Column:
    entries = parsed.entries
    missing = int(entries.counts(parsed.missing).sum())
    missing_level = figures.levels + words.levels
    levels = missing_level + bool(missing)
    level_of = np.empty(len(entries), np.min_scalar_type(levels - 1))
    level_of[parsed.figures] = figures.level_of
    level_of[parsed.words] = figures.levels + words.level_of
    missing_as: list[str] = []
    if missing:
        level_of[parsed.missing] = missing_level
        missing_as = sorted(entries.spelt(parsed.missing).unique())
    is_unsure = len(entries) > coding.most_levels and took_a_guess(parsed)
    return Column(
        name=entries.name,
        codes=entries.by_row(level_of),
        levels=levels,
        kind=parsed.kind.value,
        missing=missing,
        missing_as=tuple(missing_as),
        cuts=figures.cuts,
        alone=(*figures.alone, *words.names) if figures.levels else (),
        ordered=figures.levels - len(figures.alone),
        pooled=words.pooled,
        last_is_missing=missing > 0,
        needs_naming=is_unsure or entries.name in entries.table.needs_naming,
        doubts=(
            *doubts,
            *figures.doubts,
            *(Doubt(cause, entries.name) for cause in words.causes),
            *_two_missing(parsed, missing_as, coding),
        ),
    )


def _two_missing(parsed: Parsed, spellings: list[str], coding: CodingOptions) -> list[Doubt]:
    """One of them may be a value, as NA is for Namibia. What the user added is no surprise."""
    table, name = parsed.entries.table, parsed.entries.name
    added = coding.missing.in_column(name).added
    usual = {text.lower(): text for text in spellings if text.lower() in USUAL}
    unasked = [text for lowered, text in usual.items() if lowered not in added]
    if len(unasked) < 2 or column_series(table, name).dtype.is_float():
        return []
    likeliest = usual.get("na") or next(text for text in unasked if text)
    return [Doubt(Cause.TWO_MISSING, name, values=(likeliest,))]
