"""A term that acts as a Python number. What it cannot do exactly, it refuses."""

import enum
from collections.abc import Callable
from fractions import Fraction
from numbers import Integral
from typing import Any

from blindchi.simulators.symbolic import counts, division, logic, paths, powers
from blindchi.simulators.symbolic.terms import ONE, ZERO, Term, constant, total
from blindchi.simulators.symbolic.workspace import Untraceable

_MOST_EXPONENT = 64
MOST_VALUES = 64
_LONGEST_NUMBER = 1 << 24
_MOST_BITWISE = 256


class Sort(enum.Flag):
    """The type that Python would give a number. It has several where that depends on a test."""

    TRUTH = enum.auto()
    INTEGER = enum.auto()
    RATIONAL = enum.auto()

    def joined(self, other: "Sort") -> "Sort":
        """Of a sum or a product."""
        if Sort.RATIONAL not in self and Sort.RATIONAL not in other:
            return Sort.INTEGER
        return Sort.RATIONAL if Sort.RATIONAL in (self, other) else Sort.INTEGER | Sort.RATIONAL


_TYPES: dict[Sort, type] = {Sort.TRUTH: bool, Sort.INTEGER: int, Sort.RATIONAL: Fraction}


Operator = Callable[["Symbol", Any], Any]


def _both_ways(operation: Callable[["Symbol", "Symbol"], Any]) -> tuple[Operator, Operator]:
    def forward(self: "Symbol", other: Any) -> Any:
        return operation(self, symbol(other))

    def reflected(self: "Symbol", other: Any) -> Any:
        return operation(symbol(other), self)

    return forward, reflected


def _comparison(relation: Callable[[Term, Term], Term]) -> Operator:
    def compare(self: "Symbol", other: Any) -> Any:
        return number(relation(self.term, symbol(other).term), Sort.TRUTH)

    return compare


def _add(a: "Symbol", b: "Symbol") -> Any:
    return number(a.term + b.term, a.sort.joined(b.sort))


def _subtract(a: "Symbol", b: "Symbol") -> Any:
    return number(a.term - b.term, a.sort.joined(b.sort))


def _multiply(a: "Symbol", b: "Symbol") -> Any:
    return number(a.term * b.term, a.sort.joined(b.sort))


def _divide(a: "Symbol", b: "Symbol") -> Any:
    if a.sort.joined(b.sort) is not Sort.RATIONAL:
        raise Untraceable("it divides integers with /, which gives a float. Use // or Fraction")
    return number(a.term * division.reciprocal(_divisor(b)), Sort.RATIONAL)


def _floor_divide(a: "Symbol", b: "Symbol") -> Any:
    return number(division.floor(a.term, _divisor(b)))


def _modulo(a: "Symbol", b: "Symbol") -> Any:
    return number(division.remainder(a.term, _divisor(b)), a.sort.joined(b.sort))


def _power(base: "Symbol", exponent: "Symbol") -> Any:
    times = exponent.whole.value
    if isinstance(times, int) and 0 <= times <= _MOST_EXPONENT:
        return number(base.term**times, base.sort.joined(Sort.INTEGER))
    size = base.whole.value
    if isinstance(size, int) and size > 1 and size.bit_count() == 1:
        return number(_made_power(exponent.whole * (size.bit_length() - 1)))
    raise Untraceable("it raises to a power that is large or unknown. Fix it with --set")


def _shift_left(a: "Symbol", b: "Symbol") -> Any:
    return number(a.whole * _made_power(b.whole))


def _shift_right(a: "Symbol", b: "Symbol") -> Any:
    return number(division.floor(a.whole, _two_to_the(b.whole)))


def _bitwise(operands: int, common: int) -> Callable[["Symbol", "Symbol"], Any]:
    """So many times the sum of the two, and so many times the bits that they have in common."""

    def operation(a: "Symbol", b: "Symbol") -> Any:
        sort = a.sort | b.sort if Sort.TRUTH in a.sort & b.sort else Sort.INTEGER
        return number(_common_bits(a, b) * common + (a.term + b.term) * operands, sort)

    return operation


def _common_bits(a: "Symbol", b: "Symbol") -> Term:
    if _is_bit(a.whole) and _is_bit(b.whole):
        return a.term * b.term
    for value, mask in ((a.whole, b.whole), (b.whole, a.whole)):
        if isinstance(mask.value, int) and mask.value >= 0 and (mask.value + 1).bit_count() == 1:
            return division.remainder(value, mask + 1)
    widths = [term.bounds.high for term in (a.term, b.term) if term.bounds.low >= 0]
    if not widths or min(widths) >= 1 << _MOST_BITWISE:
        raise Untraceable("it works on the bits of numbers with no known width. Use // and %")
    places = range(int(min(widths)).bit_length())
    return total(_bit(a.term, k) * _bit(b.term, k) * (1 << k) for k in places)


class Symbol:
    def __init__(self, term: Term, sort: Sort = Sort.INTEGER) -> None:
        self.term = term
        self.sort = sort

    __add__, __radd__ = _both_ways(_add)
    __sub__, __rsub__ = _both_ways(_subtract)
    __mul__, __rmul__ = _both_ways(_multiply)
    __truediv__, __rtruediv__ = _both_ways(_divide)
    __floordiv__, __rfloordiv__ = _both_ways(_floor_divide)
    __mod__, __rmod__ = _both_ways(_modulo)
    __pow__, __rpow__ = _both_ways(_power)
    __lshift__, __rlshift__ = _both_ways(_shift_left)
    __rshift__, __rrshift__ = _both_ways(_shift_right)
    __and__, __rand__ = _both_ways(_bitwise(0, 1))
    __or__, __ror__ = _both_ways(_bitwise(1, -1))
    __xor__, __rxor__ = _both_ways(_bitwise(1, -2))
    __le__ = _comparison(logic.at_most)
    __lt__ = _comparison(logic.less)
    __ge__ = _comparison(lambda a, b: logic.at_most(b, a))
    __gt__ = _comparison(lambda a, b: logic.less(b, a))

    def __eq__(self, other: object) -> Any:
        if other is None or isinstance(other, list | tuple | str):
            return False
        return number(logic.is_zero(self.term - symbol(other).term), Sort.TRUTH)

    def __ne__(self, other: object) -> Any:
        return number(logic.negation(truth(self == other)), Sort.TRUTH)

    def __neg__(self) -> Any:
        return number(-self.term, self.sort.joined(Sort.INTEGER))

    def __pos__(self) -> Any:
        return number(self.term, self.sort.joined(Sort.INTEGER))

    def __invert__(self) -> Any:
        return number(-self.whole - 1)

    def __abs__(self) -> Any:
        return number(logic.absolute(self.term), self.sort.joined(Sort.INTEGER))

    def __round__(self) -> Any:
        """A half goes to the even side."""
        raised = self.term + Fraction(1, 2)
        up = division.floor(raised)
        tied = logic.is_zero(raised - up)
        return number(up - tied * division.remainder(up, constant(2)))

    def __bool__(self) -> bool:
        return paths.test(truth(self))

    def __index__(self) -> int:
        """Follows each of its values in turn, if they are few."""
        low, high = self.whole.bounds
        if isinstance(low, float) or isinstance(high, float) or high - low >= MOST_VALUES:
            raise Untraceable(
                "an index or a size has over 64 possible values. Fix the sizes with --set, or use "
                "a comprehension"
            )
        return next((k for k in range(int(low), int(high)) if self == k), int(high))

    def __hash__(self) -> int:
        raise Untraceable("it needs a size that is not fixed. Fix it with --set")

    @property
    def whole(self) -> Term:
        """Its term, where Python takes only an integer."""
        if Sort.RATIONAL in self.sort:
            raise Untraceable("it uses what may be a fraction as an integer. Call int on it")
        return self.term

    @property
    def numerator(self) -> Any:
        return number(division.numerator(self.term))

    @property
    def denominator(self) -> Any:
        return number(division.denominator(self.term))

    def bit_length(self) -> Any:
        return number(powers.bit_length(self.whole))


def symbol(value: object) -> Symbol:
    if isinstance(value, Symbol):
        return value
    for sort, exact_type in _TYPES.items():
        if type(value) is exact_type and isinstance(value, int | Fraction):
            return Symbol(constant(value), sort)
    other = f"it mixes a number with a {type(value).__name__}. Use an int or a Fraction"
    raise Untraceable(getattr(value, "refusal", other))


def number(term: Term, sort: Sort = Sort.INTEGER) -> Any:
    """A plain Python number where the term is a constant, and else a Symbol."""
    value = term.value
    if value is None or sort not in _TYPES:
        return Symbol(term, sort)
    return _TYPES[sort](value)


def is_integer(value: object) -> bool:
    if isinstance(value, Symbol):
        return Sort.RATIONAL not in value.sort
    return isinstance(value, Integral)


def truth(value: object) -> Term:
    """The truth that Python would take a value for."""
    if isinstance(value, Symbol):
        return value.term if _is_bit(value.term) else logic.negation(logic.is_zero(value.term))
    return ONE if value else ZERO


def _is_bit(term: Term) -> bool:
    return term.integral and term.bounds.low >= 0 and term.bounds.high <= 1


def _bit(term: Term, place: int) -> Term:
    return division.remainder(division.floor(term, constant(1 << place)), constant(2))


def _divisor(value: Symbol) -> Term:
    paths.raises_unless(logic.negation(logic.is_zero(value.term)))
    return value.term


def _made_power(exponent: Term) -> Term:
    """One that Python builds. A rare secret must not make it too large to hold."""
    if any(variable.is_secret for variable in counts.sources_of(exponent)):
        paths.require(logic.at_most(exponent, constant(_LONGEST_NUMBER)))
    return _two_to_the(exponent)


def _two_to_the(exponent: Term) -> Term:
    paths.require(logic.non_negative(exponent))
    return powers.power_of_two(exponent)
