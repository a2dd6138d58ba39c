"""Proving that a rational function vanishes, outright or mod a modulus.

An inverse is 0 where its operand is, so the proof splits on which cells of the table are empty. In
each case it clears the denominators, and the polynomial that is left must be 0.
"""

from collections.abc import Iterator
from itertools import product
from math import inf

from blindchi.simulators.symbolic.counts import Count, table_of
from blindchi.simulators.symbolic.division import (
    Inverse,
    Modulus,
    Numerator,
    Reciprocal,
    Remainder,
    cleared,
    congruent,
    denominator,
    zero_unless_unit,
)
from blindchi.simulators.symbolic.intervals import Interval
from blindchi.simulators.symbolic.logic import Choice, IsZero, NonNegative, is_zero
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

_MOST_CELLS = 6
_MOST_SPLITS = 12


def proves(truth: Term) -> bool:
    if not isinstance(truth.atom, IsZero):
        return False
    [term] = truth.atom.operands
    modulus = None
    if isinstance(term.atom, Remainder):
        term, modulus = term.atom.operands
    if not any(isinstance(atom, Inverse | Reciprocal) for atom in atoms_within([term])):
        return False
    if modulus is not None and not isinstance(modulus.atom, Modulus):
        return False
    return all(_vanishes(case, modulus, _MOST_SPLITS) for case in _by_empty_cells(term))


def _by_empty_cells(term: Term) -> Iterator[Term]:
    """The term in the cells of its table, for each choice of which cells are empty."""
    counts = [atom for atom in atoms_within([term]) if isinstance(atom, Count)]
    columns = sorted({column for count in counts for column in count.columns}, key=hash)
    rows = columns[0].rows.atom if len({column.rows for column in columns}) == 1 else None
    if not isinstance(rows, Variable) or len(cells := list(table_of(columns))) > _MOST_CELLS:
        yield term
        return
    filled = [Variable("a cell", Interval(1, rows.bounds.high)).term for _ in cells]
    for empty in product([False, True], repeat=len(cells)):
        if all(empty) and rows.bounds.low > 0:
            continue
        sizes = {cell: size for cell, size, no in zip(cells, filled, empty, strict=True) if not no}
        replacements: dict[Atom, Term] = {rows: total(sizes.values())}
        for count in counts:
            inside = (size for cell, size in sizes.items() if set(count.cell) <= set(cell))
            replacements[count] = total(inside)
        yield substitute(term, replacements)


def _vanishes(term: Term, modulus: Term | None, splits: int) -> bool:
    if modulus is not None and term.integral:
        term = congruent(term, modulus)
    if term == ZERO:
        return True
    inverses = [atom for atom in term.atoms if isinstance(atom, Inverse | Reciprocal)]
    tests = [_zero_test(atom, modulus) for atom in inverses]
    if not _has_only_small_denominators(term, modulus):
        return False

    for divisor, test in zip(inverses, tests, strict=True):
        if test is None:
            return False
        if test != ZERO:
            return _in_both_cases(term, modulus, splits, divisor, test)
    for atom in term.atoms:
        if isinstance(atom, Numerator):
            [fraction] = atom.operands
            spelt = substitute(term, {atom: fraction * denominator(fraction)})
            return _vanishes(spelt, modulus, splits)
        condition = atom.operands[0].atom if isinstance(atom, Choice) else atom
        if isinstance(condition, IsZero | NonNegative | Choice) and condition.is_bit:
            cases = (substitute(term, {condition: value}) for value in (ZERO, ONE))
            return splits > 0 and all(_vanishes(case, modulus, splits - 1) for case in cases)
    if not inverses:
        return False
    newest = inverses[-1]
    return _vanishes(cleared(term, newest, newest.operands[0]), modulus, splits)


def _in_both_cases(term: Term, modulus: Term | None, splits: int, atom: Atom, test: Term) -> bool:
    """Where the atom's operand is 0, and where it is a unit."""
    settled = [{test.atom: value} if test.atom else {} for value in (ZERO, ONE)]
    if splits == 0 or not _vanishes(
        substitute(term, {atom: ZERO, **settled[1]}), modulus, splits - 1
    ):
        return False
    return _vanishes(
        substitute(cleared(term, atom, atom.operands[0]), settled[0]), modulus, splits - 1
    )


def _zero_test(atom: Inverse | Reciprocal, modulus: Term | None) -> Term | None:
    """When its operand is 0. None unless the operand may be divided by whenever it is not."""
    operand = atom.operands[0]
    if isinstance(atom, Inverse):
        return zero_unless_unit(operand, atom.operands[1]) if atom.operands[1] == modulus else None
    if modulus is None:
        return is_zero(operand)
    small = operand.integral and operand.bounds.reach < _least_factor(modulus)
    return is_zero(operand) if small else None


def _has_only_small_denominators(term: Term, modulus: Term | None) -> bool:
    return term.content.denominator < _least_factor(modulus)


def _least_factor(modulus: Term | None) -> float:
    atom = None if modulus is None else modulus.atom
    return atom.least_factor if isinstance(atom, Modulus) else inf
