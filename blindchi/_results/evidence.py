"""Weights of evidence: what a table of counts with two classes says of each level."""

import math

from blindchi._results.feature import Counts

_IN_AN_EMPTY_CELL = 0.5


def weights_of_evidence(counts: Counts) -> list[float | None]:
    """ln(its share of the second class / its share of the first), or None if it has no rows."""
    return [shares and math.log(shares[1] / shares[0]) for shares in _shares(counts)]


def information_value(counts: Counts) -> float:
    occurring = filter(None, _shares(counts))
    return sum((second - first) * math.log(second / first) for first, second in occurring)


def classes_present(counts: Counts) -> list[int]:
    """Under psi, a class may have no row among those that both have."""
    return [k for k, own in enumerate(zip(*counts, strict=True)) if any(own)]


def in_classes_present(counts: Counts) -> Counts:
    present = classes_present(counts)
    return tuple(tuple(level[k] for k in present) for level in counts)


def _shares(counts: Counts) -> list[tuple[float, float] | None]:
    """A level that lacks one class gets half a row of each, or its weight would be infinite."""
    counts = in_classes_present(counts)
    firsts, seconds = map(sum, zip(*counts, strict=True))
    shares: list[tuple[float, float] | None] = []
    for first, second in counts:
        added = 0 if first and second else _IN_AN_EMPTY_CELL
        own = (first + added) / firsts, (second + added) / seconds
        shares.append(own if first or second else None)
    return shares
