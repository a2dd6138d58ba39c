"""From what a user names to what each side holds.

What reads IDs as text is imported only once it is needed, as Polars is slow to import.
"""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import TYPE_CHECKING

import attrs
import numpy as np

from blindchi._base.errors import UsageError, Weight, notify
from blindchi._base.files import same_file
from blindchi._base.text import listing, suggestion
from blindchi._scoring import predictions
from blindchi._scoring.settings import Settings
from blindchi._tables import whole_ids
from blindchi._tables.keys import Key, Keyed
from blindchi._tables.offering import cross_name
from blindchi._tables.party_table import PartyTable
from blindchi._tables.readers.detect import Source, path_of, read_table
from blindchi._tables.readers.frame_labels import as_one_label, indexes_differ
from blindchi._tables.rows import by_position, filled_rows, labelled
from blindchi._tables.table import RawTable, ReadOptions, Rows
from blindchi.spec import CAROL, FELIX, Role

if TYPE_CHECKING:
    import polars as pl


def load_table(source: Source, settings: Settings, role: Role) -> PartyTable:
    """One side's table, before it knows anything of the other's."""
    keyed = _read(source, settings, role)
    _check_names(settings, [keyed.table])
    own = _hers_alone(keyed, settings) if role is CAROL else _his_alone(keyed, settings)
    if own.ids is not None:
        from blindchi._tables import id_advice

        if advice := id_advice.if_plainly_mangled(own.ids):
            notify(f"{keyed.table.source}: {advice}", Weight.MAY_BE_WRONG)
    return attrs.evolve(
        own, named={*settings.columns, *settings.ordered, *chain(*settings.crosses)}
    )


def load_both(
    labels: Source, features: Source, settings: Settings
) -> tuple[PartyTable, PartyTable]:
    """Both tables on one machine, where rows can be matched with errors that name lines."""
    shared_label: list[str] = []
    if _same_source(labels, features):
        known = _known(settings)
        shared_label = [*_named(settings.label), *(n for n in known if n not in settings.columns)]
        her_key = _key(labels, settings, CAROL)
        his = _read(features, settings, FELIX, [*her_key.columns, *shared_label, *known])
        hers = Keyed(_with_predictions(his.table, settings), her_key)
    else:
        hers, his = _read(labels, settings, CAROL), _read(features, settings, FELIX)
    _check_names(settings, [hers.table, his.table])
    if settings.matching.may_drop_rows:
        from blindchi._tables import pairing

        hers, his = pairing.reconciled(hers, his)
        pairing.note_lost_matches(hers, his)
        return _hers_alone(hers, settings), _his_alone(his, settings, shared_label)

    if settings.id:
        her_rows, his_rows = _by_id(hers, his, settings.coding.threads)
    else:
        her_rows = his_rows = by_position(hers.table, his.table)
        if indexes_differ(labels, features):
            text = "the two pandas indexes differ, and rows are paired by position, not by index"
            notify(text, Weight.MAY_BE_WRONG)
    carols, kept = _carols(hers, her_rows, None, settings)
    return carols, _felixs(his, his_rows[kept], None, settings, shared_label)


def _same_source(labels: Source, features: Source) -> bool:
    her_path = path_of(labels)
    his_path = path_of(features)
    if her_path and his_path:
        return same_file(her_path, his_path)
    return labels is features


def _by_id(hers: Keyed, his: Keyed, threads: int) -> tuple[Rows, Rows]:
    if rows := whole_ids.matched(hers, his):
        return rows
    from blindchi._tables import pairing

    return pairing.by_id(hers, his, threads)


def _in_order(keyed: Keyed) -> tuple[Rows, "pl.Series | None"]:
    if not keyed.key.columns:
        return np.arange(filled_rows(keyed.table)), None
    from blindchi._tables.index import index

    ids, rows = index(*keyed)
    return rows, ids


def _hers_alone(keyed: Keyed, settings: Settings) -> PartyTable:
    rows, ids = _in_order(keyed)
    carols, kept = _carols(keyed, rows, ids, settings)
    if len(kept) < len(rows) and not settings.matching.may_drop_rows:
        raise UsageError(
            "Felix would still have the rows that you leave out. With --drop-missing-labels, "
            "both sides need --id and --align psi."
        )
    return carols


def _his_alone(keyed: Keyed, settings: Settings, label: Sequence[str] = ()) -> PartyTable:
    rows, ids = _in_order(keyed)
    if ids is None and settings.protects_rows:  # His count must not show that a last one is blank.
        rows = np.arange(len(keyed.table))
    return _felixs(keyed, rows, ids, settings, label)


def _carols(
    keyed: Keyed, rows: Rows, ids: "pl.Series | None", settings: Settings
) -> tuple[PartyTable, Rows]:
    """With the positions in `rows` that have a label."""
    table, label = keyed.table, _label(keyed, settings)
    kept = labelled(table, label, rows, settings.coding, drop=settings.drop_missing_labels)
    ids = None if ids is None else ids.gather(kept)
    key = keyed.key.columns
    return PartyTable(table, rows[kept], ids, settings.coding, label=label, key=key), kept


def _felixs(
    keyed: Keyed, rows: Rows, ids: "pl.Series | None", settings: Settings, label: Sequence[str]
) -> PartyTable:
    """`label` is Carol's, with her other columns, if they are in the same table."""
    features = _features(keyed.table, settings, [*keyed.key.columns, *label])
    if settings.spend and settings.levels:
        features = with_fixed_levels(features, settings)
    key, offering = keyed.key.columns, settings.offering
    return PartyTable(keyed.table, rows, ids, settings.coding, features, key=key, offering=offering)


def with_fixed_levels(features: Sequence[str], settings: Settings) -> list[str]:
    """Noise protects no others, so those are left out."""
    others = listing(name for name in features if name not in settings.levels)
    if others and settings.columns:
        raise UsageError(f"--levels does not fix {others}. Add it there, or leave it out.")
    if others:
        notify(f"--levels does not fix {others}, so that is not offered", Weight.LEFT_OUT)
    return [name for name in features if name in settings.levels]


def _key(source: Source, settings: Settings, role: Role) -> Key:
    columns = (role is FELIX and settings.features_id) or settings.id
    return Key(
        as_one_label(source, columns),
        folds=settings.fold_ids,
        drop_duplicates=settings.drop_duplicates,
        not_missing=settings.not_missing,
    )


def _read(source: Source, settings: Settings, role: Role, also: Sequence[str] = ()) -> Keyed:
    key = _key(source, settings, role)
    wanted = _named(settings.label) if role is CAROL else list(settings.columns)
    crosses = [cross_name(cross) for cross in settings.cross]
    names = [*key.columns, *(name for name in wanted if name not in crosses)]
    if role is CAROL:
        names += _known(settings)
    else:
        names += chain(*settings.cross)
        if not wanted:  # With --columns, one file of levels may serve several offers.
            names += settings.levels
    options = ReadOptions(
        names=list(dict.fromkeys([*names, *also])),
        others=not wanted,
        ids=key.columns,
        header=not settings.no_header,
        sheet=settings.sheet,
        encoding=settings.encoding,
        separator=settings.separator,
        may_guess=role is CAROL or not settings.protects_rows,
        threads=settings.coding.threads,
    )
    table = read_table(source, options, f"{role}'s table")
    return Keyed(_with_predictions(table, settings) if role is CAROL else table, key)


def _with_predictions(table: RawTable, settings: Settings) -> RawTable:
    baseline = settings.baseline
    return predictions.added(table, baseline) if isinstance(baseline, Mapping) else table


def _known(settings: Settings) -> list[str]:
    """Those of her columns that are in her table."""
    return [*settings.given, *(() if isinstance(settings.baseline, Mapping) else settings.baseline)]


def _named(name: str | None) -> list[str]:
    return [] if name is None else [name]


def _check_names(settings: Settings, tables: Sequence[RawTable]) -> None:
    """A slip in one of these would change nothing, in silence."""
    read = [name for table in tables for name in table.columns]
    for option, names in [("categorical", settings.categorical), ("ordered", settings.ordered)]:
        for name in names:
            if name not in read:
                raise UsageError(
                    f"--{option} names {name!r}, which is not among the columns read."
                    f"{suggestion(name, read)}"
                )
    if unknown := [name for name in settings.coding.missing.columns_named if name not in read]:
        text = f"--missing or --not-missing names {listing(unknown)}, but no such column is read"
        notify(text, Weight.MAY_BE_WRONG)


def _features(table: RawTable, settings: Settings, reserved: list[str]) -> list[str]:
    for option, names in [("columns", settings.columns), ("cross", chain(*settings.cross))]:
        for name in names:
            if name in reserved:
                raise UsageError(f"{name!r} is the ID or the label. Take it out of --{option}.")
    if unused := listing(name for name in settings.levels if name not in table.columns):
        notify(f"--levels fixes {unused}, which --columns leaves out or the table lacks")
    left_out = (cross_name(cross) for cross in settings.cross if cross not in settings.crosses)
    if crosses := listing(left_out):
        notify(f"--columns names other crosses, so {crosses} is not offered", Weight.LEFT_OUT)
    offered = set(settings.columns or table.columns).difference(reserved)
    return [name for name in table.columns if name in offered]


def _label(keyed: Keyed, settings: Settings) -> str:
    """A table of one column, such as an array of labels, need not name it."""
    table = keyed.table
    taken = [*keyed.key.columns, *settings.given, *settings.baseline]
    others = [name for name in table.columns if name not in taken]
    if settings.label is None and len(others) != 1:
        raise UsageError(f"{table.source} has several columns. Choose one with --label.")
    return settings.label or others[0]
