"""Letting one process at a time change a file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from blindchi._base.errors import UsageError


@contextmanager
def locked(path: Path, wait: float = 0) -> Iterator[None]:
    """The lock is a file beside it, and is let go even if this process is killed."""
    from filelock import FileLock, Timeout  # Few runs need it.

    try:
        lock = Path(f"{path.resolve()}.lock")
        if lock.is_symlink() or (lock.exists() and lock.stat().st_size):  # Locking would empty it.
            raise UsageError(
                f"{lock} is not blindchi's, and {path} needs that name for its lock. Move it, or "
                "choose another name."
            )
        if not lock.parent.is_dir():
            raise UsageError(f"cannot use {path}: its folder does not exist. Make it first.")
        with FileLock(lock, timeout=wait, mode=0o600):
            yield
    except Timeout:
        raise UsageError(f"another step is using {path}. Wait for it to end.") from None
    except OSError as error:
        raise UsageError(f"cannot use {error.filename or path}: {error.strerror}.") from None
