"""Levels for a column's numbers or dates."""

from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from blindchi._base.errors import UsageError
from blindchi._tables.coding import guesses
from blindchi._tables.coding.binning import Bins, Counts, Keys, Levels, Tally, bins_for
from blindchi._tables.coding.column import Kind
from blindchi._tables.coding.doubts import Cause, Doubt
from blindchi._tables.coding.entries import Parsed, Places, Readings
from blindchi._tables.coding.numbers import as_float
from blindchi._tables.coding.sentinels import sentinel_dates, sentinel_numbers
from blindchi._tables.table import Rows


class RoundedTogether(Exception):
    """Two numbers that are equal as floats could belong in different bins."""


class OrderedLevels(NamedTuple):
    level_of: Levels
    """Of each figure."""
    levels: int
    cuts: tuple[str, ...]
    alone: tuple[str, ...]
    doubts: list[Doubt]


def ordered_levels(parsed: Parsed, most: int | None, scored: Rows | None = None) -> OrderedLevels:
    """Every figure gets a level, but only the `scored` rows say where the cuts are."""
    entries = parsed.entries
    (option, keys), *others = parsed.readings.items()
    counts, counted = _counted(parsed, scored)
    tally = Tally.of(keys[counted], counts)
    bins = bins_for(tally, most)
    level_of = bins.level_of(keys)
    known = {} if entries.distinct else _decisive_spellings(parsed, keys, bins, tally)

    def spelt(key: Any) -> str:
        return known.get(key) or entries.one(int(parsed.figures[np.argmax(keys == key)]))

    doubts = []
    for _, other_keys in others:
        other_levels = bins_for(Tally.of(other_keys[counted], counts), most).level_of(other_keys)
        if not _same_groups(level_of[counted], other_levels[counted]):
            doubts = [_ambiguity(parsed, int(np.argmax(level_of != other_levels)))]
            break
    sentinels = []
    if parsed.kind is Kind.DATES:
        sentinels = sentinel_dates(tally, spelt)
    elif parsed.kind is Kind.NUMBERS:
        mark = "," if option.endswith(",") else "."
        sentinels = sentinel_numbers(tally, spelt, partial(as_float, mark=mark))
    if sentinels:
        doubts.append(Doubt(Cause.SENTINEL, entries.name, values=tuple(sentinels)))

    is_cut = bins.levels < len(tally.keys)
    doubts += guesses.doubts(parsed, bins.levels, is_cut=is_cut)
    if is_cut:
        cuts, alone = tuple(map(spelt, bins.ends)), tuple(map(spelt, bins.alone))
        return OrderedLevels(level_of, bins.levels, cuts, alone, doubts)
    return OrderedLevels(level_of, bins.levels, (), (), doubts)


def _counted(parsed: Parsed, scored: Rows | None) -> tuple[Counts | None, Places | slice]:
    """How many rows each counted figure stands for, if not one, and which figures those are."""
    entries = parsed.entries
    if scored is not None:
        counts = entries.counts_among(scored)[parsed.figures]
        counted = np.flatnonzero(counts)
        if len(counted):
            return (counts[counted] if entries.distinct else None), counted
    return (entries.counts(parsed.figures) if entries.distinct else None), slice(None)


def _decisive_spellings(parsed: Parsed, floats: Keys, bins: Bins, tally: Tally) -> dict[Any, str]:
    """Rounding keeps the order, so it can matter only at the values that decide the bins."""
    decisive = np.unique([*bins.ends, *bins.alone, tally.keys[-1]])
    places = np.flatnonzero(np.isin(floats, decisive))
    spellings = parsed.entries.spelt(parsed.figures[places])
    firsts = spellings.arg_unique().to_numpy()
    if len({*map(Decimal, spellings.gather(firsts))}) > len(decisive):
        raise RoundedTogether
    pairs = zip(floats[places[firsts]], spellings.gather(firsts), strict=True)
    return dict(reversed([*pairs]))  # So that the first spelling of each stands.


def _same_groups(levels: Levels, other: Levels) -> bool:
    """Whether two readings put the same values together. χ² ignores how levels are numbered."""
    pairs = set(zip(levels, other, strict=True))
    return len(pairs) <= int(min(levels.max(), other.max())) + 1


def _ambiguity(parsed: Parsed, figure: int) -> Doubt:
    """Stop, unless the doubt is over a decimal mark and the file's format suggests one."""
    entries = parsed.entries
    row = entries.first_row(parsed.figures[[figure]])
    if parsed.kind is Kind.DATES or entries.table.decimal is None:
        raise UsageError(
            f"{entries.table.at(row)}: the {parsed.kind.value} in {entries.name!r} can be read in "
            f"more than one way. Pass {' or '.join(_distinct_options(parsed.readings))}. "
            "If they are codes, name the column in --categorical."
        )
    return Doubt(Cause.DECIMAL_MARK, entries.name, row)


def _distinct_options(readings: Readings) -> list[str]:
    """One option for each different ranking."""
    first_option: dict[bytes, str] = {}
    for option, ranks in readings.items():
        first_option.setdefault(ranks.tobytes(), option)
    return list(first_option.values())
