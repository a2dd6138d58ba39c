"""Matching two tables' rows when both are on this machine."""

from functools import partial

import numpy as np

from blindchi._base.errors import UsageError
from blindchi._base.text import count
from blindchi._tables.rows import filled_rows, index
from blindchi._tables.table import RawTable, Rows
from blindchi._tables.threads import each


def pair_rows(
    labels: RawTable, features: RawTable, id_column: str | None, threads: int
) -> tuple[Rows, Rows]:
    """The rows of each sheet in a common order: by ID, or else by position."""
    if id_column is None:
        return (rows := _by_position(labels, features)), rows
    by_id = partial(index, column=id_column)
    ours, theirs = each(by_id, [labels, features], threads=threads, rows=len(labels))
    if ours.ids.equals(theirs.ids):
        return ours.rows, theirs.rows
    faults = []
    for sheet, own, other in [(labels, ours, theirs), (features, theirs, ours)]:
        alone = own.rows[~own.ids.is_in(other.ids.implode()).to_numpy()]
        if len(alone):
            faults.append(
                f"{sheet.source} has {count(len(alone), 'ID')} that the other lacks, "
                f"from {sheet.unit} {sheet.lines[alone.min()]}"
            )
    raise UsageError(
        f"the files hold different IDs: {'; '.join(faults)}. "
        "IDs are text, so 007 is not 7. To score the rows that both have, pass --align psi."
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
