"""Telling whether a column's values are numbers or dates, and putting them in order."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal

import numpy as np
import polars as pl
from numpy.typing import NDArray

Ranks = NDArray[np.intp]

_NUMBER = r"(?i)^[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]{1,4})?|inf|infinity)$"
_DATE = r"^[0-9]{4}-[0-9]{2}-[0-9]{2}([T ][0-9]{2}:.*)?$"


def ranks(values: pl.Series) -> Ranks | None:
    """Number distinct spellings by their value, from 0 up, or None if they have no order."""
    if values.str.contains(_NUMBER).all():
        return _numbers(values)
    if values.str.contains(_DATE).all():
        try:
            return _dense([datetime.fromisoformat(value) for value in values])
        except (ValueError, TypeError):  # No such day, or times with and without a zone.
            return None
    return None


def stray_value(values: pl.Series) -> str | None:
    """In text that is mostly figures, a value that keeps it from being numbers or dates."""
    figures = values.str.contains(r"^\W*[0-9][0-9\W]*$")
    if 2 * figures.sum() < len(values):
        return None
    usual = max(values.str.contains(_NUMBER), values.str.contains(_DATE), key=pl.Series.sum)
    return str((values if usual.all() else values.filter(~usual))[0])


def _numbers(values: pl.Series) -> Ranks:
    distinct, order = np.unique(values.cast(pl.Float64).to_numpy(), return_inverse=True)
    # Rounding keeps the order, but it can make two long numbers equal.
    if len(distinct) < len(values) and values.str.contains(r"(?i).{16}|e").any():
        return _dense([Decimal(value) for value in values])
    return order


def _dense(keys: Sequence[Decimal] | Sequence[datetime]) -> Ranks:
    return np.unique(np.array(keys, object), return_inverse=True)[1]
