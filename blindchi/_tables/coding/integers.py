"""A quick coding of an array of whole numbers, with no text. It gives what `inferred` would."""

import numpy as np

from blindchi._tables.coding.binning import Tally, bins_for
from blindchi._tables.coding.column import Column, Kind
from blindchi._tables.coding.doubts import Cause, Doubt
from blindchi._tables.coding.options import CodingOptions
from blindchi._tables.coding.sentinels import sentinel_integers
from blindchi._tables.distinct import distinct
from blindchi._tables.table import MOST_DIGITS, Integers

_TOO_LONG = 10**MOST_DIGITS


def code_integers(name: str, array: Integers, coding: CodingOptions) -> Column | None:
    """None if an option, or a long number, makes the values' spelling matter."""
    if coding.missing.added or name in coding.categorical or name in coding.ordered:
        return None
    values, counts, value_of = distinct(array)
    if array.dtype == np.bool_:
        return Column(name, value_of.astype(np.uint8, copy=False), len(values), Kind.TEXT.value)
    if max(-int(values[0]), int(values[-1])) >= _TOO_LONG:
        return None

    tally = Tally(values, counts)
    sentinels = tuple(sentinel_integers(tally))
    doubts = (Doubt(Cause.SENTINEL, name, values=sentinels),) if sentinels else ()
    if not coding.bins or len(values) <= coding.bins:
        codes = value_of.astype(np.min_scalar_type(len(values) - 1), copy=False)
        return Column(
            name, codes, len(values), Kind.NUMBERS.value, ordered=len(values), doubts=doubts
        )
    bins = bins_for(tally, coding.bins)
    return Column(
        name=name,
        codes=bins.level_of(values).astype(np.uint8).take(value_of),
        levels=bins.levels,
        kind=Kind.NUMBERS.value,
        cuts=tuple(map(str, bins.ends)),
        alone=tuple(map(str, bins.alone)),
        ordered=len(bins.ends) + 1,
        doubts=doubts,
    )
