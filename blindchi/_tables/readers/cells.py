"""A sheet's cells as text, and what else is learnt of each column on the way."""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

import attrs

from blindchi._base.errors import UsageError
from blindchi._tables.readers.layout import Record

_EXCEL_ROWS = 1 << 20
_DIGITS_SHOWN = 15
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_DIGIT = re.compile(r"\d")


@attrs.define
class Facts:
    """Of one column. Each number is the last row with such a cell, as a title may come above."""

    typed: int = 0
    figures_as_text: int = 0
    escape: int = 0
    formula: int = 0
    formula_not_zero: int = 0
    uncalculated: "array[int]" = attrs.field(factory=lambda: array("i"))
    """Every row with a formula that has no stored value."""


class Cells:
    def __init__(self, source: str, sheet: Any, formulas: Any = None) -> None:
        """`formulas` is the same sheet, opened for its formulas in place of their values."""
        self._source = source
        self._sheet = sheet
        self._formulas = formulas
        self.facts: dict[int, Facts] = defaultdict(Facts)

    def records(self) -> Iterator[Record]:
        formulas = _rows(self._formulas) if self._formulas else None
        for number, cells in enumerate(_rows(self._sheet), 1):
            if number > _EXCEL_ROWS:
                raise UsageError(
                    f"{self._source} is over a workbook's limit of {_EXCEL_ROWS:,} rows."
                )
            for position, cell in enumerate(next(formulas) if formulas else ()):
                if cell.data_type == "f":
                    self._note_formula(self.facts[position], number, cells[position])
            yield (
                number,
                [self._text(position, number, cell) for position, cell in enumerate(cells)],
            )

    def _text(self, position: int, number: int, cell: Any) -> str:
        """As the spreadsheet shows it: no ".0", 15 digits at most, and with any padding zeros."""
        value = cell.value
        if value is None:
            return ""
        if isinstance(value, str):
            if _DIGIT.search(value):
                self.facts[position].figures_as_text = number
            if "_x" not in value or not _ESCAPE.search(value):
                return value
            self.facts[position].escape = number
            return unescaped(value)
        if type(value) in (int, float) or isinstance(value, date):
            self.facts[position].typed = number
        if isinstance(value, float) and not value.is_integer():
            value = float(f"{value:.{_DIGITS_SHOWN}g}")
        if type(value) is int or (isinstance(value, float) and value.is_integer()):
            digits = str(int(value))
            padding = re.fullmatch("0+", cell.number_format or "")
            return digits.zfill(len(padding[0])) if padding else digits
        return str(value.total_seconds() if isinstance(value, timedelta) else value)

    @staticmethod
    def _note_formula(facts: Facts, number: int, stored: Any) -> None:
        facts.formula = number
        if stored.value is None and stored.data_type == "n":  # Empty text has a type of its own.
            facts.uncalculated.append(number)
        elif stored.value != 0 or isinstance(stored.value, bool):
            facts.formula_not_zero = number


def unescaped(text: str) -> str:
    """A workbook writes a control character as _x000D_, and a literal _x as _x005F_x."""
    units = _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text)
    return units.encode("utf-16-le", "surrogatepass").decode("utf-16-le", "replace")


def _rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # What a file declares is often wrong.
    yield from sheet.iter_rows()
