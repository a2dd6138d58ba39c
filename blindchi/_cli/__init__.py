"""The command line. See docs/command-line.md.

Each command's module is imported only when it runs, so that `--help` answers at once.
"""

import gc
import importlib
import io
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from typing import TextIO

from blindchi._cli.faults import OLD_PROCESSOR, machine_fault
from blindchi._cli.parser import build_parser

BAD_INPUT = 2
PEER_FAILED = 3
INTERRUPTED = 130
BROKEN_PIPE = 141

_TABLE_ARGUMENTS = {"labels", "features", "table"}


def main(argv: Sequence[str] | None = None) -> int:
    _stand_in_for_closed_streams()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows gives a file or a pipe its local code page, which has no Σ.
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    words = sys.argv[1:] if argv is None else argv
    try:
        try:
            parser = build_parser(only=words[0] if words else "")
            return _run(parser.parse_args(words), own_process=argv is None)
        finally:
            sys.stdout.flush()
    except KeyboardInterrupt:
        return _ended(INTERRUPTED, "interrupted")
    except BrokenPipeError:
        _discard(sys.stdout)
        return BROKEN_PIPE
    except BaseException as error:
        text = machine_fault(error)
        if text is None:
            raise
        _discard(sys.stdout)
        return _ended(BAD_INPUT, f"error: {text}")


def _stand_in_for_closed_streams() -> None:
    """As after `>&-`. Results must then fail to print, and notes must not join the results."""
    if sys.stdout is None:
        sys.stdout = os.fdopen(os.open(os.devnull, os.O_RDONLY), "w")
    if sys.stderr is None:
        sys.stderr = os.fdopen(os.open(os.devnull, os.O_WRONLY), "w")


def _run(options: Namespace, *, own_process: bool) -> int:
    # Both libraries size their threads at import. Nothing here gains from those of BLAS.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    jobs = getattr(options, "jobs", None) or 0
    if 0 < jobs < (os.cpu_count() or 1):
        os.environ.setdefault("POLARS_MAX_THREADS", str(jobs))
    if own_process:  # Searching the imported modules for garbage would take a fifth of a second.
        gc.disable()
    with warnings.catch_warnings():
        warnings.filterwarnings("error", OLD_PROCESSOR)  # Polars would go on, and crash.
        from blindchi._base.errors import Notice, PeerError, UsageError, translated
        from blindchi._cli.terminal import say, show_warning
        from blindchi.engine import LeakWarning

        module, function = options.handler.split(".")
        command = getattr(importlib.import_module(f"{__name__}.{module}"), function)
        if _TABLE_ARGUMENTS & vars(options).keys():  # So that the readers load before the freeze.
            importlib.import_module("blindchi._tables.readers.files")
        if own_process:
            gc.freeze()
            gc.enable()
        warnings.simplefilter("default", Notice)
        warnings.simplefilter("default", LeakWarning)
        warnings.showwarning = show_warning
        try:
            with translated(remote=False):
                return int(command(options) or 0)
        except (UsageError, PeerError) as error:
            say(f"error: {error}")
            return PEER_FAILED if isinstance(error, PeerError) else BAD_INPUT


def _ended(status: int, text: str) -> int:
    try:
        print(text, file=sys.stderr, flush=True)
    except OSError:
        _discard(sys.stderr)
    return status


def _discard(stream: TextIO) -> None:
    """If it cannot be flushed, as Python would try again at exit, and fail aloud."""
    try:
        stream.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
