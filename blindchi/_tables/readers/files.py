"""Reading a file, whose format is told by its first bytes and not by its name.

Each format's reader is imported only for a file of that format, as most are slow to import.
"""

import io
from pathlib import Path
from typing import BinaryIO

from blindchi._base.errors import UsageError
from blindchi._tables.readers.delimited import read_delimited
from blindchi._tables.readers.formats import COMPRESSED, START_BYTES, Format, format_of
from blindchi._tables.table import RawTable, ReadOptions

_MAX_PIPED_BYTES = 1 << 29
_BLOCK_BYTES = 1 << 20
_TEXT = (Format.DELIMITED, Format.JSON_LINES)


def read_path(path: Path, options: ReadOptions) -> RawTable:
    try:
        if path.is_dir():
            return _read_folder(path, options)
        with path.open("rb") as file:
            seekable = file if path.is_file() else _buffered(path, file)
            return _read_file(str(path), seekable, options)
    except OSError as error:
        raise UsageError(
            f"cannot read {path}: {error.strerror or error}. Check the path."
        ) from None


def _read_folder(folder: Path, options: ReadOptions) -> RawTable:
    from blindchi._tables.readers import columnar, folders, text_parts

    parts = folders.parts_in(folder)
    if folders.are_parquet(folder, parts):
        return columnar.read_folder(folder, parts, options)
    return text_parts.read_folder(folder, parts, options, read_path)


def _read_file(
    source: str, file: BinaryIO, options: ReadOptions, *, was_packed: bool = False
) -> RawTable:
    kind = format_of(source, file.read(START_BYTES))
    file.seek(0)
    if was_packed and kind not in _TEXT:
        file = io.BytesIO(file.read())  # These jump about, and each jump would unpack it again.
    if kind is Format.DELIMITED:
        return read_delimited(source, file, options)
    if kind in COMPRESSED:
        return _read_packed(source, file, kind, options, was_packed=was_packed)
    if kind is Format.JSON_LINES:
        from blindchi._tables.readers.json_lines import read_json_lines

        return read_json_lines(source, file, options)
    from blindchi._tables.readers.columnar import read_columnar

    return read_columnar(source, file, kind, options)


def _read_packed(
    source: str, file: BinaryIO, kind: Format, options: ReadOptions, *, was_packed: bool
) -> RawTable:
    from blindchi._tables.readers.compressed import is_a_workbook, unpacked

    if kind is Format.ZIP and is_a_workbook(source, file):
        from blindchi._tables.readers.xlsx import read_workbook

        return read_workbook(source, file, options)
    if was_packed:
        raise UsageError(f"{source} is compressed twice. Unpack it first.")
    with unpacked(source, file, kind) as content:
        return _read_file(source, content, options, was_packed=True)


def _buffered(path: Path, pipe: BinaryIO) -> BinaryIO:
    """Copy a pipe into memory, since the readers need to go back to the start."""
    copy = io.BytesIO()
    while block := pipe.read(_BLOCK_BYTES):
        copy.write(block)
        if copy.tell() > _MAX_PIPED_BYTES:
            raise UsageError(f"{path} is over the limit of 512 MiB for a pipe. Save it to a file.")
    copy.seek(0)
    return copy
