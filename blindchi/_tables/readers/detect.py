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

_MAX_PIPED_BYTES = 1 << 29
_BLOCK_BYTES = 1 << 20
_ZIP_MAGIC = b"PK\3\4"
_PARQUET_MAGIC = b"PAR1"
_REFUSED_MAGIC = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected workbook. Save it as xlsx or CSV",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"%PDF": "a PDF. Export its table as CSV",
}


def path_of(table: Source) -> Path | None:
    return Path(table) if isinstance(table, str | PathLike) else None


def read_table(table: Source, options: ReadOptions, title: str) -> RawTable:
    """Read a file, or a table in memory. Messages call the latter `title`."""
    path = path_of(table)
    if path is None:
        return read_frame(title, table, options)
    try:
        with path.open("rb") as file:
            seekable = file if path.is_file() else _buffered(path, file)
            return _read_file(str(path), seekable, options)
    except OSError as error:
        raise UsageError(
            f"cannot read {path}: {error.strerror or error}. Check the path."
        ) from None


def _read_file(source: str, file: BinaryIO, options: ReadOptions) -> RawTable:
    start = file.read(len(_PARQUET_MAGIC) + 1)
    file.seek(0)
    if start.startswith(_ZIP_MAGIC):
        from blindchi._tables.readers.xlsx import read_workbook  # openpyxl is slow to import.

        return read_workbook(source, file, options)
    if _is_parquet(start):
        return read_parquet(source, file, options)
    for magic, description in _REFUSED_MAGIC.items():
        if start.startswith(magic):
            raise UsageError(f"{source} is {description}.")
    return read_delimited(source, file, options)


def _is_parquet(start: bytes) -> bool:
    """A CSV file's first column may be called PAR1 too, but there text follows it."""
    following = start.removeprefix(_PARQUET_MAGIC).decode("latin-1")
    return start.startswith(_PARQUET_MAGIC) and not following.isprintable()


def _buffered(path: Path, pipe: BinaryIO) -> BinaryIO:
    """Copy a pipe into memory, since the readers need to go back to the start."""
    copy = io.BytesIO()
    while block := pipe.read(_BLOCK_BYTES):
        copy.write(block)
        if copy.tell() > _MAX_PIPED_BYTES:
            raise UsageError(f"{path} is over the limit of 512 MiB for a pipe. Save it to a file.")
    copy.seek(0)
    return copy
