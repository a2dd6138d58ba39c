"""Reading xlsx files, as a stream, so that a far-off cell costs no memory."""

import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any, BinaryIO, NamedTuple

import attrs
from openpyxl.cell.text import Text
from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import range_boundaries
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS
from openpyxl.xml.functions import iterparse

from blindchi._base.errors import UsageError, Weight, notify
from blindchi._base.text import listing
from blindchi._tables.readers.cells import Cells, Facts
from blindchi._tables.readers.compressed import MAX_RATIO, most_unpacked
from blindchi._tables.readers.layout import TOP_ROWS, Record, is_blank
from blindchi._tables.readers.records import build_table
from blindchi._tables.readers.sheets import Preview, best_sheet, named_sheet
from blindchi._tables.table import RawTable, ReadOptions, Unit

_ANY_RATIO_BYTES = 1 << 24
_BLOCK_BYTES = 1 << 20

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED_RANGE = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_LONGEST_MATCH = 60
_ASKS_FOR_CALCULATION = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")


class _Reader(ExcelReader):
    """openpyxl's own drops the escape from _x005F_x000D_, which then reads as a line break."""

    def read_strings(self) -> None:
        parts = (part for part in self.package.Override if part.ContentType == SHARED_STRINGS)
        part = next(parts, None)
        if part is None:
            return
        with self.archive.open(part.PartName[1:]) as member:
            for _, node in iterparse(member):
                if node.tag == f"{{{SHEET_MAIN_NS}}}si":
                    text = Text.from_tree(node)
                    self.shared_strings.append(text.content if text else "")
                    node.clear()


class _Merge(NamedTuple):
    """A cell that is merged with those below it."""

    position: int
    last_row: int


class _Span(NamedTuple):
    """A merged cell's value, and the last row in which it stands."""

    text: str
    last_row: int


def read_workbook(source: str, file: BinaryIO, options: ReadOptions) -> RawTable:
    try:
        _check_size(source, file)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # About styles that it skips.
            return _read(source, file, options)
    except (UsageError, MemoryError, Warning):
        raise
    except Exception:  # openpyxl meets damage with errors of every kind.
        raise UsageError(
            f"{source} is not a readable xlsx workbook. Save it again as one."
        ) from None


def _read(source: str, file: BinaryIO, options: ReadOptions) -> RawTable:
    reader = _opened(file, data_only=True)
    sheets = reader.wb.worksheets
    if options.sheet is None:
        place = best_sheet(source, [_preview(source, sheet) for sheet in sheets], options)
    else:
        place = named_sheet(source, [sheet.title for sheet in sheets], options.sheet)
    sheet = sheets[place]
    has_formulas = any(map(_FORMULA.search, _blocks_of(sheet)))
    formulas = _opened(file, data_only=False).wb.worksheets[place] if has_formulas else None
    cells = Cells(source, sheet, formulas)
    name = f"{source} ({sheet.title})" if len(sheets) > 1 else source
    records = _fill_merged(cells.records(), _merges(sheet))
    table = build_table(name, records, options, unit=Unit.ROW, decimal=".")

    facts = {name: cells.facts[position] for name, position in table.positions.items()}
    settings = reader.archive.read(reader.parser.workbook_part_name)
    _check_formulas(table, facts, may_be_stale=bool(_ASKS_FOR_CALCULATION.search(settings)))
    top = table.lines[0]
    typed = {name for name, column in facts.items() if column.figures_as_text < top <= column.typed}
    unescaped = {name for name, column in facts.items() if column.escape >= top}
    return attrs.evolve(table, typed=typed, doubtful={*table.doubtful, *unescaped})


def _opened(file: BinaryIO, *, data_only: bool) -> _Reader:
    reader = _Reader(file, read_only=True, data_only=data_only, keep_links=False)
    reader.read()
    return reader


def _preview(source: str, sheet: Any) -> Preview:
    rows = (row for _, row in Cells(source, sheet).records() if not is_blank(row))
    return Preview(sheet.title, sheet.sheet_state == "visible", list(islice(rows, TOP_ROWS)))


def _check_size(source: str, file: BinaryIO) -> None:
    limit = most_unpacked(file, _ANY_RATIO_BYTES)
    with zipfile.ZipFile(file) as archive:
        # zipfile never gives more of a member than its declared size, so those can be trusted.
        unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > limit:
        raise UsageError(
            f"{source} unpacks to {unpacked / 1e6:,.0f} MB, over the limit of 1 GiB or "
            f"{MAX_RATIO} times its size. Save it as CSV or Parquet."
        )


def _check_formulas(table: RawTable, facts: Mapping[str, Facts], *, may_be_stale: bool) -> None:
    """A library that writes workbooks cannot calculate. It stores nothing, 0, or a given value."""
    top = table.lines[0]
    with_formulas = {name: column for name, column in facts.items() if column.formula >= top}
    for name, column in with_formulas.items():
        empty = next((row for row in column.uncalculated if row >= top), None)
        if empty or (may_be_stale and column.formula_not_zero < top):
            where = f"{table.source}, row {empty}" if empty else table.source
            raise UsageError(
                f"{where}: {name!r} has formulas that were never calculated. "
                "Open the workbook in a spreadsheet, and save it again."
            )
    if may_be_stale and with_formulas:
        notify(
            f"{table.source}: the formulas in {listing(with_formulas)} are read as the values "
            "stored with them, which a spreadsheet has not checked. Open and save it to be sure",
            Weight.MAY_BE_WRONG,
        )


def _blocks_of(sheet: Any) -> Iterator[bytes]:
    """Each block of its XML starts with the end of the last, so that a search misses nothing."""
    tail = b""
    # openpyxl offers no public way to a streamed sheet's merged cells.
    with sheet._get_source() as member:  # noqa: SLF001
        while block := member.read(_BLOCK_BYTES):
            yield tail + block
            tail = block[-_LONGEST_MATCH:]


def _merges(sheet: Any) -> dict[int, list[_Merge]]:
    """The merged cells, by their first row."""
    merges: dict[int, list[_Merge]] = defaultdict(list)
    for block in _blocks_of(sheet):
        for reference in _MERGED_RANGE.findall(block):
            bounds = range_boundaries(reference.decode())
            column, first_row, _, last_row = (bound or 0 for bound in bounds)
            merges[first_row].append(_Merge(column - 1, last_row))
    return merges


def _fill_merged(records: Iterator[Record], merges: dict[int, list[_Merge]]) -> Iterator[Record]:
    """Repeat a merged cell's value in every row that it spans."""
    spans: dict[int, _Span] = {}
    for number, row in records:
        spans = {position: span for position, span in spans.items() if span.last_row >= number}
        for position, span in spans.items():
            row += [""] * (position + 1 - len(row))
            row[position] = span.text
        for merge in merges.get(number, ()):
            if merge.position < len(row):
                spans[merge.position] = _Span(row[merge.position], merge.last_row)
        yield number, row
