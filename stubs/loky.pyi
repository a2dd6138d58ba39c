from collections.abc import Callable
from concurrent.futures import Future
from typing import ParamSpec, TypeVar

_P = ParamSpec("_P")
_T = TypeVar("_T")

class ProcessPoolExecutor:
    def __init__(
        self, max_workers: int, *, initializer: Callable[..., None], initargs: tuple[object, ...]
    ) -> None: ...
    def submit(self, fn: Callable[_P, _T], /, *args: _P.args, **kw: _P.kwargs) -> Future[_T]: ...
    def shutdown(self, *, kill_workers: bool) -> None: ...

def cpu_count() -> int: ...
