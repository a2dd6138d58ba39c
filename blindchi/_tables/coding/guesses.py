"""Where reading a column as numbers, dates or durations was a guess, and may be wrong."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from blindchi._base.limits import MAX_BINS, MAX_TEXT_LEVELS
from blindchi._tables.coding import dates
from blindchi._tables.coding.column import Kind
from blindchi._tables.coding.doubts import Cause, Doubt
from blindchi._tables.coding.entries import Parsed
from blindchi._tables.coding.numbers import as_plain, has_a_rare_spelling

_LIKE_A_CODE = r"^-?0\d|^\d+[eE]\d|\d[ .]\d{3}[ .]\d{3}[ .]\d"
_LIKE_A_LIST = r"^\d,\d$"
_LIKE_A_VERSION = r"^\d\d?[-.]\d\d?[-.]\d\d$|^\d{4}\.(\d\.\d\d?|\d\d\.\d)$"
_MANY_DECIMALS = r"\.\d{7}|\.\d*(0000|9999)[1-9]|[eE]-"
_FLOAT32_ROUNDING = 2**-22
_FLOAT64_ROUNDING = 2**-48
_LEAST_OF_EACH_HALF = 4


def took_a_guess(parsed: Parsed) -> bool:
    """Whether a column of many values might as well be text, such as phone numbers."""
    entries = parsed.entries
    if not len(parsed.figures):
        return False
    if len(parsed.words) or len(parsed.marks) or entries.name in entries.table.doubtful:
        return True
    if parsed.kind is Kind.NUMBERS:
        return bool(entries.distinct) and has_a_rare_spelling(entries.spelt(parsed.figures))
    return parsed.kind is Kind.DURATIONS or dates.has_a_rare_spelling(entries.spelt(parsed.figures))


def doubts(parsed: Parsed, levels: int, *, is_cut: bool) -> Iterator[Doubt]:
    """`levels` are those of its figures."""
    name, has_few = parsed.entries.name, len(parsed.figures) <= MAX_TEXT_LEVELS
    if len(parsed.marks):
        marks = parsed.entries.spelt(parsed.marks).unique(maintain_order=True)
        yield Doubt(Cause.MARKS, name, values=tuple(marks))
    if parsed.kind is Kind.NUMBERS and len(parsed.figures) > 4 * MAX_BINS:
        return
    spelt = parsed.entries.spelt(parsed.figures)
    if is_cut and has_few and _may_be_codes(parsed, spelt):
        yield Doubt(Cause.MAY_BE_CODES, name, values=(parsed.kind.value,))
    if parsed.kind is Kind.NUMBERS:
        if not is_cut and _merges_spellings(spelt, levels):
            yield Doubt(Cause.ONE_NUMBER, name)
        if _differ_by_rounding(spelt):
            yield Doubt(Cause.ROUNDING, name)
    elif parsed.kind is Kind.DATES:
        if years := dates.years_of_months(spelt):
            yield Doubt(Cause.CENTURY, name, values=(f"{min(years)} to {max(years)}",))
        if _are_half_converted(spelt):
            yield Doubt(Cause.HALF_CONVERTED, name)
    elif not has_few:
        yield Doubt(Cause.DURATIONS, name)


def _may_be_codes(parsed: Parsed, spelt: pl.Series) -> bool:
    table, name = parsed.entries.table, parsed.entries.name
    if parsed.kind is Kind.DURATIONS:
        return True
    if parsed.kind is Kind.DATES:
        return spelt.str.contains(_LIKE_A_VERSION).any() or bool(dates.years_of_months(spelt))
    if name in table.typed:
        return False
    if table.decimal == "." and spelt.str.contains(_LIKE_A_LIST).all():
        return True
    # A program pads every number to the same decimals, or none. 250.10 beside 250.1 is neither.
    decimals = spelt.str.extract(r"^\d+\.(\d+)$").drop_nulls()
    is_uneven = decimals.str.len_bytes().n_unique() > 1 and decimals.str.contains(r"\d0$").any()
    return is_uneven or spelt.str.starts_with("+").all() or spelt.str.contains(_LIKE_A_CODE).any()


def _merges_spellings(spelt: pl.Series, levels: int) -> bool:
    """3 and 3.0 are surely one number, but 3.1 and 3.10 may be two versions or sections."""
    return len(spelt) > levels and spelt.str.replace(r"[.,]0*$", "").n_unique() > levels


def _differ_by_rounding(spelt: pl.Series) -> bool:
    """As 0.3 and 0.30000000000000004 do, or a 32-bit 0.1 and a 64-bit one."""
    spelt = spelt.str.replace(r"^(-?\d+),(\d+)$", "$1.$2")
    is_long = spelt.str.contains(_MANY_DECIMALS).to_numpy()
    if not is_long.any():
        return False
    numbers = as_plain(spelt, ".").cast(pl.Float64).to_numpy()
    order = np.argsort(numbers)
    order = order[np.isfinite(numbers[order])]
    numbers, is_long = numbers[order], is_long[order]
    gaps, sizes = np.diff(numbers), np.abs(numbers)
    are_close = (gaps <= _FLOAT32_ROUNDING * sizes[1:]) & (is_long[1:] != is_long[:-1])
    are_close |= gaps <= _FLOAT64_ROUNDING * np.median(sizes) * (is_long[1:] | is_long[:-1])
    return bool((are_close & (gaps > 0)).any())


def _are_half_converted(spelt: pl.Series) -> bool:
    """A spreadsheet that expects the other order converts those that it can, and swaps them."""
    days = spelt.str.extract(r"^\d{4}-\d\d-(\d\d)").cast(pl.Int8)
    converted, left = days.drop_nulls(), spelt.filter(days.is_null())
    if min(len(converted), len(left)) < _LEAST_OF_EACH_HALF or (converted > 12).any():
        return False
    above_12 = r"^(\d\d?[-./])?(1[3-9]|[23]\d)[-./]"
    return left.str.contains(above_12).all()
