"""Standard output and --out."""

import sys
import time
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

from blindchi._cli.terminal import say
from blindchi._errors import UsageError, count
from blindchi._files import check_writable, write_atomically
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


def deliver(result: Result, options: Namespace, start: float) -> None:
    """Print the result and save it. A failure of either does not cost the other."""
    try:
        sys.stdout.write(as_json(result) if options.json else as_text(result))
        sys.stdout.flush()
    finally:
        if options.out:
            save(options.out, WRITERS[options.out.suffix.lower()](result).encode())
    seconds = time.monotonic() - start
    say(
        f"{count(result.rows, 'row')}, {count(result.classes, 'class')}; {result.protocol} on "
        f"{result.backend}, {result.key_bits}-bit keys; {size(result.bytes)} in {seconds:.1f} s"
    )


def save(path: Path, data: bytes, *, private: bool = False) -> None:
    try:
        write_atomically(path, data, private=private)
    except OSError as error:
        raise UsageError(f"cannot write {path}: {error.strerror}.") from None
