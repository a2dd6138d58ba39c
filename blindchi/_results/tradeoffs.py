"""A column's utility against its noise, or against the share of it that is sold."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import attrs

from blindchi._base.text import printable
from blindchi._results.feature import CONFIDENCE_LEVELS, Feature, percent
from blindchi._results.findings import Findings
from blindchi._tables.variant import ColumnVariant, plain

_UNRESTRICTED = math.inf
"""The amount that stands for no noise, or for all the rows, so that they come last."""


class Utility(NamedTuple):
    """A measure of a column: its length in a chart, from 0 to 1, and its text in a table."""

    length: float
    text: str


@attrs.frozen(kw_only=True)
class Tradeoff:
    """A row for each column, and a step for each ε or fraction."""

    heading: str
    measure: str
    is_of_noise: bool
    steps: list[str]
    rows: dict[str, list[Feature | None]]
    """The best column first. A copy that was not chosen leaves a gap."""


class _Axis(NamedTuple):
    attribute: str
    """The attribute of a Feature that varies along it."""
    heading: str
    unrestricted: str
    """The label of the step at which nothing is held back."""

    def label(self, amount: float) -> str:
        return self.unrestricted if amount == _UNRESTRICTED else f"{self.attribute} {plain(amount)}"


_AXES = (
    _Axis("epsilon", heading="Utility against privacy", unrestricted="clean"),
    _Axis("fraction", heading="Utility against rows sold", unrestricted="all"),
)


def tradeoffs(found: Findings) -> Iterator[Tradeoff]:
    """A trade-off for ε if any feature is noised, and one for the fraction if any is partial."""
    for axis in _AXES:
        if not any(getattr(feature, axis.attribute) for feature in found.features):
            continue
        series = _series_along(axis, [own for copies in found.by_column for own in copies])
        amounts = sorted({amount for points in series.values() for amount in points})
        yield Tradeoff(
            heading=axis.heading,
            measure=found.measure,
            is_of_noise=axis.attribute == "epsilon",
            steps=[axis.label(amount) for amount in amounts],
            rows={
                printable(name): [points.get(amount) for amount in amounts]
                for name, points in series.items()
            },
        )


def utility(feature: Feature) -> Utility:
    """The best measure of a column that the protocol has revealed."""
    if feature.effect_size is not None:  # By V, noise with many levels would beat a weak column.
        return Utility(feature.effect_size, f"{feature.effect_size:.3f}")
    if (least := feature.cramers_v_at_least) is not None:
        return Utility(least, plain(least) if least else "-")
    reached = confidence_utility(feature.confidence)
    if feature.confidence and feature.cannot_tell:  # "99.9%" would read as a verdict.
        return reached._replace(text=f"p <= {1 - feature.confidence:.3g}")
    return reached


def confidence_utility(confidence: float | None) -> Utility:
    """Confidence levels crowd near 1, so each is plotted one step beyond the last."""
    if not confidence:
        return Utility(0, "-")
    reached = sum(1 for level in CONFIDENCE_LEVELS if level <= confidence)
    return Utility(reached / len(CONFIDENCE_LEVELS), percent(confidence))


def _series_along(axis: _Axis, features: Sequence[Feature]) -> dict[str, dict[float, Feature]]:
    """Group the features that differ only along this axis. Each group has a feature by amount."""
    series: dict[str, dict[float, Feature]] = {}
    for feature in features:
        amounts = {"epsilon": feature.epsilon, "fraction": feature.fraction}
        amount = amounts.pop(axis.attribute) or _UNRESTRICTED
        name = str(ColumnVariant(feature.column, **amounts))
        series.setdefault(name, {})[amount] = feature
    return series
