"""Work on a long table's columns, which NumPy and Polars do without the GIL."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

A = TypeVar("A")
T = TypeVar("T")

_LONG = 1 << 18


def each(function: Callable[[A], T], items: Iterable[A], *, threads: int, rows: int) -> list[T]:
    """The results in order, and so too the first error."""
    if threads == 1 or rows < _LONG:
        return [*map(function, items)]
    pool = ThreadPoolExecutor(threads)
    try:
        return [*pool.map(function, items)]
    finally:
        pool.shutdown(cancel_futures=True)
