"""Which columns are significant. This is the one rule that every output goes by."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from blindchi._results import tails
from blindchi._results.adjusting import benjamini_hochberg, holm
from blindchi._results.feature import (
    CONFIDENCE_LEVELS,
    Feature,
    amended,
    largest_chi2,
    log_p_of,
    threshold_reached,
)

SIGNIFICANCE = 0.05

TOO_FEW_ROWS = (
    "it has a value with too few rows for this label. Try more rows, or fewer --bins or classes"
)
ONLY_IN_RARE_VALUES = (
    "all that stands out is in its rare values, where a few rows could fake it. Try more rows"
)
HIDDEN_BY_NOISE = (
    "under this noise, a value could have too few rows for this label. Try more rows, or a "
    "smaller --epsilon"
)
LOST_IN_NOISE = (
    "the noise could hide a link. Try more rows, or ask Felix to offer fewer columns or to --spend "
    "more"
)
HIDDEN_BY_THRESHOLDS = (
    "with a class this rare, one rare value could reach any threshold by chance. Try another "
    "--protocol, which shows whether it has one"
)
MAY_ONLY_VARY_MORE = (
    "the label has long tails, and may only vary more in one of its rarer values. Try the "
    "logarithm of the label, or classes"
)
TOO_COARSE = (
    "it reaches a threshold that chance could reach too, among so many columns. Try fewer "
    "--columns, a higher --ladder, or another --protocol"
)


class Evidence(NamedTuple):
    """What can be said of a column's own p."""

    log_p: float
    """Of a p that can be trusted."""
    hopeful_p: float | None = None
    """If the true p could be smaller: how small. 0 if nothing could have been shown."""
    obstacle: str | None = None
    """Why it could."""


def decided(
    features: Sequence[Feature], evidence: Sequence[Evidence], tests: int = 0
) -> tuple[Feature, ...]:
    """With their verdicts, and the surest first. `tests` counts any that are not given, too."""
    tests = tests or len(features)
    # Thresholds stop at p = 0.001, with which Holm's method would pass none of over 50 columns.
    adjust = benjamini_hochberg if any(own.chi2 is None for own in features) else holm
    pairs = sorted(zip(features, evidence, strict=True), key=lambda pair: _rank(*pair))
    cautious = [_p_of(*pair) for pair in pairs]
    hopeful = [
        p if own.hopeful_p is None else min(p, own.hopeful_p)
        for (_, own), p in zip(pairs, cautious, strict=True)
    ]
    deciding = adjust(cautious, tests)
    at_best = adjust(hopeful, tests)
    verdicts = []
    for place, (feature, own) in enumerate(pairs):
        is_significant = _passes(deciding[place])
        is_open = not is_significant and _passes(at_best[place])
        verdicts.append(
            amended(
                feature,
                significant=is_significant,
                cannot_tell=own.obstacle if is_open else None,
                p_cautious=cautious[place],
                p_deciding=deciding[place],
            )
        )
    return tuple(sorted(verdicts, key=lambda own: not own.significant))


def decided_afterwards(
    features: Sequence[Feature], *, classes: int, rows: int, tests: int
) -> tuple[Feature, ...]:
    """For a result that was saved without verdicts, and so without the sizes of its levels."""
    evidence = [
        Evidence(0, 0, TOO_FEW_ROWS) if own.unreliable else as_revealed(own, classes, rows)
        for own in features
    ]
    return decided(features, evidence, max(tests, len(features)))


def as_revealed(feature: Feature, classes: int, rows: int) -> Evidence:
    """For a column whose levels all have rows enough."""
    if feature.chi2 is not None:
        return Evidence(log_p_of(feature))
    if feature.confidence:
        beyond = (level for level in CONFIDENCE_LEVELS if level > feature.confidence)
        return Evidence(math.log(1 - feature.confidence), 1 - next(beyond, 1), TOO_COARSE)
    if feature.cramers_v_at_least:
        return Evidence(tails.log_p(least_chi2(feature, classes, rows), feature.dof), 0, TOO_COARSE)
    return Evidence(0)


def least_chi2(feature: Feature, classes: int, rows: int) -> float:
    """Its χ², or what the thresholds that it reached vouch for."""
    if feature.chi2 is not None:
        return feature.chi2
    if feature.confidence:
        return tails.critical_value(feature.confidence, feature.dof)
    return (feature.cramers_v_at_least or 0) ** 2 * largest_chi2(feature.levels, classes, rows)


def verdict(feature: Feature) -> str:
    if feature.significant:
        return "yes"
    return "cannot tell" if feature.cannot_tell else "no"


def _rank(feature: Feature, evidence: Evidence) -> tuple[float, float]:
    if feature.chi2 is None:
        return -threshold_reached(feature), 0  # Columns that reach the same one are not ranked.
    # By p as read, unless that is below even the square of the p that can be trusted.
    as_read = log_p_of(feature)
    return max(as_read, 2 * evidence.log_p), as_read


def _p_of(feature: Feature, evidence: Evidence) -> float:
    if feature.p_value is not None and evidence.log_p == log_p_of(feature):
        return feature.p_value  # To the last digit.
    return math.exp(evidence.log_p)


def _passes(p: float) -> bool:
    return round(p, 12) <= SIGNIFICANCE  # As a float, 1 − 0.95 is just above 0.05.
