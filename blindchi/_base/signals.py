"""Cleaning up when a signal ends the process, which skips every `finally`."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

_ENDINGS = [number for number in signal.Signals if number.name in ("SIGTERM", "SIGHUP", "SIGQUIT")]
_due: list[Callable[[], None]] = []


@contextmanager
def cleaned_up(clean_up: Callable[[], None]) -> Iterator[None]:
    """Call it at the end of the block, or just before one of those signals ends the process.

    A signal that the program ignores, as under nohup, or handles for itself, is left alone.
    """
    with ExitStack() as stack:
        _due.append(clean_up)
        stack.callback(_due.remove, clean_up)
        if threading.current_thread() is threading.main_thread():
            for number in _ENDINGS:
                if signal.getsignal(number) is signal.SIG_DFL:
                    signal.signal(number, _end)
                    stack.callback(signal.signal, number, signal.SIG_DFL)
        stack.callback(clean_up)
        yield


def _end(number: int, _: object) -> None:
    for clean_up in _due[::-1]:
        with suppress(OSError):
            clean_up()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)  # A container's first process outlives its own signals.
