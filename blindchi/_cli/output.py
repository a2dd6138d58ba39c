"""Standard output and --out."""

import os
import sys
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

from blindchi._cli.terminal import say
from blindchi._errors import UsageError, count
from blindchi._files import write_atomically
from blindchi._report import WRITERS, as_json, as_text
from blindchi._results import Result
from blindchi._text import size


def check_out(out: Path | None, inputs: Iterable[Path] = ()) -> None:
    """Refuse now what would otherwise fail after a long run."""
    if out is None:
        return
    if out.suffix.lower() not in WRITERS:
        raise UsageError(f"--out must end in {' or '.join(WRITERS)}.")
    check_writable(out, inputs)


def check_writable(path: Path, inputs: Iterable[Path] = ()) -> None:
    try:
        folder, exists = path.resolve().parent, path.exists()
        if not folder.is_dir():
            raise UsageError(f"cannot write {path}: its folder does not exist. Make it first.")
        fit = not exists or (path.is_file() and os.access(path, os.W_OK))
        if not fit or not os.access(folder, os.W_OK):
            raise UsageError(f"cannot write {path}. Choose another name or folder.")
    except (OSError, RuntimeError):
        raise UsageError(f"cannot write {path}. Choose another name or folder.") from None
    if any(same_file(path, other) for other in inputs):
        raise UsageError(f"{path} is an input, and would be overwritten. Choose another name.")


def same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:
        return False


def deliver(result: Result, options: Namespace, seconds: float) -> None:
    """Print the result and save it. A failure of either does not cost the other."""
    try:
        sys.stdout.write(as_json(result) if options.json else as_text(result))
        sys.stdout.flush()
    finally:
        if options.out:
            save(options.out, WRITERS[options.out.suffix.lower()](result).encode())
    say(
        f"{count(result.rows, 'row')}, {count(result.classes, 'class')}; {result.protocol} on "
        f"{result.backend}, {result.key_bits}-bit keys; {size(result.bytes)} in {seconds:.1f} s"
    )


def save(path: Path, data: bytes) -> None:
    try:
        write_atomically(path, data)
    except OSError as error:
        raise UsageError(f"cannot write {path}: {error.strerror}.") from None
