"""Truths and choices. Each function simplifies what bounds can settle, and else makes an atom."""

from collections.abc import Iterable, Sequence

from blindchi.simulators.symbolic.intervals import BIT, Interval, hull
from blindchi.simulators.symbolic.terms import (
    ONE,
    ZERO,
    Atom,
    Term,
    Variable,
    interned,
    total,
)


class IsZero(Atom):
    def __init__(self, operand: Term) -> None:
        super().__init__([operand], BIT, integral=True)

    def rebuilt(self, operands: Sequence[Term]) -> Term:
        return is_zero(*operands)


class NonNegative(Atom):
    def __init__(self, operand: Term) -> None:
        super().__init__([operand], BIT, integral=True)

    def rebuilt(self, operands: Sequence[Term]) -> Term:
        return non_negative(*operands)


class Choice(Atom):
    def __init__(self, condition: Term, then: Term, otherwise: Term) -> None:
        bounds = hull([then.bounds, otherwise.bounds])
        integral = then.integral and otherwise.integral
        super().__init__([condition, then, otherwise], bounds, integral=integral)

    def rebuilt(self, operands: Sequence[Term]) -> Term:
        return choice(*operands)


class ZeroWhen(Atom):
    """A kind of atom that may know a simpler test for being 0."""

    def zero_test(self) -> Term | None:
        return None


class WholeBit(Variable):
    """A variable whose test for 0 stays an atom, so that a count of zeros has no minus sign."""


def is_zero(term: Term) -> Term:
    if term == ZERO:
        return ONE
    return interned((is_zero, term), lambda: _is_zero(term))


def _is_zero(term: Term) -> Term:
    if not term.bounds.has_zero:
        return ZERO
    term = term * (1 / term.content)
    atom = (term - term.offset).atom
    if isinstance(atom, ZeroWhen) and not term.offset and (test := atom.zero_test()) is not None:
        return test
    if atom is not None and atom.is_bit and not isinstance(atom, WholeBit):
        return atom.term if term.offset else negation(atom.term)
    return interned((IsZero, term), lambda: IsZero(term)).term


def non_negative(term: Term) -> Term:
    if term.bounds.low >= 0:
        return ONE
    if term.bounds.high < 0:
        return ZERO
    varying = term - term.offset
    scale = varying.content
    if not all(atom.integral for atom in term.atoms):
        term = term * (1 / abs(scale))
    elif scale < 0:
        return negation(non_negative(varying * (1 / scale) - term.offset // -scale - 1))
    else:
        term = varying * (1 / scale) + term.offset // scale
    if (atom := (term + 1).atom) is not None and atom.is_bit:
        return atom.term
    return interned((NonNegative, term), lambda: NonNegative(term)).term


def choice(condition: Term, then: Term, otherwise: Term) -> Term:
    if condition == ONE or then == otherwise:
        return then
    if condition == ZERO:
        return otherwise
    if condition.atom is None and negation(condition).atom is not None:
        return choice(negation(condition), otherwise, then)
    if then.value is not None and otherwise.value is not None:
        return condition * (then - otherwise) + otherwise
    key = (Choice, condition, then, otherwise)
    return interned(key, lambda: Choice(condition, then, otherwise)).term


def negation(truth: Term) -> Term:
    return ONE - truth


def implies(premise: Term, conclusion: Term) -> Term:
    return choice(premise, conclusion, ONE)


def all_of(truths: Iterable[Term]) -> Term:
    return is_zero(total(map(negation, truths)))


def conjuncts(truth: Term) -> list[Term]:
    """Truths that all hold just if this one does. It undoes `all_of`."""
    if not isinstance(truth.atom, IsZero):
        return [] if truth == ONE else [truth]
    [count] = truth.atom.operands
    parts = [(monomial, k) for monomial, k in count.coefficients.items() if monomial]
    if all(len(monomial) == 1 and monomial[0].is_bit for monomial, _ in parts):
        for sign in (1, -1):
            # If the count is 0 only at one end of its range, that fixes each bit.
            if count.offset + sum(k for _, k in parts if k * sign < 0) == 0:
                return [bit.term if k * sign < 0 else negation(bit.term) for (bit,), k in parts]
    return [truth]


def at_most(left: Term, right: Term) -> Term:
    return non_negative(right - left)


def less(left: Term, right: Term) -> Term:
    return negation(at_most(right, left))


def greatest(left: Term, right: Term) -> Term:
    left_wins = at_most(right, left)
    if left_wins.value is not None:
        return choice(left_wins, left, right)
    if at_most(left, right) == ONE:
        return right
    return interned((Greatest, left, right), lambda: Greatest(left, right)).term


def absolute(term: Term) -> Term:
    return greatest(greatest(term, ZERO), -term) if term.bounds.low < 0 else term


class Greatest(Atom):
    """A choice with tighter bounds."""

    def __init__(self, left: Term, right: Term) -> None:
        bounds = Interval(*map(max, left.bounds, right.bounds))
        super().__init__([left, right], bounds, integral=left.integral and right.integral)

    def definition(self) -> Iterable[Term]:
        left, right = self.operands
        yield is_zero(self.term - choice(at_most(right, left), left, right))

    def rebuilt(self, operands: Sequence[Term]) -> Term:
        return greatest(*operands)
