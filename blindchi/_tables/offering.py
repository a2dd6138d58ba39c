"""What Felix offers of his coded columns: crosses of them, and noised or partial copies."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

import attrs
import numpy as np

from blindchi._base.errors import UsageError, notify, refuse
from blindchi._base.limits import MAX_BINS, MAX_COLUMNS, MAX_VALUES
from blindchi._base.text import listing
from blindchi._tables.coding.declared import Fixed
from blindchi._tables.coding.inferred import Column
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
    epsilons: Sequence[float] = ()
    fractions: Sequence[float] = ()
    crosses: Sequence[Sequence[str]] = ()
    withhold_clean: bool = False
    fixed: Mapping[str, Fixed] = attrs.field(factory=dict)

    def check(self) -> None:
        refuse(
            (
                not all(LEAST_EPSILON <= x <= MOST_EPSILON for x in self.epsilons),
                f"--epsilon must be from {LEAST_EPSILON} to {MOST_EPSILON}.",
            ),
            (
                not all(0 < x < 1 for x in self.fractions),
                "--fraction must be above 0 and below 1, as in 0.1 for a tenth of the rows.",
            ),
            (
                self.withhold_clean and not (self.epsilons or self.fractions),
                "--withhold-clean would leave nothing to offer. Add --epsilon or --fraction.",
            ),
            (
                not all(2 <= len(set(names)) == len(names) for names in self.crosses),
                "Each --cross takes two or more different columns, as in a,b "
                'or, in Python, [("a", "b")].',
            ),
        )

    def titles(self, column: str) -> list[ColumnVariant]:
        """What is offered of one column. Withholding leaves the copies that have every measure."""
        epsilons, fractions = (
            [*amounts, *[None] * (not (self.withhold_clean and amounts))]
            for amounts in (self.epsilons, self.fractions)
        )
        return [
            ColumnVariant(column, epsilon, fraction)
            for epsilon in epsilons
            for fraction in fractions
        ]

    def tell_cost(
        self, titles: Sequence[ColumnVariant], sources: Sequence[str], bound: str = ""
    ) -> None:
        """Say what these copies of the `sources` spend, and what their protection leaves open."""
        used = {*chain(*self.crosses), *(title.column for title in titles)}
        loose = listing(name for name in sources if name in used and name not in self.fixed)
        if spent := epsilon_spent(titles):
            text = f"Felix spends {bound}ε = {plain(spent)} on each row, and ε adds up over runs"
            if not self.withhold_clean:
                text += (
                    ". It bounds nothing while the clean columns are offered too (--withhold-clean)"
                )
            if loose:
                text += f". It does not cover the levels of {loose}"
                text += ", which come from the data (--levels)"
            notify(text)
        elif self.withhold_clean and loose:
            notify(f"the levels of {loose} come from all rows, the withheld ones too (--levels)")

    def made_of(self, alone: Sequence[Column], coded: Mapping[str, Column | None]) -> list[Column]:
        """`alone` are offered by themselves, and `coded` has the parts of each cross."""
        columns = [*alone, *(_crossed(names, coded) for names in self.crosses)]
        names = Counter(str(title) for column in columns for title in self.titles(column.name))
        rows = len(columns[0].codes)
        if twice := [name for name, times in names.items() if times > 1]:
            raise UsageError(f"two columns would be called {listing(twice)}. Rename or drop one.")
        if len(names) > MAX_COLUMNS or len(names) * rows > MAX_VALUES:
            raise UsageError(
                f"with its copies and crosses, the offer is over the limit of {MAX_COLUMNS:,} "
                f"columns or {MAX_VALUES:,} values. Choose some with --columns."
            )
        clean = any(title.epsilon is None for title in self.titles(columns[0].name))
        if clean and (sparse := listing(c.name for c in columns if c.fixed and _has_empty(c))):
            notify(
                f"--levels gives {sparse} a level that no row has. It still counts in dof, so "
                "scores of the clean values are too cautious"
            )
        # The same rows are sold of every column, and a larger share includes a smaller.
        ranks = random_ranks(rows if self.fractions else 0)
        return [copy for column in columns for copy in self._copies(column, ranks)]

    def _copies(self, column: Column, ranks: Rows) -> Iterator[Column]:
        noised = {
            e: randomised_response(column.codes, column.levels, exactly(e)) for e in self.epsilons
        }
        for _, epsilon, fraction in self.titles(column.name):
            codes = column.codes if epsilon is None else noised[epsilon]
            levels, missing = column.levels, column.missing
            if fraction is not None:
                levels += not column.last_is_missing
                codes = codes.astype(np.min_scalar_type(levels - 1))
                codes[ranks >= math.ceil(exactly(fraction) * len(ranks))] = levels - 1
                missing = int(np.count_nonzero(codes == levels - 1))
            yield attrs.evolve(
                column,
                codes=codes,
                levels=levels,
                missing=missing,
                epsilon=epsilon,
                fraction=fraction,
            )


def cross_name(names: Sequence[str]) -> str:
    return " × ".join(names)


def _has_empty(column: Column) -> bool:
    return not np.bincount(column.codes, minlength=column.levels).all()


def _crossed(names: Sequence[str], coded: Mapping[str, Column | None]) -> Column:
    """A level for each combination that occurs, or for every one if all the parts are fixed."""
    parts = [part for name in names if (part := coded.get(name))]
    if len(parts) < len(names):
        skipped = listing(name for name in names if not coded.get(name))
        raise UsageError(f"--cross needs {skipped}, which cannot be scored. Take it out.")
    fixed, codes, levels = all(part.fixed for part in parts), np.zeros(1, np.int64), 1
    for part in parts:
        codes, levels = codes * part.levels + part.codes, levels * part.levels
        if not fixed:
            seen = np.bincount(codes) > 0
            codes, levels = (np.cumsum(seen) - 1)[codes], int(seen.sum())
        if levels > MAX_BINS:
            raise UsageError(
                f"{cross_name(names)!r} is over the limit of {MAX_BINS} levels. "
                "Cross fewer columns, or use fewer --bins."
            )
    return Column(cross_name(names), codes.astype(np.uint8), levels, "cross", fixed=fixed)
