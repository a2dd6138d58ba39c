"""A test for 0 on a long sum of bits, as tests on its parts.

In a comparison each test is a small number plus 3 for each higher bit that differs. That is 0 only
if no such bit differs, which a decision diagram can check without counting them.
"""

from collections.abc import Sequence
from itertools import product

from blindchi.simulators.symbolic.intervals import Number
from blindchi.simulators.symbolic.logic import IsZero, choice, is_zero
from blindchi.simulators.symbolic.terms import (
    ONE,
    ZERO,
    Atom,
    Term,
    Variable,
    atoms_within,
    substitute,
    total,
)

_MOST_COINS = 2
_MOST_BITS = 3
"""In one part, whose values are listed."""


def cases_of(truth: Term) -> list[Term]:
    """Truths that all hold just if this one does, or none if that would remove no tally.

    A coin may choose between two tallies, so each side of it is a case.
    """
    coins = [atom for atom in atoms_within([truth]) if isinstance(atom, Variable) and atom.is_bit]
    cases = [truth]
    for coin in coins if len(coins) <= _MOST_COINS else ():
        cases = [substitute(case, {coin: side}) for case in cases for side in (ZERO, ONE)]
    simpler = [*map(_without_tallies, cases)]
    return simpler if simpler != cases else []


def _without_tallies(truth: Term) -> Term:
    tests = (atom for atom in atoms_within([truth]) if isinstance(atom, IsZero))
    return substitute(
        truth, {atom: test for atom in tests if (test := _by_parts(atom)) is not None}
    )


def _by_parts(test: IsZero) -> Term | None:
    """With each part at its least, the sum is `least`. A part that rises by more cannot give 0."""
    [term] = test.operands
    parts = _parts(term) if all(atom.is_bit for atom in term.atoms) else []
    if any(len(part.atoms) > _MOST_BITS for part in parts):
        return None
    values = [_values(part) for part in parts]
    least = term.offset + sum(own[0] for own in values)
    rest = term
    conditions = []
    for part, (lowest, *higher) in zip(parts, values, strict=True):
        if len(part.atoms) > 1 and higher and least + higher[0] - lowest > 0:
            conditions.append(is_zero(part - lowest))
            rest -= part - lowest
    if not conditions:
        return None
    all_least = ONE
    for condition in conditions:
        all_least = choice(all_least, condition, ZERO)
    return choice(all_least, is_zero(rest), ZERO)


def _parts(term: Term) -> list[Term]:
    """They add up to it, but for its offset, and no two share an atom."""
    parts: list[Term] = []
    for monomial, coefficient in term.coefficients.items():
        if monomial:
            linked = [part for part in parts if any(atom in part.atoms for atom in monomial)]
            parts = [part for part in parts if part not in linked]
            parts.append(total([*linked, Term({monomial: coefficient})]))
    return parts


def _values(part: Term) -> Sequence[Number]:
    """In rising order."""

    def value(ones: set[Atom]) -> Number:
        return sum(k for monomial, k in part.coefficients.items() if ones.issuperset(monomial))

    choices = product(*([set(), {atom}] for atom in part.atoms))
    return sorted({value(set[Atom]().union(*chosen)) for chosen in choices})
