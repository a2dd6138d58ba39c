"""What a scored column is: one of Felix's, whole and clean, or a noised or partial copy of it."""

from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

LEAST_EPSILON = 0.001
MOST_EPSILON = 50


class ColumnVariant(NamedTuple):
    column: str
    epsilon: float | None = None
    """The ε of the randomised response, or None if there is no noise."""
    fraction: float | None = None
    """The share of the rows that is sold, or None for all of them."""

    def __str__(self) -> str:
        if not (self.epsilon or self.fraction):
            return self.column
        amounts = {"epsilon": self.epsilon, "fraction": self.fraction}
        facts = [f"{name} {plain(amount)}" for name, amount in amounts.items() if amount]
        return f"{self.column} ({', '.join(facts)})"


def exactly(number: float) -> Decimal:
    """The decimal that was typed, and not the float nearest to it."""
    return Decimal(repr(number))


def plain(number: float | Decimal) -> str:
    """The number with no exponent and no trailing zeros, as in 50 or 0.001."""
    return f"{Decimal(str(number)).normalize():f}"


def epsilon_spent(variants: Iterable[ColumnVariant]) -> Decimal:
    """The total ε on each row. A partial copy is cut from the noised one, so it adds nothing."""
    noised = {(variant.column, variant.epsilon) for variant in variants}
    return sum((exactly(epsilon) for _, epsilon in noised if epsilon), Decimal(0))
