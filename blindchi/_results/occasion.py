"""Where a result came from."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import attrs


@attrs.frozen(kw_only=True)
class Occasion:
    """What one side knows of a run besides its result. It is neither sent nor saved as JSON."""

    day: date | None = None
    label: str | None = None
    given: Sequence[str] = ()
    baseline: Sequence[str] = ()
    carols_file: str | None = None
    felixs_file: str | None = None
    inputs: Sequence[Path] = attrs.field(default=(), repr=False)
    """The files that the run read, which saving its result must not harm."""
