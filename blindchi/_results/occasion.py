"""Where a result came from."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import attrs


@attrs.frozen(kw_only=True)
class Occasion:
    """What one side knows of a run besides its result. None of it is sent."""

    day: date | None = None
    label: str | None = None
    class_names: tuple[str, ...] = ()
    """In the order of a table of counts."""
    given: tuple[str, ...] = ()
    baseline: tuple[str, ...] = ()
    carols_file: str | None = None
    felixs_file: str | None = None
    not_chosen: int = 0
    """How many of the columns on offer Carol left out."""
    skipped: tuple[str, ...] = ()
    """Felix's columns that could not be scored. Carol knows them only if she holds both tables."""
    inputs: Sequence[Path] = attrs.field(default=(), repr=False)
    """The files that the run read, which saving its result must not harm. They are not saved."""
