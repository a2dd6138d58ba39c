"""From what a user names to what each side holds."""

from itertools import chain

import attrs
import numpy as np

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
from blindchi._tables.table import RawTable, ReadOptions
from blindchi.spec import CAROL, FELIX, Role


def held(source: Source, settings: Settings, role: Role) -> PartyTable:
    """One side's table, before it knows anything of the other's."""
    sheet = _read(source, _request(settings, role), role)
    return _alone(sheet, settings, role, _reserved(settings, with_label=False))


def held_by_both(
    labels: Source, features: Source, settings: Settings
) -> tuple[PartyTable, PartyTable]:
    """Both tables on one machine, where rows can be matched with errors that name lines."""
    paths = path_of(labels), path_of(features)
    one = same_file(paths[0], paths[1]) if paths[0] and paths[1] else labels is features
    reserved = _reserved(settings, with_label=one)
    if one:
        request = _request(settings, FELIX)
        hers = his = _read(
            features, attrs.evolve(request, names=[*request.names, *_named(settings.label)])
        )
    else:
        hers, his = (
            _read(labels, _request(settings, CAROL), CAROL),
            _read(features, _request(settings, FELIX)),
        )
    if settings.align == "psi":
        return _alone(hers, settings, CAROL, reserved), _alone(his, settings, FELIX, reserved)
    if settings.by_position and indexes_differ(labels, features):
        notify("the two pandas indexes differ, and rows are paired by position, not by index")
    ours, theirs = pair_rows(hers, his, settings.id, settings.coding.threads)
    kept = labelled(hers, _label(hers, settings), ours, drop=settings.drop_missing_labels)
    return (
        PartyTable(hers, ours[kept], None, settings.coding, label=_label(hers, settings)),
        PartyTable(
            his,
            theirs[kept],
            None,
            settings.coding,
            _features(his, settings, reserved),
            offering=settings.offering,
        ),
    )


def _alone(sheet: RawTable, settings: Settings, role: Role, reserved: list[str]) -> PartyTable:
    ids, rows = (
        (None, np.arange(filled_rows(sheet))) if settings.id is None else index(sheet, settings.id)
    )
    if role is FELIX:
        return PartyTable(
            sheet,
            rows,
            ids,
            settings.coding,
            _features(sheet, settings, reserved),
            offering=settings.offering,
        )
    kept = labelled(sheet, _label(sheet, settings), rows, drop=settings.drop_missing_labels)
    if len(kept) < len(rows) and settings.align != "psi":
        raise UsageError(
            "Felix would still have the rows that you leave out. With --drop-missing-labels, "
            "both sides need --id and --align psi."
        )
    ids = None if ids is None else ids.gather(kept)
    return PartyTable(sheet, rows[kept], ids, settings.coding, label=_label(sheet, settings))


def _request(settings: Settings, role: Role) -> ReadOptions:
    wanted = _named(settings.label) if role is CAROL else list(settings.columns)
    crosses = [*map(cross_name, settings.cross)]
    names = _reserved(settings, with_label=False) + [n for n in wanted if n not in crosses]
    if role is FELIX:
        # With --columns, one file of levels may serve several offers.
        others = [*chain(*settings.cross), *(() if wanted else settings.levels)]
        names += [name for name in dict.fromkeys(others) if name not in names]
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


def _features(sheet: RawTable, settings: Settings, reserved: list[str]) -> list[str]:
    for option, names in [("columns", settings.columns), ("cross", chain(*settings.cross))]:
        for name in set(reserved).intersection(names):
            raise UsageError(f"{name!r} is the ID or the label. Take it out of --{option}.")
    if unused := listing(name for name in settings.levels if name not in sheet.columns):
        notify(f"--levels fixes {unused}, which --columns leaves out or the table lacks")
    offered = set(settings.columns or sheet.columns).difference(reserved)
    return [name for name in sheet.columns if name in offered]


def _label(sheet: RawTable, settings: Settings) -> str:
    """A table of one column, such as an array of labels, need not name it."""
    others = [name for name in sheet.columns if name != settings.id]
    if settings.label is None and len(others) != 1:
        raise UsageError(f"{sheet.source} has several columns. Name the classes with --label.")
    return settings.label or others[0]


def _read(table: Source, request: ReadOptions, role: Role = FELIX) -> RawTable:
    return read_table(table, request, f"{role}'s table")
