"""Columns of numbers, with either decimal mark, put in order exactly."""

import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
import polars as pl
from numpy.typing import NDArray

Ranks = NDArray[np.intp]
"""Each value's place in order, from 0 and with no gaps. Equal values have the same rank."""

DECIMAL_MARKS = ".,"
ZERO_PADDED = r"^0[0-9]+$"

_PLAIN = r"(?i)^[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]{1,4})?|inf|infinity)$"
_UNIT = r"(?:[A-Z]{0,2}\$|[€£¥₹%])"
_GUARD = "^'([-+])"
_ZERO_AMOUNT = rf"^{_UNIT}\s*[-–—]\s*\?*$|^[-–—]\s*\?*\s*{_UNIT}$"
_RARE_SPELLING = rf"{_GUARD}|{_ZERO_AMOUNT}|{_UNIT}\s\s|\s\s{_UNIT}"
"""A guard against formulas, as in '-5, and the accounting format, in which "$ -" is zero."""
_MAY_ROUND_AS_FLOAT = r"(?i).{16}|e"

_PROBE_VALUES = 8
_MAX_WHOLE_VALUES = 256
_WHOLE = re.compile("0|[1-9][0-9]{0,17}")


def as_plain(values: pl.Series, mark: str, *, any_unit: bool = False) -> pl.Series:
    """Each value as Python would spell it, or null if it is no number with this decimal mark.

    A currency or percent sign is dropped if it is the commonest, or with `any_unit`.
    """
    if mark == "." and values.str.contains(_PLAIN).all():
        return values
    text = _in_usual_characters(values).str.replace(_GUARD, "$1").str.replace(_ZERO_AMOUNT, "0")
    units = text.str.extract(f"({_UNIT})")
    if any_unit or len(units.drop_nulls()):
        is_dropped = units.is_not_null() if any_unit else units == units.drop_nulls().mode().min()
        text = text.str.replace(f" *{_UNIT} *", "").zip_with(
            is_dropped.fill_null(value=False), text
        )
    # Accounts write -30 as (30) or as 30-.
    text = text.str.replace(r"^\((.*)\)$", "-$1").str.replace(r"^([0-9].*)-$", "-$1")
    text = _ungrouped(text, mark)
    if mark == ",":
        # A point that is still there groups no digits, so it must spoil the number.
        text = text.str.replace_all(".", "?", literal=True).str.replace(",", ".", literal=True)
    return text.zip_with(text.str.contains(_PLAIN), pl.Series([None], dtype=pl.String))


def has_a_rare_spelling(numbers: pl.Series) -> bool:
    return _in_usual_characters(numbers).str.contains(_RARE_SPELLING).any()


def _in_usual_characters(values: pl.Series) -> pl.Series:
    return values.str.normalize("NFKC").str.replace("−", "-", literal=True)


def as_float(text: str, mark: str) -> float:
    return float(text if text.isdecimal() else as_plain(pl.Series([text]), mark)[0])


def _ungrouped(text: pl.Series, mark: str) -> pl.Series:
    """Drop the separators from values whose digits are properly grouped, as in 1,234,567."""
    separator = "[ '’,]" if mark == "." else "[ '’.]"
    point = r"\." if mark == "." else ","
    in_threes = rf"[1-9][0-9]{{0,2}}({separator}[0-9]{{3}})+"
    indian = r"[1-9][0-9]?(,[0-9]{2})+,[0-9]{3}"  # As in 12,34,567.
    grouped = text.str.contains(rf"^[-+]?({in_threes}|{indian})({point}[0-9]*)?$")
    return text.str.replace_all(separator, "").zip_with(grouped, text)


def number_ranks(values: pl.Series, mark: str) -> Ranks | None:
    """Rank the values as numbers, or give None if any is no number."""
    if as_plain(values.head(_PROBE_VALUES), mark).has_nulls():
        return None  # Most text shows in the first few values, which spares reading the rest.
    plain = as_plain(values, mark)
    if plain.has_nulls():
        return None
    distinct, ranks = np.unique(plain.cast(pl.Float64).to_numpy(), return_inverse=True)
    # Rounding keeps the order, but it can make two long numbers equal.
    if len(distinct) < len(plain) and plain.str.contains(_MAY_ROUND_AS_FLOAT).any():
        return dense_ranks([Decimal(value) for value in plain])
    return ranks


def whole_ranks(values: pl.Series) -> Ranks | None:
    """`number_ranks` for a few plain whole numbers: the usual case, and quicker without Polars."""
    if not 0 < len(values) <= _MAX_WHOLE_VALUES:
        return None
    texts = values.to_list()
    if all(map(_WHOLE.fullmatch, texts)):
        return dense_ranks([int(text) for text in texts])
    return None


def dense_ranks(keys: Sequence[object]) -> Ranks:
    _, ranks = np.unique(np.array(keys, object), return_inverse=True)
    return ranks
