"""What the application refuses, and what it points out. Neither ever quotes a row."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from blindchi.backends import BackendError, DecryptionError, InvalidCiphertextError, InvalidKeyError
from blindchi.engine._errors import EngineError, LinkError, MessageError, StepError


class UsageError(Exception):
    """A file or an option is unusable. The text names the cause and the fix."""


class PeerError(Exception):
    """The other side, or the link to it, failed."""


class Notice(UserWarning):
    """Something was decided for the user, or deserves their attention."""


@contextmanager
def translated(*, remote: bool) -> Iterator[None]:
    """Sort the lower layers' errors into the two above."""
    try:
        yield
    except (EngineError, BackendError) as error:
        peers = (MessageError, LinkError, InvalidKeyError, InvalidCiphertextError, DecryptionError)
        if remote and isinstance(error, (*peers, StepError)):
            raise PeerError(f"{error}.") from error
        raise UsageError(f"{error}.") from error


def refuse(*faults: tuple[bool, str]) -> None:
    """Raise the first of these that is found."""
    for text in (text for found, text in faults if found):
        raise UsageError(text)


def notify(text: str) -> None:
    warnings.warn(text, Notice, stacklevel=2)


def suggestion(name: str, known: Iterable[str]) -> str:
    """A hint at the nearest known name, or nothing."""
    folded = {other.casefold(): other for other in known}
    nearest = difflib.get_close_matches(name.casefold(), folded, 1)
    return f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""


def listing(names: Iterable[str], most: int = 5) -> str:
    quoted = [repr(name) for name in names]
    rest = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + (
        "" if number == 1 else "es" if noun.endswith(("s", "sh")) else "s"
    )
