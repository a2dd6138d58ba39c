"""Where a side's heavy work runs: its own cores, its own Dask cluster, or its caller's executor."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any, ParamSpec, Self, TypeVar

from blindchi._base import arguments
from blindchi._base.errors import UsageError, notify
from blindchi._workers.cores import cores
from blindchi.engine.parallel.tasks import Work, Workers

P = ParamSpec("P")
T = TypeVar("T")

_BEFORE_PROCESSES = 4
"""Tasks that take about as long as starting processes does."""


class WorkerPool:
    """Starts no thread or process before there is work for it, and ends all that it starts."""

    def __init__(
        self, jobs: int | None = None, dask: str | None = None, executor: Executor | None = None
    ) -> None:
        if jobs is not None:
            jobs = _checked_jobs(jobs)
        if dask is not None:
            arguments.text("dask", dask)
        if executor is not None:
            checked_executor("executor", executor)
        if dask is not None and executor is not None:
            raise UsageError("Give either a Dask address or an executor.")
        self._stack = ExitStack()
        self._pools: dict[str, Executor] = {}
        if dask is not None:
            from blindchi._workers.dask import connected

            executor, threads = self._stack.enter_context(connected(dask))
            jobs = jobs or threads
        self._executor = executor
        self._jobs = jobs

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def workers(self, *kinds: str | None) -> Workers:
        """For work that wants threads or processes. Processes do for both."""
        jobs = self._jobs = self._jobs or cores()
        if self._executor or jobs == 1:
            return Workers(self._executor, jobs)
        kind = "processes" if "processes" in kinds else "threads"
        if kind not in self._pools:
            pool = _Processes(jobs) if kind == "processes" else ThreadPoolExecutor(jobs)
            self._stack.callback(pool.shutdown, cancel_futures=True)
            self._pools[kind] = pool
        return Workers(self._pools[kind], jobs)

    def run_long_tasks(self, works: Sequence[Work[T]]) -> Iterator[T]:
        """Each is worth a process. All are handed over at once, so a slow one holds up none."""
        jobs = min(self._jobs or cores(), len(works))
        pool = self._stack.enter_context(_Processes(jobs, own_tasks=0)) if jobs > 1 else None
        return Workers(pool, len(works)).run(works, lambda: None)


def checked_executor(name: str, value: Any) -> Any:
    if isinstance(value, type) or not hasattr(value, "submit"):
        raise arguments.wrong_type(name, "a concurrent.futures.Executor", value)
    return value


def _checked_jobs(value: object) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    jobs = arguments.whole("jobs", value)
    if not 1 <= jobs <= 4096:
        raise UsageError("--jobs must be from 1 to 4,096.")
    return jobs


class _Processes(Executor):
    """Runs its first few tasks itself, so that a small job starts nothing."""

    def __init__(self, jobs: int, own_tasks: int = _BEFORE_PROCESSES) -> None:
        self._jobs = jobs
        self._own_tasks = own_tasks
        self._tasks = 0
        self._pool: Executor | None = None
        self._stack = ExitStack()

    def submit(self, fn: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        self._tasks += 1
        if self._tasks == self._own_tasks + 1:
            from blindchi._workers.processes import started

            try:
                self._pool = started(self._jobs, until=self._stack)
            except (OSError, NotImplementedError):
                notify("worker processes need a writable /dev/shm, so one core does the work")
        if self._pool:
            return self._pool.submit(fn, *args, **kwargs)
        done: Future[T] = Future()
        done.set_result(fn(*args, **kwargs))
        return done

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._stack.close()
