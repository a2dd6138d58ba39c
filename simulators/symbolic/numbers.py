"""A term that acts as a Python number. What it cannot do exactly, it refuses."""

import enum
from collections.abc import Callable
from fractions import Fraction
from numbers import Integral
from typing import Any, NoReturn

from blindchi.simulators.symbolic import division, logic, paths, powers
from blindchi.simulators.symbolic.terms import ONE, ZERO, Term, constant, total
from blindchi.simulators.symbolic.workspace import Untraceable

_MOST_EXPONENT = 64
_MOST_VALUES = 64
_MOST_BITWISE = 256


class Kind(enum.Enum):
    """The type that Python would give it."""

    INTEGER = enum.auto()
    FRACTION = enum.auto()
    EITHER = enum.auto()

    def joined(self, other: "Kind") -> "Kind":
        """Of a sum or a product."""
        if Kind.FRACTION in (self, other):
            return Kind.FRACTION
        return self if self is other else Kind.EITHER


Operator = Callable[["Symbol", Any], Any]


def _both_ways(operation: Callable[["Symbol", "Symbol"], Any]) -> tuple[Operator, Operator]:
    def forward(self: "Symbol", other: Any) -> Any:
        return operation(self, symbol(other))

    def reflected(self: "Symbol", other: Any) -> Any:
        return operation(symbol(other), self)

    return forward, reflected


def _comparison(relation: Callable[[Term, Term], Term]) -> Operator:
    def compare(self: "Symbol", other: Any) -> Any:
        return number(relation(self.term, symbol(other).term))

    return compare


def _add(a: "Symbol", b: "Symbol") -> Any:
    return number(a.term + b.term, a.kind.joined(b.kind))


def _subtract(a: "Symbol", b: "Symbol") -> Any:
    return number(a.term - b.term, a.kind.joined(b.kind))


def _multiply(a: "Symbol", b: "Symbol") -> Any:
    return number(a.term * b.term, a.kind.joined(b.kind))


def _divide(a: "Symbol", b: "Symbol") -> Any:
    if a.kind.joined(b.kind) is not Kind.FRACTION:
        raise Untraceable("it divides integers with /, which gives a float")
    return number(a.term * division.reciprocal(_divisor(b)), Kind.FRACTION)


def _floor_divide(a: "Symbol", b: "Symbol") -> Any:
    return number(division.floor(a.term, _divisor(b)))


def _modulo(a: "Symbol", b: "Symbol") -> Any:
    return number(division.remainder(a.term, _divisor(b)), a.kind.joined(b.kind))


def _power(base: "Symbol", exponent: "Symbol") -> Any:
    times = exponent.whole.value
    if isinstance(times, int) and 0 <= times <= _MOST_EXPONENT:
        return number(base.term**times, base.kind)
    size = base.whole.value
    if isinstance(size, int) and size > 1 and size.bit_count() == 1:
        return number(_two_to_the(exponent.whole * (size.bit_length() - 1)))
    raise Untraceable("it raises to a power that is large or unknown")


def _shift_left(a: "Symbol", b: "Symbol") -> Any:
    return number(a.whole * _two_to_the(b.whole))


def _shift_right(a: "Symbol", b: "Symbol") -> Any:
    return number(division.floor(a.whole, _two_to_the(b.whole)))


def _and(a: "Symbol", b: "Symbol") -> Any:
    if _is_bit(a.whole) and _is_bit(b.whole):
        return number(a.term * b.term)
    for value, mask in ((a.whole, b.whole), (b.whole, a.whole)):
        if isinstance(mask.value, int) and mask.value >= 0 and (mask.value + 1).bit_count() == 1:
            return number(division.remainder(value, mask + 1))
    widths = [term.bounds.high for term in (a.term, b.term) if term.bounds.low >= 0]
    if not widths or min(widths) >= 1 << _MOST_BITWISE:
        raise Untraceable("it works on the bits of numbers with no known width")
    places = range(int(min(widths)).bit_length())
    return number(total(_bit(a.term, k) * _bit(b.term, k) * (1 << k) for k in places))


def _or(a: "Symbol", b: "Symbol") -> Any:
    return a + b - _and(a, b)


def _exclusive_or(a: "Symbol", b: "Symbol") -> Any:
    return a + b - 2 * _and(a, b)


class Symbol:
    def __init__(self, term: Term, kind: Kind = Kind.INTEGER) -> None:
        self.term = term
        self.kind = kind

    __add__, __radd__ = _both_ways(_add)
    __sub__, __rsub__ = _both_ways(_subtract)
    __mul__, __rmul__ = _both_ways(_multiply)
    __truediv__, __rtruediv__ = _both_ways(_divide)
    __floordiv__, __rfloordiv__ = _both_ways(_floor_divide)
    __mod__, __rmod__ = _both_ways(_modulo)
    __pow__, __rpow__ = _both_ways(_power)
    __lshift__, __rlshift__ = _both_ways(_shift_left)
    __rshift__, __rrshift__ = _both_ways(_shift_right)
    __and__, __rand__ = _both_ways(_and)
    __or__, __ror__ = _both_ways(_or)
    __xor__, __rxor__ = _both_ways(_exclusive_or)
    __le__ = _comparison(logic.at_most)
    __lt__ = _comparison(logic.less)
    __ge__ = _comparison(lambda a, b: logic.at_most(b, a))
    __gt__ = _comparison(lambda a, b: logic.less(b, a))

    def __eq__(self, other: object) -> Any:
        if other is None or isinstance(other, list | tuple | str):
            return False
        return number(logic.is_zero(self.term - symbol(other).term))

    def __ne__(self, other: object) -> Any:
        return 1 - (self == other)

    def __neg__(self) -> Any:
        return number(-self.term, self.kind)

    def __pos__(self) -> Any:
        return self

    def __invert__(self) -> Any:
        return number(-self.whole - 1)

    def __abs__(self) -> Any:
        return number(logic.absolute(self.term), self.kind)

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
        if isinstance(low, float) or isinstance(high, float) or high - low >= _MOST_VALUES:
            raise Untraceable("it uses a value with a wide range as an index or a size")
        return next((k for k in range(int(low), int(high)) if self == k), int(high))

    def __hash__(self) -> int:
        raise Untraceable("it puts a value in a set, or uses it as a key")

    def __repr__(self) -> NoReturn:
        raise Untraceable("it turns a value into text")

    def __float__(self) -> NoReturn:
        raise Untraceable("it turns a value into a float")

    @property
    def whole(self) -> Term:
        """Its term, where Python takes only an integer."""
        if self.kind is not Kind.INTEGER:
            raise Untraceable("it uses what may be a fraction as an integer")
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
    if isinstance(value, int):
        return Symbol(constant(int(value)))
    if isinstance(value, Fraction):
        return Symbol(constant(value), Kind.FRACTION)
    raise Untraceable(f"it mixes a number with a {type(value).__name__}")


def number(term: Term, kind: Kind = Kind.INTEGER) -> Any:
    """A plain Python number where the term is a constant, and else a Symbol."""
    value = term.value
    if value is None or kind is Kind.EITHER:
        return Symbol(term, kind)
    return Fraction(value) if kind is Kind.FRACTION else value


def is_integer(value: object) -> bool:
    return value.kind is Kind.INTEGER if isinstance(value, Symbol) else isinstance(value, Integral)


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


def _two_to_the(exponent: Term) -> Term:
    paths.require(logic.non_negative(exponent))
    return powers.power_of_two(exponent)
