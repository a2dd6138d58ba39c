"""Worker processes on this machine.

loky's workers are new interpreters that never import the caller's main module. So they inherit no
secret and no thread, and a script needs no `__main__` guard.
"""

import os
import signal
import sys
import threading
import warnings
from concurrent.futures import Executor
from contextlib import ExitStack, suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection

import loky
from loky.backend.context import LokyContext
from loky.backend.process import LokyProcess
from loky.backend.resource_tracker import ensure_running

_SAFE_PATH = {"PYTHONSAFEPATH": "1"}
"""Without it a new interpreter looks in the current folder first, and runs any random.py there."""


class _Worker(LokyProcess):
    def kill(self) -> None:
        """Without psutil or pgrep, loky falls back on this, and its own fails."""
        if self.pid is not None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, getattr(signal, "SIGKILL", signal.SIGTERM))


class _Context(LokyContext):
    Process = _Worker


def started(jobs: int, until: ExitStack) -> Executor:
    # It is about a worker's own children, and ours have none.
    warnings.filterwarnings("ignore", "Failed to kill subprocesses", module="loky")
    _start_trackers()
    context = _Context()
    lifeline, _parents_end = map(until.enter_context, context.Pipe(duplex=False))
    pool = loky.ProcessPoolExecutor(
        jobs, context=context, initializer=_attend, initargs=(lifeline,), env=_SAFE_PATH
    )
    until.callback(pool.shutdown, kill_workers=True)
    return pool


def _start_trackers() -> None:
    """They free the locks that a killed process leaves, and would warn that they have.

    Each starts with this interpreter's options and environment, and there is no other way in.
    """
    option = "ignore:resource_tracker"
    with ExitStack() as stack:
        sys.warnoptions.append(option)
        stack.callback(sys.warnoptions.remove, option)
        for name, value in _SAFE_PATH.items():
            if not os.environ.get(name):
                os.environ[name] = value
                stack.callback(os.environ.pop, name, None)
        ensure_running()
        if os.name == "posix":
            resource_tracker.ensure_running()  # loky starts Python's own too.


def _attend(lifeline: Connection) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it with its secrets."""

    def watch() -> None:
        # Nothing is ever sent. On every system, the pipe closes when the parent ends.
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
