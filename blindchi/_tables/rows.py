"""Which rows of a table count, whatever their IDs."""

import numpy as np

from blindchi._base.errors import UsageError, Weight, notify
from blindchi._base.text import count
from blindchi._tables.coding.options import CodingOptions
from blindchi._tables.table import RawTable, Rows


def filled_rows(table: RawTable) -> int:
    """The number of rows, without the blank ones at the end."""
    return len(table) - int(table.blank[::-1].argmin())


def by_position(labels: RawTable, features: RawTable) -> Rows:
    if labels is features:
        return np.flatnonzero(~labels.blank)
    # A blank row at the end is a row of missing values only if the other file needs it to be.
    rows = max(filled_rows(labels), filled_rows(features))
    if rows > min(len(labels), len(features)):
        is_one_off = abs(filled_rows(labels) - filled_rows(features)) == 1
        hint = " If only one of them has a header, give the other one too." if is_one_off else ""
        raise UsageError(
            f"{labels.source} has {count(filled_rows(labels), 'row')} and {features.source} has "
            f"{filled_rows(features):,}. --by-position needs the same rows in the same order.{hint}"
        )
    return np.arange(rows)


def labelled(table: RawTable, label: str, rows: Rows, coding: CodingOptions, *, drop: bool) -> Rows:
    """The positions in `rows` that have a label. A row with none is an error, unless `drop`."""
    if table.integers(label) is not None and not coding.missing.added:
        return np.arange(len(rows))
    from blindchi._tables.coding.missing import missing_rows  # Polars is slow to import.

    missing = missing_rows(table, label, rows, coding)
    if missing.all():
        raise UsageError(f"{table.source}: {label!r} has no values. Name another with --label.")
    if missing.any():
        how_many = count(int(missing.sum()), "row")
        if not drop:
            raise UsageError(
                f"{table.at(rows[missing].min())} has no label in {label!r} ({how_many} in all). "
                "Fill it in, or pass --drop-missing-labels. If NA or the like is a real value, "
                "pass --not-missing."
            )
        notify(f"{table.source}: left out {how_many} with no label", Weight.DECIDED)
    return np.flatnonzero(~missing)
