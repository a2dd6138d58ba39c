"""Cancelling a polynomial against its reciprocal: s · (1/s) is 1, unless s is 0."""

from fractions import Fraction

from blindchi.simulators.symbolic.division import Reciprocal, divided
from blindchi.simulators.symbolic.logic import Choice, is_zero, negation
from blindchi.simulators.symbolic.terms import (
    ZERO,
    Atom,
    Monomial,
    Term,
    atoms_within,
    substitute,
)


def cancelled(term: Term) -> Term:
    """A term of the same value, cancelled at every depth."""
    atoms = atoms_within([term])
    if not any(isinstance(atom, Reciprocal) for atom in atoms):
        return term
    images: dict[Atom, Term] = {}
    for atom in atoms:
        operands = [_at_top_level(substitute(operand, images)) for operand in atom.operands]
        if isinstance(atom, Choice) and not atom.integral:  # It would hide a reciprocal.
            condition, then, otherwise = operands
            images[atom] = condition * then + negation(condition) * otherwise
        elif tuple(operands) != atom.operands:
            images[atom] = atom.rebuilt(operands)
    return _at_top_level(substitute(term, images))


def _at_top_level(term: Term) -> Term:
    for atom in term.atoms:
        if isinstance(atom, Reciprocal):
            [divisor] = atom.operands
            over = Term({m: k for m, k in term.coefficients.items() if atom in m})
            quotient = _exact_quotient(divided(over, atom), divisor)
            if quotient is not None:
                term = term - over + quotient * negation(is_zero(divisor))
    return term


def _exact_quotient(dividend: Term, divisor: Term) -> Term | None:
    """By long division. What is left is always dividend − quotient · divisor."""
    lead = max(divisor.coefficients, key=_rank)
    quotient = ZERO
    rest = dividend
    while rest != ZERO:
        first = max(rest.coefficients, key=_rank)
        if any(first.count(atom) < lead.count(atom) for atom in lead):
            return None
        step = Term({first: rest.coefficients[first]})
        for atom in lead:
            step = divided(step, atom)
        step *= 1 / Fraction(divisor.coefficients[lead])
        quotient += step
        rest -= step * divisor
    return quotient


def _rank(monomial: Monomial) -> tuple[int, list[int]]:
    """An order that multiplying keeps, so that each step of a division lowers the first part."""
    return len(monomial), [atom.serial for atom in reversed(monomial)]
