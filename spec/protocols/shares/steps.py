"""Each party's plaintext steps in `shares`, and its ideal function.

A list of sums has an entry for each vector, and in it one for each column, with one for each level.
"""

from fractions import Fraction
from itertools import islice

import attrs

from blindchi.spec import Ints, Table
from blindchi.spec.protocols.chi_squared import totals
from blindchi.spec.protocols.contingency.steps import RESULT_BITS, weight
from blindchi.spec.protocols.shares.widths import Widths

Sums = list[list[list[int]]]


@attrs.frozen(repr=False)
class Totals:
    """What Carol knows of her vectors as wholes."""

    widths: Widths
    T: tuple[int, ...]
    """The sum of each."""
    D: tuple[int, ...]
    """The divisor of each, under the encryption."""
    spread: int
    """A divisor of them all, which she applies in the clear."""

    @property
    def least(self) -> Fraction:
        """The X of a column that tells nothing. A score is scale · (X − least) / spread."""
        shares = [share(T_j, self.widths.n, D_j) for T_j, D_j in zip(self.T, self.D, strict=True)]
        return sum(shares, Fraction(0))


def statistics(c: Table, f: Table, widths: Widths) -> list[Fraction]:
    """The ideal function: each column's score."""
    S, own = sums_by_level(widths, c, f), totals_of(widths, c)
    results = []
    for k, R in enumerate(level_totals(widths, f)):
        shares = [
            share(S[j][k][i], R_i, D_j) for j, D_j in enumerate(own.D) for i, R_i in enumerate(R)
        ]
        results.append(widths.scale * sum(shares, -own.least) / own.spread)
    return results


def share(S: int, R: int, D: int) -> Fraction:
    return Fraction(S, R) * Fraction(S, D) if R and D else Fraction(0)


def vectors_of(widths: Widths, c: Table) -> list[Ints]:
    if widths.bits:
        return [column.tolist() for column in c]
    [labels] = [column.tolist() for column in c]
    return [[1 * (label == j) for label in labels] for j in range(widths.vectors)]


def entries(widths: Widths, c: Table) -> Ints:
    """Carol's numbers. With two classes, a 1 for each row in class 0, and a 0 for the others. With
    more, such a list for each class.
    """
    return end_to_end(vectors_of(widths, c))


def end_to_end(vectors: list[Ints]) -> Ints:
    return [entry for vector in vectors for entry in vector]


def totals_of(widths: Widths, c: Table) -> Totals:
    """T is the sum of her numbers. With two classes the spread is T·(n − T), and D is not needed.
    With more, D is n times the size of each class, and she divides by that. For other numbers, the
    spread is n² times their variance.
    """
    if widths.bits:
        vectors = vectors_of(widths, c)
        T = tuple(sum(vector) for vector in vectors)
        squares = sum(sum(x * x for x in vector) for vector in vectors)
    else:
        [counts] = [totals(column, widths.classes) for column in c]
        T = tuple(counts[: widths.vectors])
        squares = sum(T)
    if widths.has_weights:
        return Totals(widths, T, tuple(widths.n * T_j for T_j in T), 1)
    spread = widths.n * squares - sum(T_j * T_j for T_j in T)
    return Totals(widths, T, (1 * (spread > 0),) * widths.vectors, max(1, spread))


def level_totals(widths: Widths, f: Table) -> list[list[int]]:
    return [totals(column, levels) for column, levels in zip(f, widths.levels, strict=True)]


def sums_by_level(widths: Widths, c: Table, f: Table) -> Sums:
    return [
        [
            [_sum_at(vector, column.tolist(), level) for level in range(levels)]
            for column, levels in zip(f, widths.levels, strict=True)
        ]
        for vector in vectors_of(widths, c)
    ]


def carols_shares(own: Totals, opened: Ints) -> Sums:
    """Her share y_i for each value i. That of the last is T less the others, mod t."""
    return _completed(own.widths, opened, own.T)


def felixs_shares(widths: Widths, masks: Ints) -> Sums:
    """His share m_i for each value i. That of the last is 0 less the others, mod t."""
    return _completed(widths, masks, [0] * widths.vectors)


def her_factors(t: int, y: int) -> Ints:
    """y′ is y before it wrapped, if it did. It did just if y < t/2 and his share m is not."""
    unwrapped = y + t * (2 * y < t)
    return [y * y, unwrapped * unwrapped - y * y, y, unwrapped - y]


def his_factors(t: int, m: int) -> Ints:
    """Their products with hers add up to S² − m²."""
    is_high = 1 * (2 * m >= t)
    return [1, is_high, -2 * m, -2 * m * is_high]


def carols_factors(own: Totals, y: Sums) -> Ints:
    """For each value: y², y′² − y², y and y′ − y. Then a 1. With more than two classes, each is
    also multiplied by a weight for its class.
    """
    t = own.widths.t
    v = [weight(own.widths.a, D_j) for D_j in own.D]
    factors: list[int] = []
    for k in range(len(own.widths.levels)):
        for j, v_j in enumerate(v):
            factors += [v_j * x for y_i in y[j][k] for x in her_factors(t, y_i)]
            factors.append(v_j)
    return factors


def felixs_factors(widths: Widths, f: Table, m: Sums) -> Ints:
    """For each value: 1, β, −2·m and −2·m·β, each times the weight u = 2^b / R, rounded. Then the
    sum of u·m² over the values.
    """
    t, b = widths.t, widths.b
    factors: list[int] = []
    for k, R in enumerate(level_totals(widths, f)):
        u = [weight(b, R_i) for R_i in R]
        for masks in m:
            cells = list(zip(u, masks[k], strict=True))
            factors += [u_i * x for u_i, m_i in cells for x in his_factors(t, m_i)]
            factors.append(sum(u_i * m_i * m_i for u_i, m_i in cells))
    return factors


def to_fixed_point(statistic: list[Fraction], own: Totals) -> Ints:
    """The X that exact weights would give."""
    one = 1 << own.widths.a + own.widths.b
    factor = Fraction(own.spread, own.widths.scale)
    return [round((score * factor + own.least) * one) for score in statistic]


def from_fixed_point(X: Ints, own: Totals) -> list[Fraction]:
    """With two classes, n²·(X / 2^b − T² / n) / spread, from X with its noise. It is rounded to 48
    binary places, which at the usual precision takes the noise away.
    """
    one = 1 << own.widths.a + own.widths.b
    least = own.least * one
    factor = Fraction(own.widths.scale << RESULT_BITS, one) / own.spread
    return [Fraction(round((x - least) * factor), 2**RESULT_BITS) for x in X]


def tolerance(widths: Widths) -> Fraction:
    inexact = Fraction(widths.scale * 2 * widths.noise, 1 << widths.a + widths.b)
    return inexact + Fraction(1, 2 << RESULT_BITS)


def _sum_at(vector: Ints, codes: Ints, level: int) -> int:
    return sum(x * (code == level) for x, code in zip(vector, codes, strict=True))


def _completed(widths: Widths, shares: Ints, vector_totals: Ints) -> Sums:
    remaining = iter(shares)
    t, counts = widths.t, widths.groups
    completed = []
    for total in vector_totals:
        inner = [list(islice(remaining, groups)) for groups in counts]
        completed.append([[*cells, (total - sum(cells)) % t] for cells in inner])
    return completed
