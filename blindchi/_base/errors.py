"""What the application refuses, and what it points out. Neither ever quotes a row."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from blindchi.backends import BackendError, DecryptionError, InvalidCiphertextError, InvalidKeyError
from blindchi.engine import EngineError, MessageError, StepError


class UsageError(Exception):
    """A file or an option is unusable. The text names the cause and the fix."""


class PeerError(Exception):
    """The other side, or the link to it, failed."""


class PeerFault(EngineError):
    """The base of a transport's errors that are none of this side's doing."""


class Notice(UserWarning):
    """Something was decided for the user, or deserves their attention."""


_CAUSED_BY_A_PEER = (
    MessageError,
    PeerFault,
    InvalidKeyError,
    InvalidCiphertextError,
    DecryptionError,
    StepError,
)


@contextmanager
def translated(*, remote: bool) -> Iterator[None]:
    """Sort the lower layers' errors into UsageError and PeerError."""
    try:
        yield
    except (EngineError, BackendError) as error:
        if remote and isinstance(error, _CAUSED_BY_A_PEER):
            raise PeerError(f"{error}.") from error
        raise UsageError(f"{error}.") from error


def refuse(*faults: tuple[bool, str]) -> None:
    """Raise the first of these that is found."""
    for found, text in faults:
        if found:
            raise UsageError(text)


def notify(text: str) -> None:
    warnings.warn(text, Notice, stacklevel=2)
