"""Quotients, remainders and inverses. Dividing by 0 gives 0 here: callers note it as a failure."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from math import inf

from blindchi.simulators.symbolic.intervals import ANYTHING, Interval, Number
from blindchi.simulators.symbolic.logic import (
    Choice,
    ZeroWhen,
    absolute,
    all_of,
    at_most,
    choice,
    implies,
    is_zero,
    less,
    negation,
)
from blindchi.simulators.symbolic.terms import (
    ONE,
    ZERO,
    Atom,
    Monomial,
    Term,
    Variable,
    constant,
    interned,
    multiplied,
    total,
)
from blindchi.simulators.symbolic.workspace import Untraceable


class Modulus(Variable):
    """Any modulus within the bounds that has no prime factor below `least_factor`."""

    def __init__(self, name: str, bounds: Interval, least_factor: int) -> None:
        super().__init__(name, bounds)
        self.least_factor = least_factor


class Floor(Atom):
    def __init__(self, dividend: Term, divisor: Term) -> None:
        super().__init__([dividend, divisor], _quotient_bounds(dividend, divisor), integral=True)

    def definition(self) -> Iterable[Term]:
        dividend, divisor = self.operands
        rest = dividend - self.term * divisor
        positive = less(ZERO, divisor)
        negative = less(divisor, ZERO)
        yield implies(positive, at_most(ZERO, rest))
        yield implies(positive, less(rest, divisor))
        yield implies(negative, at_most(rest, ZERO))
        yield implies(negative, less(divisor, rest))

    def rebuilt(self, operands: Sequence[Term]) -> Term:
        return floor(*operands)


class Remainder(ZeroWhen):
    """Of integers, by a divisor that is not negative."""

    def __init__(self, dividend: Term, divisor: Term) -> None:
        bounds = Interval(0, max(0, (divisor - 1).bounds.high))
        super().__init__([dividend, divisor], bounds, integral=True)

    def definition(self) -> Iterable[Term]:
        dividend, divisor = self.operands
        rest = dividend - floor(dividend, divisor) * divisor
        yield implies(less(ZERO, divisor), is_zero(self.term - rest))
        yield implies(less(ZERO, divisor), less(self.term, divisor))
        for wraps in (-1, 0, 1):  # These follow from the first, but have no product in them.
            shifted = dividend - divisor * wraps
            in_range = all_of([at_most(ZERO, shifted), less(shifted, divisor)])
            yield implies(in_range, is_zero(self.term - shifted))

    def zero_test(self) -> Term | None:
        dividend, divisor = self.operands
        rest = without_units(dividend, divisor)
        return is_zero(rest) if rest.bounds.reach < divisor.bounds.low else None

    def rebuilt(self, operands: Sequence[Term]) -> Term:
        return remainder(*operands)


class Inverse(ZeroWhen):
    """Mod a modulus, or 0 where there is none."""

    def __init__(self, operand: Term, modulus: Term) -> None:
        bounds = Interval(0, max(0, (modulus - 1).bounds.high))
        super().__init__([operand, modulus], bounds, integral=True)

    def zero_test(self) -> Term | None:
        return zero_unless_unit(*self.operands)

    def rebuilt(self, operands: Sequence[Term]) -> Term:
        return inverse(*operands)


class Reciprocal(Atom):
    def __init__(self, operand: Term) -> None:
        bounds = ANYTHING
        if operand.integral:
            bounds = Interval(0 if operand.bounds.low >= 0 else -1, 1)
        super().__init__([operand], bounds, integral=False)
        if operand.bounds.low > 0:
            self.cancels = operand.atom

    def definition(self) -> Iterable[Term]:
        [operand] = self.operands
        # Multiplied in the usual way, the two would cancel and say nothing.
        product = Term({(self.cancels, self): 1}) if self.cancels else self.term * operand
        yield is_zero(product - negation(is_zero(operand)))
        yield implies(is_zero(operand), is_zero(self.term))

    def rebuilt(self, operands: Sequence[Term]) -> Term:
        return reciprocal(*operands)


class Denominator(Atom):
    """Of a fraction in its lowest terms, which divides that of any other way to write it."""

    def __init__(self, fraction: Term) -> None:
        self._other = absolute(_as_ratio(fraction)[1])
        super().__init__([fraction], Interval(1, self._other.bounds.high), integral=True)

    def definition(self) -> Iterable[Term]:
        yield at_most(self.term, self._other)

    def rebuilt(self, operands: Sequence[Term]) -> Term:
        return denominator(*operands)


class Numerator(Atom):
    def __init__(self, fraction: Term) -> None:
        self._other = _as_ratio(fraction)[0]
        reach = self._other.bounds.reach
        super().__init__([fraction], Interval(-reach, reach), integral=True)

    def definition(self) -> Iterable[Term]:
        [fraction] = self.operands
        yield at_most(absolute(self.term), absolute(self._other))
        yield implies(at_most(ZERO, fraction), at_most(ZERO, self.term))
        yield is_zero(self.term - fraction * denominator(fraction))

    def rebuilt(self, operands: Sequence[Term]) -> Term:
        return numerator(*operands)


def floor(dividend: Term, divisor: Term = ONE) -> Term:
    step = divisor.value
    if step == 0 or dividend == ZERO:
        return ZERO
    if step is not None and step < 0:
        return floor(-dividend, -divisor)
    if step is not None:
        quotient, rest = _split(dividend, step)
        low, high = rest.bounds.floor_divided(step)
        if low == high and not isinstance(low, float):
            return quotient + low
        inner = dividend.atom
        if isinstance(inner, Floor) and inner.operands[1].bounds.low > 0 and divisor.integral:
            return floor(inner.operands[0], inner.operands[1] * step)
    for atom in divisor.atoms:
        monomials = [*dividend.coefficients, *divisor.coefficients]
        if atom.bounds.low > 0 and all(atom in monomial for monomial in monomials):
            return floor(divided(dividend, atom), divided(divisor, atom))
    return interned((Floor, dividend, divisor), lambda: Floor(dividend, divisor)).term


def remainder(dividend: Term, divisor: Term) -> Term:
    if divisor == ZERO:
        return ZERO
    if not (dividend.integral and divisor.integral and divisor.bounds.low >= 0):
        return dividend - floor(dividend, divisor) * divisor
    reduced = congruent(dividend, divisor)
    for term in (reduced, dividend):
        if term.bounds.low >= 0 and term.bounds.high < divisor.bounds.low:
            return term
        if divisor.value is not None:
            low, high = term.bounds.floor_divided(divisor.value)
            if low == high and not isinstance(low, float):
                return term - divisor * low
    return interned((Remainder, reduced, divisor), lambda: Remainder(reduced, divisor)).term


def congruent(term: Term, modulus: Term) -> Term:
    """The normal form of an integer term mod an integer: no remainders, and small coefficients."""

    def lifted(atom: Atom) -> Term:
        if isinstance(atom, Remainder) and _divides(modulus, atom.operands[1]):
            return atom.operands[0]
        return ZERO if atom.term == modulus else atom.term

    if any(lifted(atom) is not atom.term for atom in term.atoms):
        parts = term.coefficients.items()
        term = total(multiplied(map(lifted, monomial)) * k for monomial, k in parts)
        return congruent(term, modulus)
    size = modulus.value
    if not size:
        return _divided_exactly(term, modulus)
    residues = {monomial: _centred(k, size) for monomial, k in term.coefficients.items()}
    residues[()] = term.offset % size
    return total([Term(residues)])


def _divided_exactly(term: Term, modulus: Term) -> Term:
    """A multiple of c, times the inverse of c, is the quotient."""
    for atom in term.atoms:
        if isinstance(atom, Inverse) and atom.operands[0].value and _is_unit(atom, modulus):
            [divisor, _] = atom.operands
            part = Term({own: k for own, k in term.coefficients.items() if atom in own})
            dividend = _divided_exactly(divided(part, atom), modulus)
            if congruent(dividend, divisor) == ZERO:
                return _divided_exactly(term - part + floor(dividend, divisor), modulus)
    return term


def inverse(term: Term, modulus: Term) -> Term:
    term = congruent(term, modulus)
    value = term.value
    size = modulus.value
    if value == 0:
        return ZERO
    if isinstance(value, int) and isinstance(size, int):
        try:
            return constant(pow(value, -1, size))
        except ValueError:
            return ZERO
    return interned((Inverse, term, modulus), lambda: Inverse(term, modulus)).term


def without_units(term: Term, modulus: Term) -> Term:
    """The term, less the units that divide every one of its monomials."""
    for atom in term.atoms:
        if _is_unit(atom, modulus) and all(atom in monomial for monomial in term.coefficients):
            return without_units(divided(term, atom), modulus)
    return term


def zero_unless_unit(term: Term, modulus: Term) -> Term | None:
    """The truth that a term is 0 mod the modulus, if it is surely a unit whenever it is not."""
    if not isinstance(modulus.atom, Modulus):
        return None
    rest = without_units(congruent(term, modulus), modulus)
    return is_zero(rest) if rest.bounds.reach < modulus.atom.least_factor else None


def unit_or_zero(term: Term, modulus: Term) -> Term:
    """The truth that a term is too small to share a factor with the modulus."""
    if not isinstance(modulus.atom, Modulus):
        raise Untraceable("it needs the factors of a number that is no key's modulus")
    size = absolute(without_units(congruent(term, modulus), modulus))
    return less(size, constant(modulus.atom.least_factor))


def reciprocal(term: Term) -> Term:
    if term.value is not None:
        return constant(1 / Fraction(term.value) if term.value else 0)
    scale = abs(term.content)
    plain = term * (1 / scale)
    return interned((Reciprocal, plain), lambda: Reciprocal(plain)).term * (1 / scale)


def numerator(fraction: Term) -> Term:
    if fraction.value is not None:
        return constant(fraction.value.numerator)
    if fraction.integral:
        return fraction
    return interned((Numerator, fraction), lambda: Numerator(fraction)).term


def denominator(fraction: Term) -> Term:
    if fraction.value is not None:
        return constant(fraction.value.denominator)
    if fraction.integral:
        return ONE
    return interned((Denominator, fraction), lambda: Denominator(fraction)).term


def cleared(term: Term, atom: Atom, divisor: Term) -> Term:
    """The term times a power of the divisor, where `atom` stands for 1 / divisor."""
    degree = max(monomial.count(atom) for monomial in term.coefficients)
    by_power: list[dict[Monomial, Number]] = [{} for _ in range(degree + 1)]
    for monomial, coefficient in term.coefficients.items():
        rest = tuple(other for other in monomial if other is not atom)
        by_power[monomial.count(atom)][rest] = coefficient
    return total(Term(part) * divisor ** (degree - power) for power, part in enumerate(by_power))


def _as_ratio(term: Term) -> tuple[Term, Term]:
    """Two integer terms with this quotient. The second is never 0."""
    if term.integral:
        return term, ONE
    if isinstance(term.atom, Choice):
        condition, *branches = term.atom.operands
        tops, bottoms = zip(*map(_as_ratio, branches), strict=True)
        return choice(condition, *tops), choice(condition, *bottoms)
    fractional = [atom for atom in term.atoms if not atom.integral]
    if not fractional:
        scale = term.content.denominator
        return term * scale, constant(scale)
    atom = fractional[0]
    if isinstance(atom, Reciprocal) and atom.operands[0].integral:
        zero = is_zero(atom.operands[0])
        top, bottom = negation(zero), choice(zero, ONE, atom.operands[0])
    elif isinstance(atom, Choice):
        top, bottom = _as_ratio(atom.term)
    else:
        raise Untraceable("it takes the denominator of a fraction of fractions")
    degree = max(monomial.count(atom) for monomial in term.coefficients)
    parts = []
    for monomial, coefficient in term.coefficients.items():
        power = monomial.count(atom)
        rest = Term({tuple(other for other in monomial if other is not atom): coefficient})
        parts.append(rest * top**power * bottom ** (degree - power))
    rest_top, rest_bottom = _as_ratio(total(parts))
    return rest_top, rest_bottom * bottom**degree


def _quotient_bounds(dividend: Term, divisor: Term) -> Interval:
    if divisor.value is not None:
        return dividend.bounds.floor_divided(divisor.value)
    if not divisor.integral:
        return ANYTHING
    smallest = max(abs(divisor.content), divisor.bounds.low)
    reach = dividend.bounds.reach
    most = inf if isinstance(reach, float) or isinstance(smallest, float) else reach // smallest
    if dividend.bounds.low >= 0 and divisor.bounds.low >= 0:
        return Interval(0, most)
    if dividend.bounds.high < 0 < divisor.bounds.low:
        return Interval(-most - 1, -1)
    if dividend.bounds.high <= 0 <= divisor.bounds.low:
        return Interval(-most - 1, 0)
    return Interval(-most - 1, most)


def _split(term: Term, step: Number) -> tuple[Term, Term]:
    """The monomials that are whole multiples of the step, divided by it, and the others."""
    quotient: dict[Monomial, Number] = {}
    rest: dict[Monomial, Number] = {}
    for monomial, coefficient in term.coefficients.items():
        times, left = divmod(coefficient, step)
        if left == 0 and all(atom.integral for atom in monomial):
            quotient[monomial] = times
        else:
            rest[monomial] = coefficient
    return Term(quotient), Term(rest)


def _divides(small: Term, large: Term) -> bool:
    if small.value and large.value:
        return large.value % small.value == 0
    return small == large and small.bounds.low > 0


def _centred(value: Number, size: Number) -> Number:
    residue = value % size
    return residue - size if 2 * residue > size else residue


def _is_unit(atom: Atom, modulus: Term) -> bool:
    if isinstance(atom, Inverse) and atom.operands[1] == modulus:
        return zero_unless_unit(*atom.operands) == ZERO
    return isinstance(atom, Variable) and atom.coprime_to == modulus


def divided(term: Term, atom: Atom) -> Term:
    """By an atom that is in every one of its monomials."""
    return Term({_less_one(monomial, atom): k for monomial, k in term.coefficients.items()})


def _less_one(monomial: Monomial, atom: Atom) -> Monomial:
    place = monomial.index(atom)
    return monomial[:place] + monomial[place + 1 :]
