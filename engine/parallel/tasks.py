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
        if self.executor is not None:
            first_two = list(islice(works, 2))
            works = chain(first_two, works)
            if len(first_two) == 2:  # A lone task gains nothing from a worker.
                yield from self._spread(self.executor, works, waiting)
                return
        for work in works:
            yield from work()

    def _spread(
        self, executor: Executor, works: Iterable[Work[T]], waiting: Callable[[], None]
    ) -> Iterator[T]:
        pending: deque[Future[list[T]]] = deque()
        try:
            for work in works:
                pending.append(_submit(executor, work))
                if len(pending) >= 2 * self.jobs:
                    yield from _pop_oldest(pending, waiting)
            while pending:
                yield from _pop_oldest(pending, waiting)
        finally:
            for future in pending:
                future.cancel()


def _submit(executor: Executor, work: Work[T]) -> Future[list[T]]:
    try:
        return executor.submit(Task(work))
    except Exception as error:
        raise _failure(error) from None


def _pop_oldest(pending: deque[Future[list[T]]], waiting: Callable[[], None]) -> list[T]:
    """It stays in the queue until it has a result, so that an interruption cancels it too."""
    while True:
        # Asked first, to tell a task's own TimeoutError from that of the wait.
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
