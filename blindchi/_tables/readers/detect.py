"""Reading a table from wherever it is. A reader that is slow to import waits until it is needed."""

from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from blindchi._tables.readers.arrays import read_integers
from blindchi._tables.table import RawTable, ReadOptions

Source: TypeAlias = Any
"""A path, a pandas or polars frame or series, a mapping of columns, or an array."""


def path_of(table: Source) -> Path | None:
    return Path(table) if isinstance(table, str | PathLike) else None


def read_table(table: Source, options: ReadOptions, title: str) -> RawTable:
    """Read a file, or a table in memory. Messages call the latter `title`."""
    if path := path_of(table):
        from blindchi._tables.readers.files import read_path

        return read_path(path, options)
    if (integers := read_integers(title, table, options)) is not None:
        return integers
    from blindchi._tables.readers.frames import read_frame

    return read_frame(title, table, options)
