"""What a scored column is: one of Felix's, whole and clean, or a noised or partial copy of it."""

from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

LEAST_EPSILON, MOST_EPSILON = 0.001, 50


class ColumnVariant(NamedTuple):
    column: str
    epsilon: float | None = None
    fraction: float | None = None

    def __str__(self) -> str:
        amounts = {"epsilon": self.epsilon, "fraction": self.fraction}
        facts = [f"{name} {plain(x)}" for name, x in amounts.items() if x]
        return f"{self.column} ({', '.join(facts)})" if facts else self.column


def exactly(number: float) -> Decimal:
    """The decimal that was typed, and not the float nearest to it."""
    return Decimal(repr(number))


def plain(number: float | Decimal) -> str:
    return f"{Decimal(str(number)).normalize():f}"


def epsilon_spent(titles: Iterable[ColumnVariant]) -> Decimal:
    """On each row. A partial copy is cut from the noised one, so it adds nothing."""
    copies = {(title.column, title.epsilon) for title in titles}
    return sum((exactly(epsilon) for _, epsilon in copies if epsilon), Decimal(0))
