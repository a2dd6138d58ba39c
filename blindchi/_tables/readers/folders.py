"""The parts of a table that is stored as a folder, as Spark and Dask write it."""

import re
from pathlib import Path
from urllib.parse import unquote

from blindchi._base.errors import UsageError

_MOST_PARTS = 100_000
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
_KEEPS_OLD_PARTS = {"_delta_log": "Delta", ".hoodie": "Hudi", "metadata": "Iceberg"}


def parts_in(folder: Path) -> list[Path]:
    """In the order of their numbers, so that part 2 comes before part 10."""
    for marker, name in _KEEPS_OLD_PARTS.items():
        if (folder / marker).is_dir():
            raise UsageError(
                f"{folder} is a {name} table, whose parts include deleted rows. "
                "Export it as plain Parquet."
            )
    parts = []
    waiting = [folder]
    while waiting:
        for path in waiting.pop().iterdir():
            is_partition = path.is_dir() and "=" in path.name and not path.is_symlink()
            if is_partition:
                waiting.append(path)
            elif not path.name.startswith((".", "_")):
                parts.append(_checked_part(folder, path))
            if len(parts) > _MOST_PARTS:
                raise UsageError(f"{folder} is over the limit of {_MOST_PARTS:,} parts. Join them.")
    if not parts:
        raise UsageError(f"cannot read {folder}: it is a folder with no parts of a table in it.")
    return sorted(parts, key=_with_numbers)


def partition_of(folder: Path, part: Path) -> dict[str, str]:
    """The values that its folders' names give each of its rows, as in year=2024."""
    pairs = (name.split("=", 1) for name in part.relative_to(folder).parent.parts)
    return {unquote(name): "" if value == _NO_VALUE else unquote(value) for name, value in pairs}


def _checked_part(folder: Path, path: Path) -> Path:
    if path.is_file():
        return path
    raise UsageError(
        f"cannot read {folder}: a folder must hold only the parts of one table, and {path.name} "
        "is not one. Name a file instead."
    )


def are_parquet(folder: Path, parts: list[Path]) -> bool:
    def is_parquet(part: Path) -> bool:
        with part.open("rb") as file:
            return file.read(4) == b"PAR1"

    others = [part for part in parts if not is_parquet(part)]
    if 0 < len(others) < len(parts):
        raise UsageError(
            f"cannot read {folder}: it has Parquet files, and {others[0].name} is not one. "
            "Name a file instead."
        )
    return not others


def other_columns(part: Path, first: Path) -> UsageError:
    return UsageError(f"{part} has other columns than {first.name}. A folder must hold one table.")


def _with_numbers(path: Path) -> list[str | int]:
    pieces = re.split("([0-9]+)", path.as_posix())
    return [int(piece) if k % 2 else piece for k, piece in enumerate(pieces)]
