"""Runs any protocol on any backend. See docs/architecture.md."""

from blindchi.engine._errors import (
    EngineError,
    ForeignMessageError,
    IncompatibleError,
    InputError,
    InvalidProofError,
    LeakWarning,
    MalformedMessageError,
    MessageError,
    OversizedMessageError,
    ReorderedMessageError,
    ReplayedMessageError,
    StateError,
    StepError,
    TruncatedMessageError,
    WorkerError,
)
from blindchi.engine._exchange import exchange
from blindchi.engine._party import Party, Progress
from blindchi.engine._view import View
from blindchi.engine.plan import Plan

__all__ = [
    "EngineError",
    "ForeignMessageError",
    "IncompatibleError",
    "InputError",
    "InvalidProofError",
    "LeakWarning",
    "MalformedMessageError",
    "MessageError",
    "OversizedMessageError",
    "Party",
    "Plan",
    "Progress",
    "ReorderedMessageError",
    "ReplayedMessageError",
    "StateError",
    "StepError",
    "TruncatedMessageError",
    "View",
    "WorkerError",
    "exchange",
]
