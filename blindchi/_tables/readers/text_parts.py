"""A folder whose parts are text files, each with its own header."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import attrs
import numpy as np
import polars as pl

from blindchi._base.errors import UsageError
from blindchi._tables.readers.folders import other_columns, partition_of
from blindchi._tables.series import column_text
from blindchi._tables.table import NoRows, RawTable, ReadOptions, Unit, check_size
from blindchi._tables.text_column import compact, concatenate

ReadPart = Callable[[Path, ReadOptions], RawTable]


def read_folder(
    folder: Path, paths: Sequence[Path], options: ReadOptions, read: ReadPart
) -> RawTable:
    parts: dict[Path, RawTable] = {}
    rows = 0
    for path in paths:
        with suppress(NoRows):
            parts[path] = _read_part(folder, path, options, read)
            rows += len(parts[path])
            check_size(str(folder), rows, len(parts[path].columns))
    if not parts:
        raise NoRows(f"{folder} has no rows.")
    first_path, first = next(iter(parts.items()))
    for path, part in parts.items():
        if part.columns.keys() != first.columns.keys():
            raise other_columns(path, first_path)
        if part.decimal != first.decimal:
            raise UsageError(
                f"{path} has another separator than {first_path.name}, and so may have another "
                "decimal mark. Write all the parts alike."
            )

    def joined(name: str) -> pl.Series:
        texts = (column_text(part, name, np.arange(len(part))) for part in parts.values())
        return concatenate([*map(compact, texts)])

    return attrs.evolve(
        first,
        source=str(folder),
        columns={name: joined(name) for name in first.columns},
        lines=np.arange(1, rows + 1),
        blank=np.concatenate([part.blank for part in parts.values()]),
        unit=Unit.ROW,
        typed={name for name in first.typed if all(name in own.typed for own in parts.values())},
        needs_naming={name for part in parts.values() for name in part.needs_naming},
        doubtful={name for part in parts.values() for name in part.doubtful},
    )


def _read_part(folder: Path, path: Path, options: ReadOptions, read: ReadPart) -> RawTable:
    partition = partition_of(folder, path)
    in_the_file = [name for name in options.names if name not in partition]
    part = read(path, attrs.evolve(options, names=in_the_file))
    added = {
        name: pl.repeat(value, len(part), dtype=pl.String, eager=True)
        for name, value in partition.items()
        if name not in part.columns and (options.others or name in options.names)
    }
    return attrs.evolve(part, columns={**part.columns, **added})
