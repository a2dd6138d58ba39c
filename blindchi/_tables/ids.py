"""IDs as text: reading them, and telling what has happened to them."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from blindchi._base.errors import UsageError, Weight, notify
from blindchi._tables.coding.text import UNSEEN, trimmed
from blindchi._tables.keys import Key, Mangling
from blindchi._tables.manglings import (
    CAPITALS,
    EXPONENT,
    FOLDS,
    POINT,
    SEPARATORS,
    WITH_AN_EXPONENT,
)
from blindchi._tables.series import column_series, column_text
from blindchi._tables.table import RawTable, Rows

_BETWEEN_PARTS = "\x1f"
_ESCAPE = "\x1b"
# Nan and Nat are names, and NA is a country.
_NO_ID = (
    r"^(?:(?i:null|none|n/a|#n/a|<na>|#ref!|#value!|undefined|\(null\))|nan|NaN|NAN|NaT|\\N|[?.]|)$"
)
_HASH = r"^[0-9a-fA-F{}-]{16,}$"
_FORMULA = r'^="(.*)"$'
_FLOAT_BITS = (24, 53)
_LEAST_TO_SHOW_ROUNDING = 20
_SAMPLE = 1000
_SPREADSHEET_DIGITS = 15


def of(table: RawTable, key: Key, rows: Rows) -> pl.Series:
    """The ID of each of those rows. Each must have one."""
    parts = [_part(table, key, name, rows) for name in key.columns]
    if len(parts) == 1:
        return parts[0]
    special, escaped = [_ESCAPE, _BETWEEN_PARTS], [2 * _ESCAPE, f"{_ESCAPE}_"]
    safe = [pl.lit(part.str.replace_many(special, escaped)) for part in parts]
    return pl.select(pl.concat_str(safe, separator=_BETWEEN_PARTS)).to_series()


def are_typed(table: RawTable, name: str) -> bool:
    """Whether the source holds this column as decimals or dates."""
    return name in table.typed and not column_series(table, name).dtype.is_integer()


def _part(table: RawTable, key: Key, name: str, rows: Rows) -> pl.Series:
    ids = column_text(table, name, rows)
    ids = (_unwrapped(ids) if _is_wrapped(table, name, ids) else trimmed(ids)).str.normalize("NFC")
    _check_filled(table, key, name, rows, ids)
    if are_typed(table, name):
        ids = _as_in_a_csv(ids)
    for mangling in (*(FOLDS if key.folds else ()), *key.mends):
        ids = mangling.mend(ids)
    return ids


def _is_wrapped(table: RawTable, name: str, ids: pl.Series) -> bool:
    return table.integers(name) is None and ids.str.contains(f'{UNSEEN}|="').any()


def _unwrapped(ids: pl.Series) -> pl.Series:
    return trimmed(trimmed(ids.str.replace_all(UNSEEN, "")).str.replace(_FORMULA, "$1"))


def note_unwrapping(table: RawTable, key: Key, rows: Rows) -> None:
    for name in key.columns:
        if table.integers(name) is not None:
            continue
        ids = column_text(table, name, rows)
        if _is_wrapped(table, name, ids) and not _unwrapped(ids).equals(trimmed(ids)):
            notify(
                f"{table.source}: the IDs in {name!r} are read without their invisible marks, or "
                'the ="" of a formula around them',
                Weight.DECIDED,
            )


def _check_filled(table: RawTable, key: Key, name: str, rows: Rows, ids: pl.Series) -> None:
    kept = {entry.removeprefix(f"{name}=").lower() for entry in key.not_missing}
    for place in ids.str.contains(_NO_ID).arg_true():
        marker = ids[place]
        where = f"{table.at(rows[place])} has no ID in {name!r}"
        if not marker:
            raise UsageError(f"{where}. Fill it in, or delete the row.")
        if marker.lower() not in kept:
            raise UsageError(
                f"{where}, but only {marker}. Fill it in, or delete the row. "
                f"If that really is an ID, pass --not-missing {marker!r}."
            )


def _as_in_a_csv(ids: pl.Series) -> pl.Series:
    """Typed values, without an ending that all of them share and that says nothing."""
    for ending in (r"\.0+([-+]\d\d:\d\d)?$", r" 00:00:00()$"):
        if ids.str.contains(ending).all():
            ids = ids.str.replace(ending, "$1")
    return ids


def shown(id_: str) -> str:
    return ", ".join(map(repr, id_.split(_BETWEEN_PARTS)))


def rounded(ids: pl.Series) -> str:
    """What is wrong, if they look to have lost digits. No option can mend that."""
    parts = ids.str.split(_BETWEEN_PARTS).explode() if _BETWEEN_PARTS in ids[0] else ids
    suspects = parts.filter(
        parts.str.contains(rf"{WITH_AN_EXPONENT}|^\d{{{_SPREADSHEET_DIGITS + 1},}}$")
    )
    fix = "Export them again from their source, as text"
    if _were_floats(parts):
        return f"the IDs are spaced as if they were stored as floats, and have lost digits. {fix}"
    if suspects.is_empty():
        return ""
    if EXPONENT.mend(suspects).str.contains(WITH_AN_EXPONENT).any():
        return (
            f"some IDs are in scientific notation, as in 1.23457E+11, and have lost digits. {fix}"
        )
    tails = suspects.str.slice(_SPREADSHEET_DIGITS).filter(~suspects.str.contains("[eE]"))
    if len(tails) >= 5 and tails.str.contains("^0+$").all():
        return f"the IDs have only zeros after 15 digits, as if a spreadsheet rounded them. {fix}"
    return ""


def _were_floats(ids: pl.Series) -> bool:
    """Whether a float could hold each of the long ones, where it can hold only some numbers."""
    sample = POINT.mend(ids.gather_every(1 + len(ids) // _SAMPLE))
    numbers = {*map(int, sample.filter(sample.str.contains(r"^[0-9]{8,20}$")))}
    for bits in _FLOAT_BITS:
        long = [number for number in numbers if number > 2**bits]
        are_held = all(number % 2 ** (number.bit_length() - bits) == 0 for number in long)
        use_every_bit = any(number >> (number.bit_length() - bits) & 1 for number in long)
        are_round = all(number % 5 == 0 for number in long)
        if len(long) >= _LEAST_TO_SHOW_ROUNDING and are_held and use_every_bit and not are_round:
            return True
    return False


def _changes(mangling: Mangling, ids: pl.Series) -> NDArray[np.bool_]:
    parts = ids.str.split(_BETWEEN_PARTS).explode()
    changed = (mangling.mend(parts) != parts).to_numpy()
    return np.asarray(changed.reshape(len(ids), -1).any(axis=1))


def look_mangled(ids: pl.Series) -> list[Mangling]:
    """Those that show in one side's IDs. Capitals count only in hashes, or if the case is mixed."""
    found = [mangling for mangling in FOLDS if _changes(mangling, ids).any()]
    if SEPARATORS in found and not ids.str.contains(",", literal=True).any():
        found.remove(SEPARATORS)  # A UUID is usually written so.
    has_a_hash = ids.str.contains(_HASH).any()
    if CAPITALS in found and not has_a_hash and not CAPITALS.mend(ids).is_duplicated().any():
        found.remove(CAPITALS)
    return found


def have_a_point(ids: pl.Series) -> bool:
    """Quick, as every run asks. Only a program that took them for decimals writes IDs so."""
    return all(re.search(rf"\d\.0({_BETWEEN_PARTS}|$)", id_) for id_ in (ids[0], ids[-1]))


def never_matched(ids: pl.Series, matched: NDArray[np.bool_]) -> list[Mangling]:
    """Those that show in some of one side's IDs, but in none that the other side has too."""
    changes = {mangling: _changes(mangling, ids) for mangling in FOLDS}
    return [
        fold for fold, changed in changes.items() if changed.any() and not changed[matched].any()
    ]


def may_lack_zeros(ids: pl.Series, matched: NDArray[np.bool_]) -> bool:
    """Whether the matches are all of one length, and shorter numbers are left over."""
    lengths = ids.str.len_bytes().to_numpy()
    if not matched.any() or np.ptp(lengths[matched]):
        return False
    shorter = ids.filter(lengths < lengths[matched][0])
    return len(shorter) > 0 and shorter.str.contains(r"^\d+$").all()


def in_words(manglings: Sequence[Mangling]) -> str:
    return " or ".join(mangling.ids_that for mangling in manglings)
