"""Columns of numbers, with either decimal mark, put in order exactly."""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np
import polars as pl
from numpy.typing import NDArray

Ranks = NDArray[np.intp]

_PLAIN = r"(?i)^[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]{1,4})?|inf|infinity)$"
_UNIT = r"(?:[A-Z]{0,2}\$|[€£¥₹%])"


def as_plain(values: pl.Series, mark: str, *, any_unit: bool = False) -> pl.Series:
    """Each value as Python would spell it if `mark` is the decimal mark, or null if it is none."""
    if mark == "." and values.str.contains(_PLAIN).all():
        return values
    text = values.str.normalize("NFKC").str.replace("−", "-", literal=True)
    if any_unit or text.str.extract(f"({_UNIT})").drop_nulls().n_unique() == 1:
        text = text.str.replace(f" ?{_UNIT} ?", "")
    text = text.str.replace(r"^\((.*)\)$", "-$1").str.replace(r"^([0-9].*)-$", "-$1")
    group = "[ '’,]" if mark == "." else "[ '’.]"
    # Groups of three, or India's twos and a three.
    groups = rf"[1-9][0-9]{{0,2}}({group}[0-9]{{3}})+|[1-9][0-9]?(,[0-9]{{2}})+,[0-9]{{3}}"
    grouped = text.str.contains(rf"^[-+]?({groups})(\{mark}[0-9]*)?$".replace(r"\,", ","))
    text = text.str.replace_all(group, "").zip_with(grouped, text)
    if mark == ",":
        text = text.str.replace_all(".", "?", literal=True).str.replace(",", ".", literal=True)
    return text.zip_with(text.str.contains(_PLAIN), pl.Series([None], dtype=pl.String))


def number_ranks(values: pl.Series, mark: str) -> Ranks | None:
    """Number the spellings by their value, from 0 up, or give None if any is no number."""
    if as_plain(values.head(8), mark).has_nulls() or (plain := as_plain(values, mark)).has_nulls():
        return None
    distinct, order = np.unique(plain.cast(pl.Float64).to_numpy(), return_inverse=True)
    # Rounding keeps the order, but it can make two long numbers equal.
    if len(distinct) < len(plain) and plain.str.contains(r"(?i).{16}|e").any():
        return dense([Decimal(value) for value in plain])
    return order


def whole_ranks(values: pl.Series) -> Ranks | None:
    """`number_ranks` for a few plain whole numbers: the usual case, and quicker without Polars."""
    texts = values.to_list() if len(values) <= 256 else []
    plain = texts and all(len(text) < 19 and text.isascii() and text.isdigit() for text in texts)
    return dense([*map(int, texts)]) if plain else None


def dense(keys: Sequence[object]) -> Ranks:
    return np.unique(np.array(keys, object), return_inverse=True)[1]
