"""What Felix offers of his coded columns: crosses of them, and noised or partial copies."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import attrs
import numpy as np

from blindchi._base.errors import UsageError, Weight, notify
from blindchi._base.limits import MAX_BINS, MAX_COLUMNS, MAX_VALUES
from blindchi._base.text import listing
from blindchi._tables.coding.column import Column
from blindchi._tables.coding.options import DeclaredLevels
from blindchi._tables.distinct import Indices, by_counting
from blindchi._tables.table import Rows
from blindchi._tables.variant import (
    LEAST_EPSILON,
    MOST_EPSILON,
    ColumnVariant,
    epsilon_spent,
    exactly,
    plain,
)
from blindchi.backends.sampling.randomised_response import random_ranks, randomised_response


@attrs.frozen(kw_only=True)
class Offering:
    """Felix's choices of --epsilon, --fraction, --cross, --withhold-clean and --levels."""

    epsilons: Sequence[float] = ()
    fractions: Sequence[float] = ()
    crosses: Sequence[Sequence[str]] = ()
    withhold_clean: bool = False
    fixed: Mapping[str, DeclaredLevels] = attrs.field(factory=dict)

    def check(self) -> None:
        if not all(LEAST_EPSILON <= epsilon <= MOST_EPSILON for epsilon in self.epsilons):
            raise UsageError(f"--epsilon must be from {LEAST_EPSILON} to {MOST_EPSILON}.")
        if not all(0 < fraction < 1 for fraction in self.fractions):
            raise UsageError(
                "--fraction must be above 0 and below 1, as in 0.1 for a tenth of the rows."
            )
        if self.withhold_clean and not (self.epsilons or self.fractions):
            raise UsageError(
                "--withhold-clean would leave nothing to offer. Add --epsilon or --fraction."
            )
        for names in self.crosses:
            if len(names) < 2 or len(set(names)) < len(names):
                raise UsageError(
                    "Each --cross takes two or more different columns, as in a,b "
                    'or, in Python, [("a", "b")].'
                )

    def variants(self, column: str) -> list[ColumnVariant]:
        """What is offered of one column: each ε with each fraction."""
        return [
            ColumnVariant(column, epsilon, fraction)
            for epsilon in self._choices(self.epsilons)
            for fraction in self._choices(self.fractions)
        ]

    def is_fixed(self, name: str) -> bool:
        """Whether the levels of this column or cross are set in advance."""
        parts = next((names for names in self.crosses if cross_name(names) == name), [name])
        return all(part in self.fixed for part in parts)

    def build(self, features: Sequence[Column], coded: Mapping[str, Column]) -> list[Column]:
        """Every variant of the features and of the crosses, whose parts are found in `coded`."""
        crosses = [_cross(names, coded) for names in self.crosses]
        columns = [*features, *crosses]
        rows = len(columns[0].codes)
        self._check_names_and_size(columns, rows)
        if None in self._choices(self.epsilons):
            _note_empty_levels(columns)
        if not (self.epsilons or self.fractions):
            return columns
        # The same rows are sold of every column, and a larger share includes a smaller.
        ranks = random_ranks(rows if self.fractions else 0)
        return [copy for column in columns for copy in self._copies(column, ranks)]

    def report_cost(self, variants: Sequence[ColumnVariant], sources: Sequence[str]) -> None:
        """Tell Felix what ε the variants spend, and what they leave unprotected.

        `sources` are the table's columns from which they are made.
        """
        used = {variant.column for variant in variants}.union(*self.crosses)
        inferred = listing(name for name in sources if name in used and name not in self.fixed)
        spent = epsilon_spent(variants)
        if not spent:
            if self.withhold_clean and inferred:
                notify(
                    f"the levels of {inferred} come from all rows, the withheld ones too (--levels)"
                )
            return
        sentences = [f"Felix spends ε = {plain(spent)} on each row, and ε adds up over runs"]
        if not self.withhold_clean:
            sentences.append(
                "It bounds nothing while the clean columns are offered too (--withhold-clean)"
            )
        if inferred:
            sentences.append(
                f"It does not cover the levels of {inferred}, which come from the data (--levels)"
            )
        notify(". ".join(sentences))

    def _choices(self, amounts: Sequence[float]) -> list[float | None]:
        """The ε values or fractions on offer. None stands for no noise, or for all the rows."""
        if self.withhold_clean and amounts:
            return list(amounts)
        return [*amounts, None]

    def _check_names_and_size(self, columns: Sequence[Column], rows: int) -> None:
        names = Counter(
            str(variant) for column in columns for variant in self.variants(column.name)
        )
        if repeated := [name for name, times in names.items() if times > 1]:
            raise UsageError(
                f"two columns would be called {listing(repeated)}. Rename or drop one."
            )
        if len(names) > MAX_COLUMNS or len(names) * rows > MAX_VALUES:
            raise UsageError(
                f"with its copies and crosses, the offer is over the limit of {MAX_COLUMNS:,} "
                f"columns or {MAX_VALUES:,} values. Choose some with --columns."
            )

    def _copies(self, column: Column, ranks: Rows) -> Iterator[Column]:
        # Noise is drawn once for each ε, so that its partial copies spend nothing more.
        noised = {
            epsilon: randomised_response(column.codes, column.levels, exactly(epsilon))
            for epsilon in self.epsilons
        }
        for variant in self.variants(column.name):
            copy = column
            if variant.epsilon is not None:
                copy = attrs.evolve(copy, codes=noised[variant.epsilon], epsilon=variant.epsilon)
            if variant.fraction is not None:
                copy = _partial_copy(copy, variant.fraction, ranks)
            yield copy


def cross_name(names: Sequence[str]) -> str:
    return " × ".join(names)


def _partial_copy(column: Column, fraction: float, ranks: Rows) -> Column:
    """Keep that fraction of the rows, those of lowest rank, and make the others missing."""
    missing_level = column.levels - 1 if column.last_is_missing else column.levels
    rows_sold = math.ceil(exactly(fraction) * len(ranks))
    codes = column.codes.astype(np.min_scalar_type(missing_level))
    codes[ranks >= rows_sold] = missing_level
    return attrs.evolve(
        column,
        codes=codes,
        levels=missing_level + 1,
        missing=int(np.count_nonzero(codes == missing_level)),
        fraction=fraction,
    )


def _note_empty_levels(columns: Sequence[Column]) -> None:
    names = [column.name for column in columns if column.fixed and _has_empty_level(column)]
    if names:
        notify(
            f"--levels gives {listing(names)} a level that no row has. It still counts in dof, so "
            "scores of the clean values are too cautious",
            Weight.DECIDED,
        )


def _has_empty_level(column: Column) -> bool:
    return not np.bincount(column.codes, minlength=column.levels).all()


def _cross(names: Sequence[str], coded: Mapping[str, Column]) -> Column:
    """A level for each combination that occurs, or for every one if all the parts are fixed."""
    if skipped := [name for name in names if name not in coded]:
        raise UsageError(
            f"--cross needs {listing(skipped)}, which cannot be scored. "
            "Take it out, or name it in --categorical."
        )
    parts = [coded[name] for name in names]
    fixed = all(part.fixed for part in parts)
    codes: Indices = np.zeros(1, np.int64)  # Broadcast to every row by the first part.
    levels = 1
    for part in parts:
        codes = codes * part.levels + part.codes
        levels *= part.levels
        if not fixed:
            occurring, _, codes = by_counting(codes)
            levels = len(occurring)
        if levels > MAX_BINS:
            raise UsageError(
                f"{cross_name(names)!r} is over the limit of {MAX_BINS} levels. "
                "Cross fewer columns, or use fewer --bins."
            )
    return Column(cross_name(names), codes.astype(np.uint8), levels, kind="cross", fixed=fixed)
