"""The one guard through which every file is written, and reading a small one."""

import codecs
import os
import re
import sys
from collections.abc import Iterable
from pathlib import Path

from blindchi._base import atomic
from blindchi._base.errors import UsageError, notify

LEDGER = "blindchi ledger"
"""The `kind` at the top of one."""

_HEAD = 200
_IGNORES_MODES = os.name == "nt"


def read_start(path: Path, most: int) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(most)
    except OSError as error:
        raise UsageError(f"cannot read {path}: {error.strerror}. Check the path.") from None


def as_text(data: bytes, errors: str = "strict") -> str:
    """UTF-8, or the UTF-16 that Windows' shell and editor may write."""
    is_utf_16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return data.decode("utf-16" if is_utf_16 else "utf-8-sig", errors)


def save(path: Path, data: bytes, *, inputs: Iterable[Path] = (), private: bool = False) -> None:
    """Write a file whole or not at all, unless that would harm one of the run's `inputs`."""
    check_writable(path, inputs, may_be_a_ledger=_is_a_ledger(data))
    if private and _IGNORES_MODES:
        notify(
            f"on Windows {path} has its folder's permissions, and it holds secrets. Keep it in a "
            "folder that only you can read"
        )
    try:
        atomic.replace(path, data, private=private)
    except OSError as error:
        raise UsageError(f"cannot write {path}: {error.strerror}.") from None


def check_writable(path: Path, inputs: Iterable[Path], *, may_be_a_ledger: bool = False) -> None:
    """As `save` will. Call it first, to refuse what would otherwise fail after a long run."""
    try:
        folder = path.resolve().parent
        exists = path.exists()
        if not folder.is_dir():
            raise UsageError(f"cannot write {path}: its folder does not exist. Make it first.")
        for source in [*inputs, *_modules_like(path)]:
            _check_unharmed(source, path)
        fit = not exists or (path.is_file() and os.access(path, os.W_OK))
        if not fit or not os.access(folder, os.W_OK):
            raise UsageError(f"cannot write {path}. Choose another name or folder.")
        is_readable = exists and os.access(path, os.R_OK)
        if is_readable and not may_be_a_ledger and _is_a_ledger(read_start(path, _HEAD)):
            raise UsageError(f"{path} is a ledger, and would be overwritten. Choose another name.")
    except (OSError, RuntimeError):
        raise UsageError(f"cannot write {path}. Choose another name or folder.") from None


def _is_a_ledger(data: bytes) -> bool:
    return re.match(rf'\s*{{\s*"kind":\s*"{LEDGER}"', as_text(data[:_HEAD], "replace")) is not None


def _modules_like(path: Path) -> list[Path]:
    """A user's protocol may have imported it."""
    if path.resolve().suffix != ".py":
        return []
    files = (getattr(module, "__file__", None) for module in list(sys.modules.values()))
    return [Path(file) for file in files if isinstance(file, str)]


def _check_unharmed(source: Path, written: Path) -> None:
    if same_file(source, written):
        raise UsageError(f"{written} is an input, and would be overwritten. Choose another name.")
    if _is_part_of(source, written):
        raise UsageError(
            f"{written} would spoil the folder {source}, which is an input. Choose a name "
            "outside it."
        )


def _is_part_of(folder: Path, path: Path) -> bool:
    """The path may be a link into the folder or out of it, or a part may be a link to the path."""
    if not os.path.isdir(folder):  # noqa: PTH112, as Path's own fails on a name that is too long.
        return False
    places = [path.resolve(), path.parent.resolve() / path.name]
    if any(same_file(folder, parent) for place in places for parent in place.parents):
        return True
    target = path.resolve()
    return any(part.is_symlink() and part.resolve() == target for part in folder.rglob("*"))


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UsageError(
            f"cannot make the folder {path}: {error.strerror}. Choose another."
        ) from None


def same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:
        return False
