"""Reading xlsx files, as a stream, so that a far-off cell costs no memory."""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from itertools import islice
from typing import IO, Any, BinaryIO, NamedTuple

import openpyxl
from openpyxl.utils import range_boundaries

from blindchi._base.errors import UsageError, notify
from blindchi._base.text import suggestion
from blindchi._tables.readers.records import TOP_ROWS, Record, build_table, is_blank
from blindchi._tables.table import RawTable, ReadOptions, Unit

_MAX_UNPACKED_BYTES = 1 << 30
_MAX_RATIO = 100
_ANY_RATIO_BYTES = 1 << 24
"""Up to this unpacked size, a file may be compressed by any ratio."""
_EXCEL_ROWS = 1 << 20
_BLOCK_BYTES = 1 << 20

_FORMULA_END = b"</f>"
_MERGED_RANGE = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_MERGED_RANGE_BYTES = 60
"""More than the longest match."""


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
        _check_archive(source, file)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # About styles that it skips.
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            if options.sheet is None:
                sheet = _best_sheet(source, book.worksheets, options)
            else:
                sheet = _named_sheet(source, book.worksheets, options.sheet)
            name = f"{source} ({sheet.title})" if len(book.worksheets) > 1 else source
            records = _fill_merged(_records(source, sheet), _merges(sheet))
            return build_table(name, records, options, unit=Unit.ROW, decimal=".")
    except (UsageError, MemoryError):
        raise
    except Exception:  # openpyxl meets damage with errors of every kind.
        raise UsageError(
            f"{source} is not a readable xlsx workbook. Save it again as one."
        ) from None


def _check_archive(source: str, file: BinaryIO) -> None:
    """Refuse a file that unpacks to too much, or whose formulas have no values."""
    packed = file.seek(0, io.SEEK_END)
    limit = min(_MAX_UNPACKED_BYTES, max(_ANY_RATIO_BYTES, _MAX_RATIO * packed))
    with zipfile.ZipFile(file) as archive:
        # zipfile never gives more of a member than its declared size, so those can be trusted.
        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > limit:
            raise UsageError(
                f"{source} unpacks to {unpacked / 1e6:,.0f} MB, over the limit of 1 GiB or "
                f"{_MAX_RATIO} times its size. Save it as CSV or Parquet."
            )
        sheets = [name for name in archive.namelist() if name.startswith("xl/worksheets/")]
        uncalculated = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
        if uncalculated and any(_has_formula(archive, name) for name in sheets):
            raise UsageError(
                f"{source} has formulas that were never calculated. Open it and save it again."
            )


def _has_formula(archive: zipfile.ZipFile, name: str) -> bool:
    with archive.open(name) as member:
        blocks = _overlapping_blocks(member, overlap=len(_FORMULA_END) - 1)
        return any(_FORMULA_END in block for block in blocks)


def _overlapping_blocks(member: IO[bytes], *, overlap: int) -> Iterator[bytes]:
    """Each block starts with the end of the last, so that a search misses nothing at the join."""
    tail = b""
    while block := member.read(_BLOCK_BYTES):
        yield tail + block
        tail = block[-overlap:]


def _named_sheet(source: str, sheets: list[Any], name: str) -> Any:
    for sheet in sheets:
        if sheet.title.casefold() == name.strip().casefold():
            return sheet
    hint = suggestion(name, [sheet.title for sheet in sheets])
    raise UsageError(f"{source} has no sheet {name!r}.{hint}")


def _best_sheet(source: str, sheets: list[Any], options: ReadOptions) -> Any:
    """The first sheet with the most of the named columns. An empty sheet comes last."""

    def named_columns(sheet: Any) -> int:
        rows = (row for _, row in _records(source, sheet) if not is_blank(row))
        return max(map(options.count_named, islice(rows, TOP_ROWS)), default=-1)

    scores = [named_columns(sheet) for sheet in sheets]
    best_score = max(scores)
    best = sheets[scores.index(best_score)]
    if scores.count(best_score) > 1:
        notify(f"{source}: read the sheet {best.title!r}. --sheet chooses another")
    return best


def _records(source: str, sheet: Any) -> Iterator[Record]:
    sheet.reset_dimensions()  # What a file declares is often wrong.
    for number, cells in enumerate(sheet.iter_rows(), 1):
        if number > _EXCEL_ROWS:
            raise UsageError(f"{source} is over a workbook's limit of {_EXCEL_ROWS:,} rows.")
        yield number, [_as_text(cell) for cell in cells]


def _merges(sheet: Any) -> dict[int, list[_Merge]]:
    """The merged cells, by their first row."""
    merges: dict[int, list[_Merge]] = defaultdict(list)
    # openpyxl offers no public way to a streamed sheet's merged cells.
    with sheet._get_source() as member:  # noqa: SLF001
        for block in _overlapping_blocks(member, overlap=_MERGED_RANGE_BYTES):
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


def _as_text(cell: Any) -> str:
    """As the spreadsheet would export it: a whole number has no ".0", and keeps padding zeros."""
    value = cell.value
    if type(value) is int or (isinstance(value, float) and value.is_integer()):
        digits = str(int(value))
        padding = re.fullmatch("0+", cell.number_format or "")
        return digits.zfill(len(padding[0])) if padding else digits
    if isinstance(value, timedelta):
        return str(value.total_seconds())
    return "" if value is None else str(value)
