"""Matching two tables' rows when both are on this machine."""

from functools import partial

import numpy as np

from blindchi._base.errors import UsageError
from blindchi._base.text import count
from blindchi._tables.rows import Index, filled_rows, index
from blindchi._tables.table import RawTable, Rows
from blindchi._tables.threads import thread_map


def pair_rows(
    labels: RawTable, features: RawTable, id_column: str | None, threads: int
) -> tuple[Rows, Rows]:
    """The rows of each table in a common order: by ID, or else by position."""
    if id_column is None:
        rows = _by_position(labels, features)
        return rows, rows
    label_index, feature_index = thread_map(
        partial(index, column=id_column), [labels, features], threads=threads, rows=len(labels)
    )
    if label_index.ids.equals(feature_index.ids):
        return label_index.rows, feature_index.rows
    faults = [
        _unmatched_ids(labels, label_index, feature_index),
        _unmatched_ids(features, feature_index, label_index),
    ]
    raise UsageError(
        f"the files hold different IDs: {'; '.join(fault for fault in faults if fault)}. "
        "IDs are text, so 007 is not 7. To score the rows that both have, pass --align psi."
    )


def _unmatched_ids(table: RawTable, own: Index, other: Index) -> str | None:
    """Describe the IDs that only this table has, if there are any."""
    shared = own.ids.is_in(other.ids.implode()).to_numpy()
    unmatched = own.rows[~shared]
    if len(unmatched) == 0:
        return None
    return (
        f"{table.source} has {count(len(unmatched), 'ID')} that the other lacks, "
        f"from {table.unit} {table.lines[unmatched.min()]}"
    )


def _by_position(labels: RawTable, features: RawTable) -> Rows:
    if labels is features:
        return np.flatnonzero(~labels.blank)
    # A blank row at the end is a row of missing values only if the other file needs it to be.
    rows = max(filled_rows(labels), filled_rows(features))
    if rows > min(len(labels), len(features)):
        raise UsageError(
            f"{labels.source} has {count(filled_rows(labels), 'row')} and {features.source} has "
            f"{filled_rows(features):,}. --by-position needs the same rows in the same order."
        )
    return np.arange(rows)
