"""What holds of all of a run's scores, and so outlasts any choice among them."""

import math
from collections.abc import Sequence

import attrs

from blindchi._results.feature import Feature
from blindchi._tables.variant import ColumnVariant, epsilon_spent


@attrs.frozen(kw_only=True)
class Overview:
    """A column counts once, however many copies of it were scored."""

    columns: int
    significant: int
    cannot_tell: int
    epsilon: float | None = None
    """The total over the noised copies that were scored."""
    has_clean: bool = True
    """Whether any column was scored without noise."""
    assumed_rows: int | None = None
    """If the sizes of the levels were not disclosed: the rows that each is assumed to have."""

    @classmethod
    def of(cls, features: Sequence[Feature], assumed_rows: int | None = None) -> "Overview":
        columns = fullest(features)
        spent = epsilon_spent(ColumnVariant(own.column, own.epsilon) for own in features)
        return cls(
            columns=len(columns),
            significant=sum(bool(own.significant) for own in columns),
            cannot_tell=sum(bool(own.cannot_tell) for own in columns),
            epsilon=float(spent) or None,
            has_clean=any(own.epsilon is None for own in features),
            assumed_rows=assumed_rows,
        )


def fullest(features: Sequence[Feature]) -> list[Feature]:
    """Each column's least restricted copy, in their order. A lucky one does not speak for it."""
    best: dict[str, Feature] = {}
    for feature in sorted(features, key=how_much_is_given, reverse=True):
        best.setdefault(feature.column, feature)
    return [feature for feature in features if best[feature.column] is feature]


def how_much_is_given(feature: Feature) -> tuple[float, float]:
    return feature.fraction or math.inf, feature.epsilon or math.inf
