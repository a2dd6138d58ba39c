"""How many of Carol's rows Felix has, and whether those are like the rest."""

from collections.abc import Sequence

import attrs
import numpy as np

from blindchi._tables.coding.column import Codes, Floats
from blindchi._tables.table import Rows


@attrs.frozen(kw_only=True)
class Coverage:
    """What is said of the rest is None if every row matched."""

    rows: int
    matched: int
    rates_matched: dict[str, float] | None = None
    """Each class's share of the matched rows."""
    rates_rest: dict[str, float] | None = None
    mean_matched: float | None = None
    """Of a numeric label."""
    mean_rest: float | None = None


def of_classes(codes: Codes, names: Sequence[str], places: Rows) -> Coverage:
    def rates(own: Codes) -> dict[str, float] | None:
        if not len(own):
            return None
        shares = np.bincount(own, minlength=len(names)) / len(own)
        return dict(zip(names, shares.tolist(), strict=True))

    return Coverage(
        rows=len(codes),
        matched=len(places),
        rates_matched=rates(codes[places]),
        rates_rest=rates(np.delete(codes, places)),
    )


def of_a_number(label: Floats, places: Rows) -> Coverage:
    def mean(own: Floats) -> float | None:
        return float((own / len(own)).sum()) if len(own) else None  # So that no sum overflows.

    return Coverage(
        rows=len(label),
        matched=len(places),
        mean_matched=mean(label[places]),
        mean_rest=mean(np.delete(label, places)),
    )
