"""Lines among a table's rows that are no rows: rules, counts of the rows, and the header again."""

import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import attrs
import numpy as np

from blindchi._base.errors import UsageError, Weight, notify
from blindchi._base.text import count, has_a_letter
from blindchi._tables.table import INVISIBLE, RawTable, ReadOptions, Rows

if TYPE_CHECKING:
    import polars as pl

_ROWS = "rows?|records?|lines?|zeilen?|lignes?|filas?|linhas?|righe"
_FOOTER = re.compile(rf"\(\d[\d,.]* ({_ROWS}|row\(s\))( \w+)?\)", re.IGNORECASE)
_BARE_FOOTER = re.compile(
    r"\d[\d,]* (rows?|record\(s\)) (selected|affected|returned|in set)\b|Completion time: "
)
_IN_A_RULE = frozenset("-+=:| ")
_PLAIN_VALUE = r"^(\W*\d.*|true|false|na|n/a|nan|null|\W*)$"


def is_furniture(row: Sequence[str], width: int) -> bool:
    """A footer such as "(500 rows)", or a rule. What could be a row must be the former."""
    text = " ".join(row).strip()
    if _FOOTER.fullmatch(text):
        return True
    is_a_rule = "--" in text and {*text} <= _IN_A_RULE
    return len(row) == 1 < width and (is_a_rule or bool(_BARE_FOOTER.match(text)))


def may_have_a_footer(text: str) -> bool:
    return bool(_FOOTER.search(text))


def is_underlining(row: Sequence[str], header: Sequence[str]) -> bool:
    """By itself. A dash or two may be a value, unless each run is as long as its own name."""
    lines = [cell.strip(" :") for cell in row]
    if len(lines) != len(header) or any(line.strip("-") for line in lines):
        return False
    lengths = [*map(len, lines)]
    fits_names = lengths == [*map(len, header)] and len({*lengths}) > 1
    return fits_names or all(size > 2 for size, name in zip(lengths, header, strict=True) if name)


def note_dropped(where: str) -> None:
    notify(f"{where} is a rule, or a footer with the row count, and is left out", Weight.DECIDED)


def without_repeated_headers(
    table: RawTable, header: Sequence[str], options: ReadOptions
) -> RawTable:
    """As parts that are joined by `cat` have. Each would be a level, and a class, by itself."""
    worded = [name for name in table.columns if has_a_letter(name)]
    worded = worded or [name for name in table.columns if _starts_with_words(table, name)]
    if not worded or any(table.integers(name) is not None for name in worded):
        return table
    names = [name.lower() for name in header if name]
    if not all(_may_hold(table, name, names) for name in worded):
        return table
    rows = np.arange(len(table))
    for name in [*worded, *(table.columns.keys() - worded)]:
        alike = [own for own in names if has_a_letter(own) or not has_a_letter(name)]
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
        doubtful=list(table.columns),
    )


def _may_hold(table: RawTable, name: str, values: Sequence[str]) -> bool:
    """Quick, as it looks only at a column whose distinct values are at hand."""
    spellings = getattr(table.columns[name].dtype, "categories", None)
    return spellings is None or bool(_lowered(spellings).is_in(values).any())


def _are_headers(table: RawTable, worded: Sequence[str], rows: Rows, others: Rows) -> bool:
    """A label called y may hold y and n. So some column must have no such value elsewhere."""
    if not len(others) or not _are_few(rows, others):
        return False
    if len(table.columns) == 1:
        values = _cells(table, worded[0], others).unique()
        are_plain = values.str.contains(_PLAIN_VALUE)
        is_unlike = are_plain.all() if has_a_letter(worded[0]) else not are_plain.any()
        return is_unlike and len(values) > 1
    found = (_is_among(table, name, others, _cells(table, name, rows)) for name in worded)
    return not all(own.any() for own in found)


def _starts_with_words(table: RawTable, name: str) -> bool:
    first = np.arange(1)
    return table.integers(name) is None and _cells(table, name, first)[0].isalpha()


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
