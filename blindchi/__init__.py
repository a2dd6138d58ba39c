"""Two-party χ² feature selection under additively homomorphic encryption. See docs/python.md.

Names are imported on first use, so that the command line's `--help` answers at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from blindchi._api.auditing import audit
    from blindchi._api.by_files import accept, offer, step
    from blindchi._api.inspection import Inspection, inspect
    from blindchi._api.link import Server, score, serve
    from blindchi._api.privacy import ledger, noise
    from blindchi._api.scoring import demo, run
    from blindchi._base.errors import Notice, PeerError, UsageError
    from blindchi._privacy.ledger import Ledger
    from blindchi._results.feature import Feature
    from blindchi._results.result import Result
    from blindchi._scoring.by_files import Step
    from blindchi._scoring.compatibility import compatibility
    from blindchi._scoring.options import Options
    from blindchi._teaching.course import course
    from blindchi._teaching.examples import examples
    from blindchi._teaching.explain import explain
    from blindchi._teaching.playing import host, play
    from blindchi._teaching.transcript import Play

__version__ = "0.1.0"
__all__ = [
    "Feature",
    "Inspection",
    "Ledger",
    "Notice",
    "Options",
    "PeerError",
    "Play",
    "Result",
    "Server",
    "Step",
    "UsageError",
    "accept",
    "audit",
    "compatibility",
    "course",
    "demo",
    "examples",
    "explain",
    "host",
    "inspect",
    "ledger",
    "noise",
    "offer",
    "play",
    "run",
    "score",
    "serve",
    "step",
]

_MODULES = {
    "Feature": "_results.feature",
    "Inspection": "_api.inspection",
    "Ledger": "_privacy.ledger",
    "Notice": "_base.errors",
    "Options": "_scoring.options",
    "PeerError": "_base.errors",
    "Play": "_teaching.transcript",
    "Result": "_results.result",
    "Server": "_api.link",
    "Step": "_scoring.by_files",
    "UsageError": "_base.errors",
    "accept": "_api.by_files",
    "audit": "_api.auditing",
    "compatibility": "_scoring.compatibility",
    "course": "_teaching.course",
    "demo": "_api.scoring",
    "examples": "_teaching.examples",
    "explain": "_teaching.explain",
    "host": "_teaching.playing",
    "inspect": "_api.inspection",
    "ledger": "_api.privacy",
    "noise": "_api.privacy",
    "offer": "_api.by_files",
    "play": "_teaching.playing",
    "run": "_api.scoring",
    "score": "_api.link",
    "serve": "_api.link",
    "step": "_api.by_files",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'blindchi' has no attribute {name!r}")
        return getattr(import_module(f"blindchi.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
