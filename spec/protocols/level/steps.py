"""The plaintext steps of `level`: the widths of its comparison, and each party's bits."""

from fractions import Fraction
from functools import cached_property

import attrs

from blindchi.spec import Ints, Table
from blindchi.spec.protocols.chi_squared import chi_squared_by_column
from blindchi.spec.protocols.contingency.layout import Layout

Verdicts = list[list[int]]
"""For each column and each of its thresholds, 1 if χ² reaches it."""


@attrs.frozen(slots=False)
class Comparison:
    layout: Layout
    numerators: Ints
    denominator: int
    resolution: int
    """χ² ≥ τ always passes, and χ² ≤ τ − 2^-resolution always fails."""

    @property
    def rungs(self) -> int:
        """The thresholds of each column."""
        return -(-len(self.numerators) // len(self.layout.shape.levels))

    @cached_property
    def thresholds(self) -> list[list[Fraction | None]]:
        """The list is dealt out in order, and repeated if it is short. None is never reached."""
        shape, given, rungs = self.layout.shape, self.numerators, range(self.rungs)
        return [
            [
                Fraction(given[(k * len(rungs) + rung) % len(given)], self.denominator)
                if min(levels, shape.classes) > 1
                else None
                for rung in rungs
            ]
            for k, levels in enumerate(shape.levels)
        ]

    @property
    def m(self) -> int:
        """1 ≤ X / 2^2b ≤ m, but for rounding."""
        return min(max(self.layout.shape.levels), self.layout.shape.classes)

    @property
    def error(self) -> int:
        """A bound on that rounding."""
        return 1 << self.layout.b + self.layout.L

    @property
    def low(self) -> int:
        return (1 << 2 * self.layout.b) - self.error

    @property
    def high(self) -> int:
        return (self.m << 2 * self.layout.b) + self.error

    @property
    def span(self) -> int:
        """X and T differ by less than 2^span."""
        return 2 * self.layout.b + (self.m - 1).bit_length()

    @property
    def mask_bits(self) -> int:
        return self.span + self.layout.sigma

    @property
    def d(self) -> int:
        """The low bits that are too fine to matter."""
        return max(0, 2 * self.layout.b - self.layout.L - self.resolution)

    @property
    def M(self) -> int:
        """The bits compared, above those."""
        return self.span - self.d

    @property
    def bits_needed(self) -> int:
        return max(self.layout.bits_needed, self.mask_bits + 2)

    @property
    def copies(self) -> Ints:
        """Each column's M + 1 bits, once for each of its thresholds."""
        size, columns = self.M + 1, range(len(self.thresholds))
        return [k * size + i for k in columns for _ in range(self.rungs) for i in range(size)]

    def T(self, threshold: Fraction | None) -> int:
        """The least X that a χ² at the threshold can give, or one that no X reaches."""
        one = 1 << 2 * self.layout.b
        beyond = (2 * self.m + 1) * one // 2
        if threshold is None:
            return beyond
        return min(one * (1 + threshold / self.layout.shape.n) // 1 - self.error, beyond)


def reached(c: Ints, f: Table, sizes: Comparison) -> Verdicts:
    """The ideal function."""
    columns = zip(chi_squared_by_column(c, f), sizes.thresholds, strict=True)
    return [[int(t is not None and chi2 >= t) for t in thresholds] for chi2, thresholds in columns]


def is_clear(c: Ints, f: Table, sizes: Comparison) -> bool:
    """No χ² lies just below a threshold, where either verdict may come."""
    band = Fraction(1, 1 << sizes.resolution)
    columns = zip(chi_squared_by_column(c, f), sizes.thresholds, strict=True)
    pairs = [(chi2, t) for chi2, thresholds in columns for t in thresholds if t is not None]
    return all(chi2 >= t or chi2 <= t - band for chi2, t in pairs)


def carols_bits(sizes: Comparison, masked: Ints) -> Ints:
    """The lowest M bits of Z div 2^d, highest first. Then a 1, so that she wins a tie."""
    return [bit for value in masked for bit in [*low_bits(sizes, value), 1]]


def carols_tops(sizes: Comparison, masked: Ints) -> Ints:
    """Z div 2^(d + M), mod 2: the bit just above those compared. Once for each threshold."""
    return [value >> sizes.span & 1 for value in masked for _ in range(sizes.rungs)]


def shifted_thresholds(sizes: Comparison, masks: Ints) -> Ints:
    """ρ + T for each threshold. T is (1 + threshold / n)·2^(2·b), rounded down, less 2^(b + L).
    That last part lets a χ² just at the threshold pass: rounding the weights takes less than 2^b
    from X for each of the n rows, and n is below 2^L.
    """
    columns = zip(masks, sizes.thresholds, strict=True)
    return [mask + sizes.T(threshold) for mask, thresholds in columns for threshold in thresholds]


def felixs_bits(sizes: Comparison, shifted: Ints) -> Ints:
    """The lowest M bits of A div 2^d, highest first. Then a 0, so that he loses a tie."""
    return [bit for value in shifted for bit in [*low_bits(sizes, value), 0]]


def felixs_tops(sizes: Comparison, shifted: Ints) -> Ints:
    """A div 2^(d + M), mod 2: the bit just above those compared. Once for each test."""
    return [value >> sizes.span & 1 for value in shifted for _ in range(sizes.M + 1)]


def verdicts(sizes: Comparison, zeros: Ints, tops: Ints) -> Verdicts:
    """1 where e equals Z_top, which means that the threshold is reached, and 0 elsewhere."""
    flat = [int(e == top) for e, top in zip(zeros, tops, strict=True)]
    return [flat[start : start + sizes.rungs] for start in range(0, len(flat), sizes.rungs)]


def zeros_for(result: Verdicts, tops: Ints) -> Ints:
    """The e that give these verdicts."""
    flat = (verdict for column in result for verdict in column)
    return [top if verdict else 1 - top for verdict, top in zip(flat, tops, strict=True)]


def low_bits(sizes: Comparison, value: int) -> list[int]:
    return [value >> place & 1 for place in reversed(range(sizes.d, sizes.span))]
