"""A limit on CPU time that holds even when a spec's own step never ends.

Every method also counts its work, and stops by that first. This is only for what the count misses.
"""

import ctypes
import threading
import time
from collections.abc import Callable

_POLL_SECONDS = 0.1


class _OutOfTime(BaseException):
    """No handler for errors must catch it."""


def finishes(work: Callable[[], object], seconds: float) -> bool:
    """Run it in this thread, and say whether it ended before it was stopped."""
    worker = ctypes.c_ulong(threading.get_ident())
    deadline = time.process_time() + seconds
    done = threading.Event()
    lock = threading.Lock()

    def watch() -> None:
        while not done.wait(_POLL_SECONDS):
            with lock:
                if time.process_time() > deadline and not done.is_set():
                    # Unlike a signal, this works on every platform and in every thread.
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(worker, ctypes.py_object(_OutOfTime))

    threading.Thread(target=watch, daemon=True).start()
    try:
        try:
            work()
        finally:
            with lock:
                done.set()
    except _OutOfTime:
        done.set()
        return False
    return True
