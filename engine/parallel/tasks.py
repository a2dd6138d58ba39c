"""Running independent tasks on an executor, with their results in order."""

import secrets
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from itertools import chain, islice
from typing import Generic, TypeVar

import attrs

from blindchi.backends import BackendError
from blindchi.engine._errors import WorkerError

T = TypeVar("T")
Work = Callable[[], Iterable[T]]

_POLL_SECONDS = 0.25


@attrs.frozen(repr=False)
class Task(Generic[T]):
    """What an executor is given. It has no arguments and no repr, as executors log both."""

    work: Work[T]
    nonce: bytes = attrs.field(factory=lambda: secrets.token_bytes(16))
    """Dask runs equal tasks once, which would give equal chunks the same randomness."""

    def __call__(self) -> list[T]:
        return list(self.work())


@attrs.frozen
class Workers:
    executor: Executor | None = None
    jobs: int = 1
    """How many tasks it runs at once. Twice as many are handed over, which bounds memory."""

    def run(self, works: Iterable[Work[T]], waiting: Callable[[], None]) -> Iterator[T]:
        """Yield every task's results. `waiting` is called now and then, and may raise."""
        works = iter(works)
        first = list(islice(works, 2 * bool(self.executor)))
        if self.executor is None or len(first) < 2:
            for work in chain(first, works):
                yield from work()
            return
        pending: deque[Future[list[T]]] = deque()
        try:
            for work in chain(first, works):
                try:
                    pending.append(self.executor.submit(Task(work)))
                except Exception as error:
                    raise _failure(error) from None
                if len(pending) >= 2 * self.jobs:
                    yield from _result(pending, waiting)
            while pending:
                yield from _result(pending, waiting)
        finally:
            for future in pending:
                future.cancel()


def _result(pending: deque[Future[list[T]]], waiting: Callable[[], None]) -> list[T]:
    while True:
        done = pending[0].done()
        try:
            results = pending[0].result(None if done else _POLL_SECONDS)
        except Exception as error:
            if done or not isinstance(error, TimeoutError):
                raise _failure(error) from None
        else:
            pending.popleft()
            return results
        waiting()


def _failure(error: Exception) -> Exception:
    # Another error's text could quote what the task held.
    if isinstance(error, BackendError):
        return error
    return WorkerError(
        f"a worker failed with {type(error).__name__}. Check that its pool or scheduler is still "
        "running, and that it has enough memory and this version of blindchi, or run without "
        "workers by --jobs 1"
    )
