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

from blindchi._cli.parser import build_parser

BAD_INPUT = 2
PEER_FAILED = 3
INTERRUPTED = 130
BROKEN_PIPE = 141


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    options = build_parser().parse_args(argv)
    # Both libraries size their threads at import. Nothing here gains from those of BLAS.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    jobs = getattr(options, "jobs", None) or 0
    if 0 < jobs < (os.cpu_count() or 1):
        os.environ.setdefault("POLARS_MAX_THREADS", str(jobs))
    try:
        return _run(options, own_process=argv is None)
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return INTERRUPTED


def _run(options: Namespace, *, own_process: bool) -> int:
    if own_process:  # Searching the imported modules for garbage would take a fifth of a second.
        gc.disable()
    from blindchi._base.errors import Notice, PeerError, UsageError, translated
    from blindchi._cli.terminal import say, show_warning
    from blindchi.engine import LeakWarning

    module, function = options.handler.split(".")
    command = getattr(importlib.import_module(f"{__name__}.{module}"), function)
    if own_process:
        gc.freeze()
        gc.enable()
    try:
        with warnings.catch_warnings(), translated(remote=False):
            warnings.simplefilter("default", Notice)
            warnings.simplefilter("default", LeakWarning)
            warnings.showwarning = show_warning
            status = command(options)
        sys.stdout.flush()
        return int(status or 0)
    except (UsageError, PeerError) as error:
        say(f"error: {error}")
        return PEER_FAILED if isinstance(error, PeerError) else BAD_INPUT
    except MemoryError:
        say("error: out of memory. Score fewer rows or columns at a time.")
        return BAD_INPUT
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes at exit.
        return BROKEN_PIPE
