"""What the application refuses, and what it points out. Neither ever quotes a row."""

import difflib
import warnings
from collections.abc import Iterable


class UsageError(Exception):
    """A file or an option is unusable. The text names the cause and the fix."""


class Notice(UserWarning):
    """Something was decided for the user, or deserves their attention."""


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
    return f"{number:,} {noun}" + ("" if number == 1 else "es" if noun.endswith("s") else "s")
