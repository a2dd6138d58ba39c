"""A column's worth against its noise, or against the share of it that is sold."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import attrs

from blindchi._base.text import printable
from blindchi._results.feature import CONFIDENCE_LEVELS, Feature
from blindchi._tables.variant import ColumnVariant, plain

PLOTTED = 6


class Utility(NamedTuple):
    height: float
    text: str


@attrs.frozen(kw_only=True)
class Tradeoff:
    heading: str
    measure: str
    steps: list[str]
    rows: dict[str, list[Utility | None]]
    """The best column first. A copy that was not chosen leaves a gap."""
    ticks: list[Utility]


def tradeoffs(features: Sequence[Feature]) -> Iterator[Tradeoff]:
    for axis, heading, whole in [("epsilon", "privacy", "clean"), ("fraction", "rows sold", "all")]:
        cells: dict[str, dict[float, Utility]] = {}
        for feature in features:
            rest = {"epsilon": feature.epsilon, "fraction": feature.fraction}
            step = rest.pop(axis) or math.inf
            cells.setdefault(str(ColumnVariant(feature.column, **rest)), {})[step] = worth(feature)
        steps = sorted({step for row in cells.values() for step in row})
        if steps and steps != [math.inf]:
            measure, ticks = _scale(features)
            yield Tradeoff(
                heading=f"Utility against {heading}",
                measure=measure,
                steps=[whole if step == math.inf else f"{axis} {plain(step)}" for step in steps],
                rows={printable(name): [*map(row.get, steps)] for name, row in cells.items()},
                ticks=ticks,
            )


def worth(feature: Feature) -> Utility:
    """The best measure of a column that the protocol has revealed."""
    if feature.cramers_v is not None:
        return Utility(feature.cramers_v, f"{feature.cramers_v:.3f}")
    if (least := feature.cramers_v_at_least) is not None:
        return Utility(least, plain(least) if least else "-")
    return _confidence(feature.confidence)


def _confidence(level: float | None) -> Utility:
    rung = sum(other <= (level or 0) for other in CONFIDENCE_LEVELS)
    return Utility(rung, f"{100 * level:g}%" if level else "-")


def _scale(features: Sequence[Feature]) -> tuple[str, list[Utility]]:
    exact = features[0].cramers_v is not None
    if not exact and features[0].cramers_v_at_least is None:
        return "confidence", [*map(_confidence, [None, *CONFIDENCE_LEVELS])]
    top = max(worth(feature).height for feature in features)
    step = next((s for s in (0.002, 0.005, 0.01, 0.02, 0.05, 0.1) if 5 * s >= top), 0.2)
    heights = [k * step for k in range(1 + max(1, math.ceil(top / step)))]
    return "Cramer's V" + ", at least" * (not exact), [Utility(h, f"{h:g}") for h in heights]
