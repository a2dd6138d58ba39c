"""Facts about one sum. Added up over the sums, they bound X. The prover checks each."""

from fractions import Fraction
from typing import Any

from blindchi.spec import Carol, Felix, Hint, Ints, Local, Plain, Public, Table
from blindchi.spec.protocols.contingency.steps import weight
from blindchi.spec.protocols.shares import steps
from blindchi.spec.protocols.shares.steps import Sums
from blindchi.spec.protocols.shares.widths import Widths


def on_X(
    widths: Public[Widths],
    c: Local[Carol, Table],
    f: Local[Felix, Table],
    y: Local[Carol, Sums],
    m: Local[Felix, Sums],
    X: Plain[Carol],
) -> list[Hint]:
    return [
        Hint(factors_give_the_square, at=shared_cells, of=[widths, c, f, y, m]),
        Hint(product_is_not_negative, at=squares, of=[widths, c, f]),
        Hint(rounding_is_small, at=cells, of=[widths, c, f]),
        Hint(square_is_at_most_a_part, at=cells, of=[widths, c, f]),
        Hint(noise_stays_small, at=columns, of=[widths, c, f, X]),
    ]


def shared_cells(widths: Widths, c: Table, f: Table, y: Sums, m: Sums) -> list[tuple[int, ...]]:
    S, a, b = steps.sums_by_level(widths, c, f), widths.a, widths.b
    return [
        (widths.t, weight(b, R_i), weight(a, D_j), S[j][k][i], y[j][k][i], m[j][k][i])
        for j, D_j in enumerate(steps.totals_of(widths, c).D)
        for k, R in enumerate(steps.level_totals(widths, f))
        for i, R_i in enumerate(R)
    ]


def squares(widths: Widths, c: Table, f: Table) -> list[tuple[Any, ...]]:
    return [(widths, S, S, R, D) for _, S, R, D, _ in cells(widths, c, f)]


def cells(widths: Widths, c: Table, f: Table) -> list[tuple[Any, ...]]:
    S, own = steps.sums_by_level(widths, c, f), steps.totals_of(widths, c)
    return [
        (widths, S[j][k][i], R_i, D_j, divisor)
        for j, D_j in enumerate(own.D)
        for k, R in enumerate(steps.level_totals(widths, f))
        for i, R_i in enumerate(R)
        for divisor in ([1] if widths.has_weights else [1, own.spread])
    ]


def columns(widths: Widths, c: Table, f: Table, X: Ints) -> list[tuple[int, ...]]:
    S, own = steps.sums_by_level(widths, c, f), steps.totals_of(widths, c)
    found: list[tuple[int, ...]] = []
    for k, R in enumerate(steps.level_totals(widths, f)):
        rounded = sum(
            _weighted(widths, S[j][k][i], R_i, D_j)
            for j, D_j in enumerate(own.D)
            for i, R_i in enumerate(R)
        )
        found.append((widths.noise, X[k], rounded, own.spread))
    return found


def factors_give_the_square(t: int, u: int, v: int, S: int, y: int, m: int) -> bool:
    pairs = zip(steps.her_factors(t, y), steps.his_factors(t, m), strict=True)
    are_shares = all([S >= 0, t > 2 * S, y >= 0, y < t, m >= 0, m < t, (y - m - S) % t == 0])
    products = sum(v * hers * u * his for hers, his in pairs) + v * u * m * m
    return not are_shares or products == u * v * S * S


def product_is_not_negative(widths: Widths, S: int, other: int, R: int, D: int) -> bool:
    """Said of a square, it would be too plain to keep, and lost once that is multiplied out."""
    product = weight(widths.b, R) * weight(widths.a, D) * S * other
    return not all([S >= 0, other >= 0, R >= 0, D >= 0]) or product >= 0


def rounding_is_small(widths: Widths, S: int, R: int, D: int, divisor: int) -> bool:
    """Each weight is off by ½ at most, and is at most 2^b or 2^a."""
    exact = steps.share(S, R, D) * (1 << widths.a + widths.b)
    error = (_weighted(widths, S, R, D) - exact) / divisor
    limit = S * (2 * widths.most << widths.a)
    return not all([_is_a_cell(widths, S, R, D), divisor >= 1]) or all(
        [error <= limit, -error <= limit]
    )


def square_is_at_most_a_part(widths: Widths, S: int, R: int, D: int, _divisor: int) -> bool:
    """As S / R is at most the largest entry."""
    limit = S * (2 * widths.largest << widths.a + widths.b)
    return not _is_a_cell(widths, S, R, D) or _weighted(widths, S, R, D) <= limit


def noise_stays_small(span: int, X: int, rounded: int, divisor: int) -> bool:
    noise = X - rounded
    divided = Fraction(noise, divisor)
    return not all([noise >= 0, noise < span, divisor >= 1]) or all([divided >= 0, divided < span])


def _is_a_cell(widths: Widths, S: int, R: int, D: int) -> bool:
    return all(
        [S >= 0, R * widths.largest >= S, widths.n >= R, D >= 0, widths.has_weights or D <= 1]
    )


def _weighted(widths: Widths, S: int, R: int, D: int) -> int:
    return weight(widths.b, R) * weight(widths.a, D) * S * S
