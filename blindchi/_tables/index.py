"""One table's rows in the order of their IDs."""

from typing import NamedTuple

import numpy as np
import polars as pl

from blindchi._base.errors import UsageError, Weight, notify
from blindchi._base.memory import check_room
from blindchi._base.text import count
from blindchi._tables import ids
from blindchi._tables.coding.text import trimmed
from blindchi._tables.keys import Key
from blindchi._tables.series import column_text
from blindchi._tables.table import RawTable, Rows

# How much the error about a repeated ID shows.
_SHOWN_LINES = 5
_SHOWN_CHARACTERS = 80


class Index(NamedTuple):
    """A table's IDs in sorted order, and the row of each."""

    ids: pl.Series
    rows: Rows


def index(table: RawTable, key: Key) -> Index:
    """Sort the rows that are not blank by their IDs. No two may have the same."""
    rows = np.flatnonzero(~table.blank)
    check_room(len(rows))
    own = ids.of(table, key, rows)
    ids.note_unwrapping(table, key, rows)
    order = own.arg_sort()
    found = Index(own.gather(order), rows[order.to_numpy()])
    repeats = 1 + (found.ids[1:] == found.ids[:-1]).arg_true().to_numpy().astype(np.intp)
    damage = ids.rounded(own)
    if len(repeats):
        found = _without_repeats(table, key, found, repeats, damage)
    if damage:
        notify(f"{table.source}: {damage}", Weight.MAY_BE_WRONG)
    return found


def _without_repeats(table: RawTable, key: Key, found: Index, repeats: Rows, damage: str) -> Index:
    """`repeats` are the places whose ID is that of the place before."""
    differs = np.zeros(len(repeats), np.bool_)
    for name in table.columns.keys() - set(key.columns):
        own = trimmed(column_text(table, name, found.rows[repeats]))
        before = trimmed(column_text(table, name, found.rows[repeats - 1]))
        differs |= (own != before).to_numpy()
    if key.drop_duplicates and not differs.any() and not damage:
        dropped = count(len(repeats), "row")
        notify(f"{table.source}: left out {dropped} that repeated another", Weight.DECIDED)
        kept = np.delete(np.arange(len(found.rows)), repeats)
        return Index(found.ids.gather(kept), found.rows[kept])

    if damage:
        fix = f"The cause may be that {damage}"
    elif not differs.any():
        fix = "The rows are identical in the columns read, and --drop-duplicates keeps one of each"
    elif key.folds or key.mends:
        fix = "Keep one row for each ID, or leave out --fold-ids if that is what made them equal"
    else:
        fix = "The rows differ. Keep one for each ID, or add to the key with another --id"
    suspects = repeats[differs] if differs.any() else repeats
    repeated = found.ids[int(suspects[np.argmin(found.rows[suspects])])]
    its_rows = np.sort(found.rows[(found.ids == repeated).to_numpy()])
    *lines, last_line = map(str, table.lines[its_rows[:_SHOWN_LINES]])
    raise UsageError(
        f"{table.source}: the ID {ids.shown(repeated[:_SHOWN_CHARACTERS])} is on {table.unit}s "
        f"{', '.join(lines)} and {last_line}. {fix}."
    )
