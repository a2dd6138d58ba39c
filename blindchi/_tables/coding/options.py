"""The user's options for turning values into levels."""

from collections.abc import Collection, Sequence
from typing import TypedDict

import attrs

from blindchi._base.limits import MAX_TEXT_LEVELS

ORDERS = ("dmy", "mdy", "ymd")
"""The orders in which day, month and year may be written."""


class DeclaredLevels(TypedDict, total=False):
    """One column's entry in --levels, as text, so that it can be saved with a run.

    It has either `levels` or `cuts`.
    """

    levels: list[str]
    cuts: list[str]
    """The largest value in each bin but the last."""
    other: bool
    """Whether there is one more level, for the values that fit none."""


@attrs.frozen
class Missing:
    """The usual spellings, with --missing and without --not-missing."""

    added: Sequence[str] = ()
    kept: Sequence[str] = ()

    @property
    def columns_named(self) -> list[str]:
        entries = (entry.rpartition("=") for entry in (*self.added, *self.kept))
        return [column for column, _, value in entries if column and value]

    def in_column(self, name: str) -> "Missing":
        """An entry such as "age=99" is for that column alone."""

        def values(entries: Sequence[str]) -> list[str]:
            return [entry.removeprefix(f"{name}=").lower() for entry in entries]

        return Missing(values(self.added), values(self.kept))


@attrs.frozen(kw_only=True)
class CodingOptions:
    bins: int | None = 10
    """The most levels for numbers and dates. None never cuts them."""
    keep_case: bool = False
    decimal: str | None = None
    dates: str | None = None
    missing: Missing = attrs.field(factory=Missing)
    categorical: Collection[str] = ()
    ordered: Collection[str] = ()
    pooled: Collection[str] = ()
    """Columns whose rarest levels are pooled, if they have too many."""
    threads: int = 1
    most_levels: int = MAX_TEXT_LEVELS
