"""Powers of two and bit lengths, of which widths are made. A negative exponent counts as 0."""

from collections.abc import Iterable, Sequence
from itertools import combinations
from math import inf

from blindchi.simulators.symbolic.intervals import End, Interval
from blindchi.simulators.symbolic.logic import absolute, at_most, implies, is_zero, less
from blindchi.simulators.symbolic.terms import (
    ONE,
    ZERO,
    Atom,
    Term,
    bounds_of_monomial,
    constant,
    interned,
    multiplied,
)
from blindchi.simulators.symbolic.workspace import Untraceable

MOST_BITS = 1 << 16
_MOST_TABULATED = 70
_MOST_REPEATS = 8


class PowerOfTwo(Atom):
    def __init__(self, exponent: Term) -> None:
        low, high = exponent.bounds
        bounds = Interval(_power(min(low, MOST_BITS)), _power(high))
        super().__init__([exponent], bounds, integral=True)

    def definition(self) -> Iterable[Term]:
        [exponent] = self.operands
        yield less(exponent, self.term)
        yield implies(at_most(exponent, ZERO), is_zero(self.term - 1))

    def rebuilt(self, operands: Sequence[Term]) -> Term:
        return power_of_two(*operands)


class BitLength(Atom):
    def __init__(self, size: Term) -> None:
        low, high = size.bounds
        super().__init__([size], Interval(_bits(max(low, 0)), _bits(high)), integral=True)

    def definition(self) -> Iterable[Term]:
        [size] = self.operands
        power = power_of_two(self.term)
        yield less(size, power)
        yield implies(less(ZERO, self.term), at_most(power, size * 2))

    def rebuilt(self, operands: Sequence[Term]) -> Term:
        return bit_length(*operands)


def power_of_two(exponent: Term) -> Term:
    """2^(a + b) becomes 2^a · 2^b, so that widths cancel as polynomials."""
    offset = int(exponent.offset)
    if offset > MOST_BITS:
        raise Untraceable("it makes a number of more than 65,536 bits")
    if exponent.value is not None:
        return constant(1 << max(offset, 0))
    parts = (exponent - offset).coefficients.items()
    splits = all(0 < k <= _MOST_REPEATS and bounds_of_monomial(m).low >= 0 for m, k in parts)
    if offset < 0 or not splits:
        return _atom(exponent)
    return multiplied(_atom(Term({m: 1})) ** int(k) for m, k in parts) * (1 << offset)


def bit_length(term: Term) -> Term:
    size = absolute(term)
    if size.value is not None:
        return constant(int(size.value).bit_length())
    return interned((BitLength, size), lambda: BitLength(size)).term


def about_powers(powers: Sequence[PowerOfTwo]) -> Iterable[Term]:
    """The first values of each, and that the larger of two exponents has the larger power."""
    for power in powers:
        [exponent] = power.operands
        low = exponent.bounds.low
        least = 0 if isinstance(low, float) else min(max(int(low), 0), MOST_BITS)
        for known in range(least, least + _MOST_TABULATED):
            yield implies(is_zero(exponent - known), is_zero(power.term - (1 << known)))
    for first, second in combinations(powers, 2):
        for small, large in ((first, second), (second, first)):
            gap = large.operands[0] - small.operands[0]
            yield implies(at_most(ZERO, gap), at_most(small.term, large.term))
            doubled = implies(at_most(ONE, gap), at_most(small.term * 2, large.term))
            yield implies(at_most(ZERO, small.operands[0]), doubled)


def _atom(exponent: Term) -> Term:
    return interned((PowerOfTwo, exponent), lambda: PowerOfTwo(exponent)).term


def _power(exponent: End) -> End:
    return inf if exponent > MOST_BITS else 1 << int(max(exponent, 0))


def _bits(size: End) -> End:
    return size if isinstance(size, float) else int(size).bit_length()
