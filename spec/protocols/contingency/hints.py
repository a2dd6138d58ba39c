"""Facts about one cell of a table. Summed over the cells, they bound X. The prover checks each."""

from fractions import Fraction

from blindchi.spec import Carol, Felix, Hint, Ints, Local, Plain, Public, Table
from blindchi.spec.protocols.chi_squared import cells_of, share, tables
from blindchi.spec.protocols.contingency.layout import Layout
from blindchi.spec.protocols.contingency.steps import weight

Cell = tuple[int, int, int, int, int]
"""The rows n, the weights' bits b, and a count with the totals of its level and its class."""


def on_X(c: Plain[Carol], f: Local[Felix, Table], layout: Public[Layout]) -> list[Hint]:
    statements = [rounding_is_small, share_is_above_its_tangent, share_is_at_most_a_part]
    return [Hint(statement, at=cells, of=[c, f, layout]) for statement in statements]


def cells(c: Ints, f: Table, layout: Layout) -> list[Cell]:
    shape = layout.shape
    every_table = tables(c, f, shape.classes, shape.levels)
    return [(shape.n, layout.b, *cell) for table in every_table for cell in cells_of(table)]


def rounding_is_small(n: int, b: int, count: int, R: int, C: int) -> bool:
    """Each weight is off by ½ at most. So over all cells, X is off by n·(2^b + n/4) at most."""
    error = weight(b, R) * weight(b, C) * count**2 - share(count, R, C) * (1 << 2 * b)
    limit = count * ((1 << b) + Fraction(n, 4))
    return not _is_a_cell(n, count, R, C) or (error <= limit and -error <= limit)


def share_is_above_its_tangent(n: int, _b: int, count: int, R: int, C: int) -> bool:
    """The right sides sum to 1, so χ² ≥ 0."""
    tangent = Fraction(2 * count, n) - Fraction(R * C, n**2)
    return not _is_a_cell(n, count, R, C) or share(count, R, C) >= tangent


def share_is_at_most_a_part(n: int, _b: int, count: int, R: int, C: int) -> bool:
    """So the shares of a level, or of a class, sum to 1 at most."""
    own = share(count, R, C)
    bounds = [own <= count * _over(total) and total * _over(total) <= 1 for total in (R, C)]
    return not _is_a_cell(n, count, R, C) or all(bounds)


def _is_a_cell(n: int, count: int, R: int, C: int) -> bool:
    return all([count >= 0, count <= R, count <= C, n >= R, n >= C])


def _over(total: int) -> Fraction:
    return Fraction(1, total) if total else Fraction(0)
