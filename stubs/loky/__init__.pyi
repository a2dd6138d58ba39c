from collections.abc import Callable
from concurrent.futures import Executor

class ProcessPoolExecutor(Executor):
    def __init__(
        self,
        max_workers: int,
        *,
        context: object,
        initializer: Callable[..., None],
        initargs: tuple[object, ...],
        env: dict[str, str],
    ) -> None: ...
    def shutdown(
        self, wait: bool = ..., *, cancel_futures: bool = ..., kill_workers: bool = ...
    ) -> None: ...

def cpu_count() -> int: ...
