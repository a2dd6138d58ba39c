"""Reading xlsx files, as a stream, so that a far-off cell costs no memory."""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from itertools import islice
from typing import Any, BinaryIO

import openpyxl
from openpyxl.utils import range_boundaries

from blindchi._base.errors import UsageError, notify
from blindchi._base.text import suggestion
from blindchi._tables.readers.records import TOP_ROWS, Record, is_blank, sheet_of
from blindchi._tables.table import RawTable, ReadOptions

_MAX_UNPACKED = 1 << 30
_SMALL, _MAX_RATIO = 1 << 24, 100
_EXCEL_ROWS = 1 << 20


def read_workbook(source: str, file: BinaryIO, request: ReadOptions) -> RawTable:
    try:
        _check_archive(source, file)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # About styles that it skips.
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            page = _choose(source, book.worksheets, request)
            name = f"{source} ({page.title})" if len(book.worksheets) > 1 else source
            records = _merged(_records(source, page), _merges(page))
            return sheet_of(name, records, request, unit="row", decimal=".")
    except (UsageError, MemoryError):
        raise
    except Exception:  # openpyxl meets damage with errors of every kind.
        raise UsageError(
            f"{source} is not a readable xlsx workbook. Save it again as one."
        ) from None


def _check_archive(source: str, file: BinaryIO) -> None:
    """zipfile never gives more of a member than its declared size, so those can be trusted."""
    packed = file.seek(0, io.SEEK_END)
    with zipfile.ZipFile(file) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > min(_MAX_UNPACKED, max(_SMALL, _MAX_RATIO * packed)):
            raise UsageError(
                f"{source} unpacks to {unpacked / 1e6:,.0f} MB, over the limit of 1 GiB or "
                f"{_MAX_RATIO} times its size. Save it as CSV or Parquet."
            )
        pages = [name for name in archive.namelist() if name.startswith("xl/worksheets/")]
        stale = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
        if stale and any(_has_formula(archive, name) for name in pages):
            raise UsageError(
                f"{source} has formulas that were never calculated. Open it and save it again."
            )


def _has_formula(archive: zipfile.ZipFile, name: str) -> bool:
    with archive.open(name) as member:
        tail = b""
        while block := member.read(1 << 20):
            if b"</f>" in tail + block:
                return True
            tail = block[-3:]
    return False


def _choose(source: str, pages: list[Any], request: ReadOptions) -> Any:
    """The sheet named, or else the first with the most of the named columns."""
    if request.sheet is not None:
        for page in (p for p in pages if p.title.casefold() == request.sheet.strip().casefold()):
            return page
        hint = suggestion(request.sheet, [page.title for page in pages])
        raise UsageError(f"{source} has no sheet {request.sheet!r}.{hint}")

    def found(page: Any) -> int:
        rows = (row for _, row in _records(source, page) if not is_blank(row))
        return max(map(request.found_in, islice(rows, TOP_ROWS)), default=-1)

    scores = [*map(found, pages)]
    best = pages[scores.index(max(scores))]
    if scores.count(max(scores)) > 1:
        notify(f"{source}: read the sheet {best.title!r}. --sheet chooses another")
    return best


def _records(source: str, page: Any) -> Iterator[Record]:
    page.reset_dimensions()  # What a file declares is often wrong.
    for number, cells in enumerate(page.iter_rows(), 1):
        if number > _EXCEL_ROWS:
            raise UsageError(f"{source} is over a workbook's limit of {_EXCEL_ROWS:,} rows.")
        yield number, [*map(_text, cells)]


def _merges(page: Any) -> dict[int, list[tuple[int, int]]]:
    """By first row, the column and last row of each cell that is merged downwards."""
    merges = defaultdict[int, list[tuple[int, int]]](list)
    # openpyxl offers no public way to a streamed sheet's merged cells.
    with page._get_source() as member:  # noqa: SLF001
        tail = b""
        while block := member.read(1 << 20):
            for found in re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', tail + block):
                column, first, _, last = (k or 0 for k in range_boundaries(found.decode()))
                merges[first].append((column - 1, last))
            tail = block[-60:]
    return merges


def _merged(
    records: Iterator[Record], merges: dict[int, list[tuple[int, int]]]
) -> Iterator[Record]:
    """A merged cell's value stands in every row that it spans."""
    spans: dict[int, tuple[int, str]] = {}
    for number, row in records:
        spans = {column: span for column, span in spans.items() if span[0] >= number}
        for column, (_, text) in spans.items():
            row += [""] * (column + 1 - len(row))
            row[column] = text
        spans |= {k: (last, row[k]) for k, last in merges.get(number, ()) if k < len(row)}
        yield number, row


def _text(cell: Any) -> str:
    """As the spreadsheet would export it: a whole number has no ".0", and keeps padding zeros."""
    value = cell.value
    if type(value) is int or (isinstance(value, float) and value.is_integer()):
        padded = re.fullmatch("0+", cell.number_format or "")
        return str(int(value)).zfill(len(padded[0]) if padded else 0)
    if isinstance(value, timedelta):
        return str(value.total_seconds())
    return "" if value is None else str(value)
