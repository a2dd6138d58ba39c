"""Reading a table from wherever it is. A file's format is told by its first bytes, not its name."""

import io
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

from blindchi._base.errors import UsageError
from blindchi._tables.readers.delimited import read_delimited
from blindchi._tables.readers.frames import read_frame, read_parquet
from blindchi._tables.table import RawTable, ReadOptions

Source: TypeAlias = Any
"""A path, a pandas or polars frame or series, a mapping of columns, or an array."""

_MAX_PIPED = 1 << 29
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected workbook. Save it as xlsx or CSV",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"%PDF": "a PDF. Export its table as CSV",
}


def path_of(table: Source) -> Path | None:
    return Path(table) if isinstance(table, str | PathLike) else None


def read_table(table: Source, request: ReadOptions, title: str) -> RawTable:
    if (path := path_of(table)) is None:
        return read_frame(title, table, request)
    try:
        with path.open("rb") as file:
            return _read_file(str(path), file if path.is_file() else _drained(path, file), request)
    except OSError as error:
        raise UsageError(
            f"cannot read {path}: {error.strerror or error}. Check the path."
        ) from None


def _read_file(source: str, file: BinaryIO, request: ReadOptions) -> RawTable:
    start = file.read(5)
    file.seek(0)
    if start.startswith(b"PK\3\4"):
        from blindchi._tables.readers.xlsx import read_workbook

        return read_workbook(source, file, request)
    if start.startswith(b"PAR1") and not start[4:].decode("latin-1").isprintable():
        return read_parquet(source, file, request)
    for what in (what for magic, what in _REFUSED.items() if start.startswith(magic)):
        raise UsageError(f"{source} is {what}.")
    return read_delimited(source, file, request)


def _drained(path: Path, pipe: BinaryIO) -> BinaryIO:
    """Readers need to go back to the start."""
    copy = io.BytesIO()
    while block := pipe.read(1 << 20):
        if copy.write(block) and copy.tell() > _MAX_PIPED:
            raise UsageError(f"{path} is over the limit of 512 MiB for a pipe. Save it to a file.")
    copy.seek(0)
    return copy
