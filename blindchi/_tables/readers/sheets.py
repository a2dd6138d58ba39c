"""Which sheet of a workbook holds the table."""

from collections.abc import Sequence
from typing import NamedTuple

from blindchi._base.errors import UsageError, Weight, notify
from blindchi._base.text import has_a_letter, suggestion
from blindchi._tables.readers.layout import find_header
from blindchi._tables.table import ReadOptions, clean


class Preview(NamedTuple):
    title: str
    is_visible: bool
    top: list[list[str]]
    """Its first rows that are not blank."""

    def named_columns(self, options: ReadOptions) -> int:
        """An empty sheet comes below one with none."""
        return max(map(options.count_named, self.top), default=-1)

    def describes(self, other: "Preview", options: ReadOptions) -> bool:
        """Whether it is a data dictionary: one of its columns lists most of the other's header."""
        if not other.top or other is self:
            return False
        names = _folded(other.top[find_header(other.top, options)])
        width = max(map(len, self.top), default=0)
        columns = (_folded([row[k] for row in self.top if k < len(row)]) for k in range(width))
        words = {name for name in names if has_a_letter(name)}
        needed = max(2, min(len(names), len(self.top)) / 2)
        return any(len(words & column) >= needed for column in columns)


def named_sheet(source: str, titles: Sequence[str], name: str) -> int:
    for place, title in enumerate(titles):
        if title.casefold() == name.strip().casefold():
            return place
    raise UsageError(f"{source} has no sheet {name!r}.{suggestion(name, titles)}")


def best_sheet(source: str, sheets: Sequence[Preview], options: ReadOptions) -> int:
    """The first visible one with the most of the named columns, unless it describes another."""
    visible = [sheet for sheet in sheets if sheet.is_visible]
    has_any = any(sheet.named_columns(options) >= bool(options.names) for sheet in visible)
    candidates = visible if has_any else sheets
    most = max(sheet.named_columns(options) for sheet in candidates)
    tied = [sheet for sheet in candidates if sheet.named_columns(options) == most]
    data = [
        sheet for sheet in tied if not any(sheet.describes(other, options) for other in tied)
    ] or tied
    best = data[0]
    if best is not tied[0] and not options.may_guess:
        raise UsageError(
            f"{source} has several sheets, and ε does not cover a choice made from their rows. "
            f"Pass --sheet: it may be {best.title!r}."
        )
    if len(tied) > 1 or not best.is_visible:
        which = "sheet" if best.is_visible else "hidden sheet"
        weight = Weight.MAY_BE_WRONG if len(data) > 1 or not best.is_visible else Weight.DECIDED
        notify(f"{source}: read the {which} {best.title!r}. --sheet chooses another", weight)
    return sheets.index(best)


def _folded(cells: Sequence[str]) -> set[str]:
    return {clean(cell).casefold() for cell in cells} - {""}
