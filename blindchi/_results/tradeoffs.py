"""A column's utility against its noise, or against the share of it that is sold."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import attrs

from blindchi._base.text import printable
from blindchi._results.feature import CONFIDENCE_LEVELS, Feature, percent
from blindchi._tables.variant import ColumnVariant, plain

PLOTTED = 6
"""The most columns in one plot."""

_UNRESTRICTED = math.inf
"""The amount that stands for no noise, or for all the rows, so that they come last."""
_TICK_SPACINGS = (0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2)
_MAX_TICK_GAPS = 5


class Utility(NamedTuple):
    """A measure of a column: its height in a plot, and its text in a table."""

    height: float
    text: str
    feature: Feature | None = None


@attrs.frozen(kw_only=True)
class Tradeoff:
    """One table and its plot: a row for each column, and a step for each ε or fraction."""

    heading: str
    measure: str
    steps: list[str]
    rows: dict[str, list[Utility | None]]
    """The best column first. A copy that was not chosen leaves a gap."""
    ticks: list[Utility]


class _Axis(NamedTuple):
    attribute: str
    """The attribute of a Feature that varies along it."""
    heading: str
    unrestricted: str
    """The label of the step at which nothing is held back."""

    def label(self, amount: float) -> str:
        return self.unrestricted if amount == _UNRESTRICTED else f"{self.attribute} {plain(amount)}"


class _Scale(NamedTuple):
    measure: str
    ticks: list[Utility]


_AXES = (
    _Axis("epsilon", heading="Utility against privacy", unrestricted="clean"),
    _Axis("fraction", heading="Utility against rows sold", unrestricted="all"),
)


def tradeoffs(features: Sequence[Feature], least_height: float = 0) -> Iterator[Tradeoff]:
    """A trade-off for ε if any feature is noised, and one for the fraction if any is partial."""
    for axis in _AXES:
        if not any(getattr(feature, axis.attribute) for feature in features):
            continue
        series = _series_along(axis, features)
        amounts = sorted({amount for points in series.values() for amount in points})
        scale = _scale(features, least_height)
        yield Tradeoff(
            heading=axis.heading,
            measure=scale.measure,
            steps=[axis.label(amount) for amount in amounts],
            rows={
                printable(name): [points.get(amount) for amount in amounts]
                for name, points in series.items()
            },
            ticks=scale.ticks,
        )


def utility(feature: Feature) -> Utility:
    """The best measure of a column that the protocol has revealed."""
    if feature.effect_size is not None:  # By V, noise with many levels would beat a weak column.
        return Utility(feature.effect_size, f"{feature.effect_size:.3f}")
    if feature.cramers_v is not None:
        return Utility(feature.cramers_v, f"{feature.cramers_v:.3f}")
    if (least := feature.cramers_v_at_least) is not None:
        return Utility(least, plain(least) if least else "-")
    return _confidence_utility(feature.confidence)


def _series_along(axis: _Axis, features: Sequence[Feature]) -> dict[str, dict[float, Utility]]:
    """Group the features that differ only along this axis. Each group has a utility by amount."""
    series: dict[str, dict[float, Utility]] = {}
    for feature in features:
        amounts = {"epsilon": feature.epsilon, "fraction": feature.fraction}
        amount = amounts.pop(axis.attribute) or _UNRESTRICTED
        name = str(ColumnVariant(feature.column, **amounts))
        series.setdefault(name, {})[amount] = utility(feature)._replace(feature=feature)
    return series


def _confidence_utility(confidence: float | None) -> Utility:
    """Confidence levels crowd near 1, so each is plotted one step above the last."""
    if not confidence:
        return Utility(0, "-")
    reached = sum(1 for level in CONFIDENCE_LEVELS if level <= confidence)
    return Utility(reached, percent(confidence))


def _scale(features: Sequence[Feature], least_height: float) -> _Scale:
    first = features[0]  # A protocol reveals the same measure of every column.
    if first.effect_size is not None:
        return _Scale("effect", _cramers_v_ticks(features, least_height))
    if first.cramers_v is not None:
        return _Scale("Cramer's V", _cramers_v_ticks(features, least_height))
    if first.cramers_v_at_least is not None:
        return _Scale("Cramer's V, at least", _cramers_v_ticks(features))
    ticks = [_confidence_utility(level) for level in (None, *CONFIDENCE_LEVELS)]
    return _Scale("confidence", ticks)


def _cramers_v_ticks(features: Sequence[Feature], least: float = 0) -> list[Utility]:
    """Round values from 0 to the highest feature or just beyond."""
    highest = max(least, *(utility(feature).height for feature in features))
    wide_enough = [spacing for spacing in _TICK_SPACINGS if _MAX_TICK_GAPS * spacing >= highest]
    spacing = min(wide_enough, default=_TICK_SPACINGS[-1])
    gaps = max(1, math.ceil(highest / spacing))
    heights = [k * spacing for k in range(gaps + 1)]
    return [Utility(height, f"{height:g}") for height in heights]
