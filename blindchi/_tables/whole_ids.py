"""A quick matching of IDs that are whole numbers, with no text. It gives what `pairing` would."""

import numpy as np

from blindchi._tables.keys import Keyed
from blindchi._tables.table import MOST_DIGITS, Integers, Rows

_POWERS_OF_TEN = 10 ** np.arange(MOST_DIGITS + 1)


def matched(labels: Keyed, features: Keyed) -> tuple[Rows, Rows] | None:
    """The rows of each table in a common order. None unless both have the same IDs, once each."""
    hers, his = _whole_ids(labels), _whole_ids(features)
    if hers is None or his is None:
        return None
    her_rows = _in_text_order(hers)
    his_rows = her_rows if np.array_equal(hers, his) else _in_text_order(his)
    ids = hers.take(her_rows)
    has_repeats = (ids[1:] == ids[:-1]).any()
    if has_repeats or not np.array_equal(ids, his.take(his_rows)):
        return None
    return her_rows, his_rows


def _whole_ids(keyed: Keyed) -> Integers | None:
    table, key = keyed
    ids = table.integers(key.columns[0]) if len(key.columns) == 1 else None
    if ids is None or ids.dtype == np.bool_:
        return None
    if ids.min() < 0 or int(ids.max()) >= 10**MOST_DIGITS:
        return None
    return ids.astype(np.int64, copy=False)


def _in_text_order(ids: Integers) -> Rows:
    """As in 1, 10, 11, 2: by the digits padded on the right with zeros, and then by length."""
    digits = np.searchsorted(_POWERS_OF_TEN, ids, side="right")
    padded = ids * _POWERS_OF_TEN.take(MOST_DIGITS - digits)
    return np.argsort(padded * (MOST_DIGITS + 1) + digits)
