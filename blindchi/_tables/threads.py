"""Threads for a long table's columns. They help because NumPy and Polars release the GIL."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

A = TypeVar("A")
T = TypeVar("T")

_MIN_ROWS_FOR_THREADS = 1 << 18


def thread_map(
    function: Callable[[A], T], items: Iterable[A], *, threads: int, rows: int
) -> list[T]:
    """Apply a function to each item, in order. If several fail, the first one's error is raised."""
    if threads == 1 or rows < _MIN_ROWS_FOR_THREADS:
        return [function(item) for item in items]
    pool = ThreadPoolExecutor(threads)
    try:
        # In the caller's context, so that their notes are held with the caller's.
        futures = [pool.submit(copy_context().run, function, item) for item in items]
        return [future.result() for future in futures]
    finally:
        pool.shutdown(cancel_futures=True)
