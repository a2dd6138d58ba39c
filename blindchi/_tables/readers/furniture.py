"""Lines among a table's rows that are no rows: rules, counts of the rows, and the header again."""

import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import attrs
import numpy as np

from blindchi._base.errors import UsageError, Weight, notify
from blindchi._base.text import count
from blindchi._tables.table import INVISIBLE, RawTable, ReadOptions, Rows

if TYPE_CHECKING:
    import polars as pl

_ROWS = "rows?|records?|lines?|zeilen?|lignes?|filas?|linhas?|righe"
_FOOTER = re.compile(
    rf"\(\d[\d,.]* ({_ROWS}|row\(s\))( \w+)?\)"
    r"|\d[\d,]* (rows?|record\(s\)) (selected|affected|returned|in set)\b.*",
    re.IGNORECASE,
)
_RULE = re.compile(r"[-+=:| ]*(--|==)[-+=:| ]*")
_PLAIN_VALUE = r"^(\W*\d.*|true|false|na|n/a|nan|null|\W*)$"


def is_furniture(row: Sequence[str], width: int) -> bool:
    """A footer such as "(500 rows)", or a rule that is drawn across the columns."""
    text = " ".join(row).strip()
    return bool(_FOOTER.fullmatch(text) or (len(row) == 1 < width and _RULE.fullmatch(text)))


def may_have_a_footer(text: str) -> bool:
    return bool(_FOOTER.search(text))


def is_underlining(rows: Sequence[list[str]]) -> bool:
    """Whether the first row is all dashes, which no other uses for a value that is missing."""
    first, *others = rows or [[]]
    marks = {cell.strip() for cell in first} - {""}
    has_only_dashes = all(re.fullmatch(":?-+:?", mark) for mark in marks)
    is_value = any(cell.strip() in marks for row in others for cell in row)
    return has_only_dashes and any("--" in mark for mark in marks) and not is_value


def note_dropped(where: str) -> None:
    notify(f"{where} is a rule, or a footer with the row count, and is left out", Weight.DECIDED)


def without_repeated_headers(
    table: RawTable, header: Sequence[str], options: ReadOptions
) -> RawTable:
    """As parts that are joined by `cat` have. Each would be a level, and a class, by itself."""
    worded = [name for name in table.columns if _has_a_letter(name)]
    if not worded or any(table.integers(name) is not None for name in worded):
        return table
    names = [name.lower() for name in header if name]
    if not all(_may_hold(table, name, names) for name in worded):
        return table
    rows = np.arange(len(table))
    for name in [*worded, *(table.columns.keys() - worded)]:
        alike = [own for own in names if _has_a_letter(own) or name not in worded]
        rows = rows[_is_among(table, name, rows, alike)]
        if not len(rows):
            return table

    others = np.delete(np.arange(len(table)), rows)
    if not _are_headers(table, worded, rows, others):
        if len(table.columns) == 1 and _are_few(rows, others):
            notify(
                f"{table.at(rows[0])} repeats the header, and is read as a value. If the file "
                "was joined from parts, delete each repeated header",
                Weight.MAY_BE_WRONG,
            )
        return table
    for name in table.columns:
        if not (is_own := _is_among(table, name, rows, [name.lower()])).all():
            raise UsageError(
                f"{table.at(rows[~is_own][0])} is the header again, with its columns in another "
                "order. Put the parts in a folder, and name that instead."
            )
    if not options.may_guess:
        raise UsageError(
            f"{table.at(rows[0])} repeats the header, and ε does not cover a guess made from the "
            "rows. Delete each repeated header."
        )
    text = f"{table.at(rows[0])} repeats the header. Left out {count(len(rows), 'such line')}"
    notify(text, Weight.DECIDED)
    return attrs.evolve(
        table,
        columns={name: column[others] for name, column in table.columns.items()},
        lines=table.lines[others],
        blank=table.blank[others],
    )


def _may_hold(table: RawTable, name: str, values: Sequence[str]) -> bool:
    """Quick, as it looks only at a column whose distinct values are at hand."""
    spellings = getattr(table.columns[name].dtype, "categories", None)
    return spellings is None or bool(_lowered(spellings).is_in(values).any())


def _are_headers(table: RawTable, worded: Sequence[str], rows: Rows, others: Rows) -> bool:
    """A label called y may hold y and n. So some column must have no such value elsewhere."""
    if not len(others):
        return False
    if len(table.columns) == 1:
        return bool(_cells(table, worded[0], others).str.contains(_PLAIN_VALUE).all())
    found = (_is_among(table, name, others, _cells(table, name, rows)) for name in worded)
    return _are_few(rows, others) and not all(own.any() for own in found)


def _has_a_letter(name: str) -> bool:
    return any(char.isalpha() for char in name)


def _are_few(rows: Rows, others: Rows) -> bool:
    return len(rows) == 1 or 4 * len(rows) < len(others)


def _is_among(
    table: RawTable, name: str, rows: Rows, values: Iterable[str]
) -> np.typing.NDArray[np.bool_]:
    return _cells(table, name, rows).is_in([*{*values}]).to_numpy()


def _cells(table: RawTable, name: str, rows: Rows) -> "pl.Series":
    from blindchi._tables.series import column_text  # Polars is slow to import.

    return _lowered(column_text(table, name, rows))


def _lowered(values: "pl.Series") -> "pl.Series":
    return values.str.strip_chars(f' \t"{INVISIBLE}').str.to_lowercase()
