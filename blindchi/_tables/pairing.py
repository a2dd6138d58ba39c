"""Matching two tables' rows by ID, when both are on this machine."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from blindchi._base.errors import UsageError, Weight, notify
from blindchi._base.text import count
from blindchi._tables import id_shapes, ids, manglings
from blindchi._tables.index import Index, index
from blindchi._tables.keys import Keyed, Mangling
from blindchi._tables.table import RawTable, Rows
from blindchi._tables.threads import thread_map


def by_id(labels: Keyed, features: Keyed, threads: int) -> tuple[Rows, Rows]:
    """The rows of each table in a common order. Both must have the same IDs."""
    hers, his = thread_map(
        lambda side: index(*side), [labels, features], threads=threads, rows=len(labels.table)
    )
    if not hers.ids.equals(his.ids):
        labels, features = reconciled(labels, features)
        hers, his = index(*labels), index(*features)
    if hers.ids.equals(his.ids):
        return hers.rows, his.rows
    faults = [_unmatched_ids(labels.table, hers, his), _unmatched_ids(features.table, his, hers)]
    cause = _lost_to_spelling(labels, features) or ids.rounded(hers.ids) or ids.rounded(his.ids)
    if _shared(hers.ids, his.ids).any():
        fix = cause or "to score the rows that both have, pass --align psi"
    else:
        fix = cause or f"none is in both. {_unlike(labels, features)}"
    raise UsageError(
        f"the files hold different IDs: {'; '.join(filter(None, faults))}. "
        f"{fix[0].upper()}{fix[1:]}."
    )


def reconciled(labels: Keyed, features: Keyed) -> tuple[Keyed, Keyed]:
    """If one holds its IDs as decimals or dates, the other may spell them in any way."""
    if not (_has_typed_ids(labels) or _has_typed_ids(features)):
        return labels, features
    ways = [(), *manglings.SPELLINGS_OF_A_TYPE]
    mended = [(labels.with_mends(own), features.with_mends(own)) for own in ways]
    return max(mended, key=lambda pair: _matches(*pair))


def _has_typed_ids(keyed: Keyed) -> bool:
    return any(ids.are_typed(keyed.table, name) for name in keyed.key.columns)


def note_lost_matches(labels: Keyed, features: Keyed) -> None:
    """A private intersection would leave these rows out in silence."""
    if cause := _lost_to_spelling(labels, features):
        notify(cause, Weight.MAY_BE_WRONG)
        return
    hers, his = _distinct_ids(labels), _distinct_ids(features)
    for side, own, other in [(labels, hers, his), (features, his, hers)]:
        matched = _shared(own, other).to_numpy()
        if not matched.any():
            notify(f"no ID is in both. {_unlike(labels, features)}", Weight.MAY_BE_WRONG)
            return
        if shapes := not matched.all() and id_shapes.never_matched(own, matched):
            text = f"{side.table.source}: no IDs that {shapes} are in the other table"
            notify(f"{text}. Check how that one writes them", Weight.MAY_BE_WRONG)


def _unlike(labels: Keyed, features: Keyed) -> str:
    sides = [(own.table.source, _distinct_ids(own)) for own in (labels, features)]
    shapes = [f"in {source} they {id_shapes.described(own)}" for source, own in sides]
    on_dates = max(id_shapes.on_dates(own) for _, own in sides)
    fix = on_dates or "Check --id, and that both write their IDs alike"
    return f"{fix}: {', and '.join(shapes)}"


def _lost_to_spelling(labels: Keyed, features: Keyed) -> str:
    def matches(mends: Sequence[Mangling]) -> int:
        return _matches(labels.with_mends(mends), features.with_mends(mends))

    best = matches(manglings.FOLDS)
    gain = best - matches([])
    if gain <= 0:
        return ""
    needed = [
        fold
        for fold in manglings.FOLDS
        if matches([m for m in manglings.FOLDS if m != fold]) < best
    ]
    return (
        f"{count(gain, 'ID')} would match but for their spelling: in one file, some "
        f"{ids.in_words(needed) or 'are written otherwise'}. To match them, pass --fold-ids"
    )


def _matches(labels: Keyed, features: Keyed) -> int:
    return len(_shared(_distinct_ids(labels), _distinct_ids(features)).arg_true())


def _distinct_ids(keyed: Keyed) -> pl.Series:
    table, key = keyed
    return ids.of(table, key, np.flatnonzero(~table.blank)).unique(maintain_order=True)


def _shared(own: pl.Series, other: pl.Series) -> pl.Series:
    return own.is_in(other.implode())


def _unmatched_ids(table: RawTable, own: Index, other: Index) -> str | None:
    """Describe the IDs that only this table has, if there are any."""
    unmatched = own.rows[~_shared(own.ids, other.ids).to_numpy()]
    if len(unmatched) == 0:
        return None
    return (
        f"{table.source} has {count(len(unmatched), 'ID')} that the other lacks, "
        f"from {table.unit} {table.lines[unmatched.min()]}"
    )
