"""Replacing a file so that a crash leaves the old one or the new one, and no draft."""

import hashlib
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

from blindchi._base.signals import cleaned_up


def replace(path: Path, data: bytes, *, private: bool) -> None:
    """A private file is its owner's alone from the start. Any other keeps the permissions it had.

    A file's draft always has one name, so the next save removes any that a kill has left.
    """
    path = path.resolve()
    name = hashlib.sha256(os.fsencode(path.name)).hexdigest()[:16]
    draft = path.with_name(f".blindchi-{name}")
    mode = 0o600 if private else 0o666
    keeps_mode = path.exists() and not private
    if keeps_mode:
        mode = stat.S_IMODE(path.stat().st_mode)
    remove_draft = partial(draft.unlink, missing_ok=True)
    with cleaned_up(remove_draft):
        remove_draft()
        try:
            _write_and_then_name(draft, data, mode)
        except OSError:  # Only Linux can, and not on every file system.
            with open(draft, "xb", opener=partial(os.open, mode=mode)) as file:
                _write(file, data)
        if keeps_mode:
            draft.chmod(mode)  # The umask has narrowed it.
        draft.replace(path)
    with suppress(OSError), _opened(path.parent) as folder:  # Not every system can flush a folder.
        os.fsync(folder)


def _write_and_then_name(draft: Path, data: bytes, mode: int) -> None:
    """Until it has a name, it vanishes with the process."""
    flags = os.O_WRONLY | getattr(os, "O_TMPFILE", 0)
    with os.fdopen(os.open(draft.parent, flags, mode), "wb") as file:
        _write(file, data)
        with _opened(draft.parent) as folder:
            os.link(f"/proc/self/fd/{file.fileno()}", draft.name, dst_dir_fd=folder)


def _write(file: BinaryIO, data: bytes) -> None:
    file.write(data)
    file.flush()
    os.fsync(file.fileno())


@contextmanager
def _opened(folder: Path) -> Iterator[int]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        yield descriptor
    finally:
        os.close(descriptor)
