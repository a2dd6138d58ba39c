"""Two-party χ² feature selection under additively homomorphic encryption. See docs/python.md.

Names are imported on first use, so that the command line's `--help` answers at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from blindchi._api import Server, accept, demo, offer, run, score, serve, step
    from blindchi._errors import Notice, PeerError, UsageError
    from blindchi._features import Feature
    from blindchi._fit import compatibility
    from blindchi._inspection import Inspection, inspect
    from blindchi._results import Result
    from blindchi._session.mailbox import Step
    from blindchi._settings import Options
    from blindchi._teaching.explanation import explain

__version__ = "0.1.0"
__all__ = [
    "Feature",
    "Inspection",
    "Notice",
    "Options",
    "PeerError",
    "Result",
    "Server",
    "Step",
    "UsageError",
    "accept",
    "compatibility",
    "demo",
    "explain",
    "inspect",
    "offer",
    "run",
    "score",
    "serve",
    "step",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'blindchi' has no attribute {name!r}")
        homes = "_errors", "_api", "_results", "_fit", "_inspection", "_teaching.explanation"
        modules = (import_module(f"blindchi.{home}") for home in homes)
        return next(vars(module)[name] for module in modules if name in vars(module))

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
