"""From what a user names to what each side holds."""

from itertools import chain

import attrs
import numpy as np
import polars as pl

from blindchi._base.errors import UsageError, notify
from blindchi._base.files import same_file
from blindchi._base.text import listing
from blindchi._scoring.settings import Settings
from blindchi._tables.offering import cross_name
from blindchi._tables.pairing import pair_rows
from blindchi._tables.party_table import PartyTable
from blindchi._tables.readers.detect import Source, path_of, read_table
from blindchi._tables.readers.frames import indexes_differ
from blindchi._tables.rows import filled_rows, index, labelled
from blindchi._tables.table import RawTable, ReadOptions, Rows
from blindchi.spec import CAROL, FELIX, Role


def load_table(source: Source, settings: Settings, role: Role) -> PartyTable:
    """One side's table, before it knows anything of the other's."""
    table = _read(source, _read_options(settings, role), role)
    return _alone(table, settings, role, _reserved(settings, with_label=False))


def load_both(
    labels: Source, features: Source, settings: Settings
) -> tuple[PartyTable, PartyTable]:
    """Both tables on one machine, where rows can be matched with errors that name lines."""
    one_table = _same_source(labels, features)
    reserved = _reserved(settings, with_label=one_table)
    if one_table:
        options = _read_options(settings, FELIX)
        options = attrs.evolve(options, names=[*options.names, *_named(settings.label)])
        hers = his = _read(features, options, FELIX)
    else:
        hers = _read(labels, _read_options(settings, CAROL), CAROL)
        his = _read(features, _read_options(settings, FELIX), FELIX)
    if settings.align == "psi":
        return _alone(hers, settings, CAROL, reserved), _alone(his, settings, FELIX, reserved)

    if settings.by_position and indexes_differ(labels, features):
        notify("the two pandas indexes differ, and rows are paired by position, not by index")
    her_rows, his_rows = pair_rows(hers, his, settings.id, settings.coding.threads)
    label = _label(hers, settings)
    kept = labelled(hers, label, her_rows, drop=settings.drop_missing_labels)
    carols = PartyTable(hers, her_rows[kept], None, settings.coding, label=label)
    return carols, _felixs(his, his_rows[kept], None, settings, reserved)


def _same_source(labels: Source, features: Source) -> bool:
    her_path = path_of(labels)
    his_path = path_of(features)
    if her_path and his_path:
        return same_file(her_path, his_path)
    return labels is features


def _alone(table: RawTable, settings: Settings, role: Role, reserved: list[str]) -> PartyTable:
    ids: pl.Series | None = None
    if settings.id is None:
        rows = np.arange(filled_rows(table))
    else:
        ids, rows = index(table, settings.id)
    if role is FELIX:
        return _felixs(table, rows, ids, settings, reserved)

    label = _label(table, settings)
    kept = labelled(table, label, rows, drop=settings.drop_missing_labels)
    if len(kept) < len(rows) and settings.align != "psi":
        raise UsageError(
            "Felix would still have the rows that you leave out. With --drop-missing-labels, "
            "both sides need --id and --align psi."
        )
    if ids is not None:
        ids = ids.gather(kept)
    return PartyTable(table, rows[kept], ids, settings.coding, label=label)


def _felixs(
    table: RawTable, rows: Rows, ids: pl.Series | None, settings: Settings, reserved: list[str]
) -> PartyTable:
    features = _features(table, settings, reserved)
    return PartyTable(table, rows, ids, settings.coding, features, offering=settings.offering)


def _read_options(settings: Settings, role: Role) -> ReadOptions:
    wanted = _named(settings.label) if role is CAROL else list(settings.columns)
    crosses = [cross_name(cross) for cross in settings.cross]
    names = _reserved(settings, with_label=False)
    names += [name for name in wanted if name not in crosses]
    if role is FELIX:
        needed = list(chain(*settings.cross))
        if not wanted:  # With --columns, one file of levels may serve several offers.
            needed += settings.levels
        names += [name for name in dict.fromkeys(needed) if name not in names]
    return ReadOptions(
        names=names,
        others=not wanted,
        header=not settings.no_header,
        sheet=settings.sheet,
        encoding=settings.encoding,
        may_guess=role is CAROL or not (settings.epsilon and settings.levels),
        threads=settings.coding.threads,
    )


def _reserved(settings: Settings, *, with_label: bool) -> list[str]:
    return _named(settings.id, settings.label if with_label else None)


def _named(*names: str | None) -> list[str]:
    return [name for name in names if name is not None]


def _features(table: RawTable, settings: Settings, reserved: list[str]) -> list[str]:
    for option, names in [("columns", settings.columns), ("cross", chain(*settings.cross))]:
        for name in names:
            if name in reserved:
                raise UsageError(f"{name!r} is the ID or the label. Take it out of --{option}.")
    if unused := listing(name for name in settings.levels if name not in table.columns):
        notify(f"--levels fixes {unused}, which --columns leaves out or the table lacks")
    offered = set(settings.columns or table.columns).difference(reserved)
    return [name for name in table.columns if name in offered]


def _label(table: RawTable, settings: Settings) -> str:
    """A table of one column, such as an array of labels, need not name it."""
    others = [name for name in table.columns if name != settings.id]
    if settings.label is None and len(others) != 1:
        raise UsageError(f"{table.source} has several columns. Name the classes with --label.")
    return settings.label or others[0]


def _read(source: Source, options: ReadOptions, role: Role) -> RawTable:
    return read_table(source, options, f"{role}'s table")
