"""Facts about sums over rows, from the rule that an average lies within the bounds of its entries.

Σx is the average of n·x over the rows, and Σx·Σy that of n·x · n·y′ over all pairs of rows. So a
polynomial in sums is the average of one *entry*, and what bounds the entry bounds the polynomial.
The entry of n·Σx² − (Σx)² is n²·(x − x′)² / 2, for example, which gives Cauchy–Schwarz.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import product

from blindchi.simulators.symbolic.counts import Count, OpaqueSum, RowVariable
from blindchi.simulators.symbolic.division import divided
from blindchi.simulators.symbolic.logic import (
    IsZero,
    all_of,
    at_most,
    implies,
    is_zero,
    less,
    non_negative,
)
from blindchi.simulators.symbolic.terms import (
    ONE,
    ZERO,
    Atom,
    Term,
    Variable,
    atoms_within,
    constant,
    interned,
    multiplied,
    substitute,
    total,
)

Sum = Count | OpaqueSum
Holds = Callable[[Term], bool]
"""Whether a truth can be proved, with no premises."""

_MOST_TERMS = 16
_MOST_MONOMIALS = 64
_MOST_VARIABLES = 8


class Sample(Variable):
    """A column's entry in one of the two rows that an average is over."""

    def __init__(self, column: RowVariable) -> None:
        super().__init__(column.name, column.bounds)
        # A limit that varies with the rows would be that of another row.
        for constraint in column.constraints:
            if _columns(constraint) <= {column}:
                self.constraints.append(substitute(constraint, {column: self.term}))
        if column.largest is not None and not _columns(column.largest):
            self.largest = column.largest


def facts(goal: Term, holds: Holds) -> Iterator[Term]:
    """Truths about the polynomials in sums that the goal has."""
    atoms = atoms_within([goal])
    zero_tests = [a for a in atoms if isinstance(a, IsZero) and is_average(a.operands[0])]
    operands = [operand for atom in atoms for operand in atom.operands]
    if_zero = [substitute(operand, {test: ONE}) for test in zero_tests for operand in operands]
    sums = [atom.term for atom in atoms if isinstance(atom, OpaqueSum)]
    terms = list(dict.fromkeys(filter(is_average, [*operands, *if_zero, *sums])))
    if len(terms) > _MOST_TERMS:
        return
    entries = {term: entry_of(term) for term in terms}

    # Where entries that are never negative have an average of 0, each of them is 0.
    cases = {ONE: ONE}
    for term in (test.operands[0] for test in zero_tests):
        if any(holds(_at_least_zero(entries[term] * k)) for k in (1, -1)):
            cases[all_of([_has_rows(term), is_zero(term)])] = is_zero(_reduced(entries[term]))

    for (case, of_each_entry), term in product(cases.items(), terms):
        for bound in _bounds(term, entries[term], of_each_entry, holds):
            yield implies(all_of([case, _has_rows(term)]), bound)


def entry_of(term: Term) -> Term:
    """What has this term as its average over all pairs of rows, if no vector is empty."""
    parts = []
    for (monomial, coefficient), order in product(term.coefficients.items(), [(0, 1), (1, 0)]):
        sums = [atom for atom in monomial if isinstance(atom, Sum)]
        fixed = tuple(atom for atom in monomial if not isinstance(atom, Sum))
        factors = (own.rows * _in_row(own.summand, order[k]) for k, own in enumerate(sums))
        parts.append(Term({fixed: coefficient}) * multiplied(factors))
    return total(parts) * Fraction(1, 2)


def is_average(term: Term) -> bool:
    """Whether it is a short polynomial in sums, of which more may be learnt from its entry."""
    others = [atom for atom in term.atoms if not isinstance(atom, Sum)]
    has_inner_sum = any(isinstance(v, Sum) for atom in others for v in atom.variables)
    if has_inner_sum or len(term.coefficients) > _MOST_MONOMIALS:
        return False
    degrees = [sum(isinstance(atom, Sum) for atom in monomial) for monomial in term.coefficients]
    degree = max(degrees, default=0)
    # The solver already knows all that is linear about counts.
    return degree == 2 or (degree == 1 and any(isinstance(a, OpaqueSum) for a in term.atoms))


def _bounds(term: Term, entry: Term, given: Term, holds: Holds) -> Iterator[Term]:
    """Those that the entry has where `given` holds. Its values at corners are tried, then signs."""
    corners = _at_corners(entry, given)
    for sign, by_sign in ((1, [ZERO]), (-1, [-ONE, ZERO])):
        for bound in dict.fromkeys([*corners, *by_sign]):
            may_hold = all(at_most(bound * sign, other * sign) != ZERO for other in corners)
            if may_hold and holds(implies(given, _at_least_zero((entry - bound) * sign))):
                yield non_negative((term - bound) * sign)
                break


def _at_corners(entry: Term, given: Term) -> list[Term]:
    samples = [atom for atom in atoms_within([entry, given]) if isinstance(atom, Sample)]
    if len(samples) > _MOST_VARIABLES:
        return []
    values = []
    for ends in product(*map(_ends, samples)):
        corner: dict[Atom, Term] = dict(zip(samples, ends, strict=True))
        if substitute(given, corner) != ZERO:
            values.append(substitute(entry, corner))
    return list(dict.fromkeys(values))


def _ends(sample: Sample) -> list[Term]:
    finite = [constant(end) for end in sample.bounds if not isinstance(end, float)]
    return finite if sample.largest is None else [*finite[:1], sample.largest]


def _at_least_zero(entry: Term) -> Term:
    return non_negative(_reduced(entry))


def _reduced(term: Term) -> Term:
    """A term of the same sign, without the positive factors that all its monomials share."""
    for atom in term.atoms:
        if atom.bounds.low > 0 and all(atom in monomial for monomial in term.coefficients):
            return _reduced(divided(term, atom))
    return term


def _has_rows(term: Term) -> Term:
    return all_of(less(ZERO, atom.rows) for atom in term.atoms if isinstance(atom, Sum))


def _in_row(summand: Term, row: int) -> Term:
    def sample(column: RowVariable) -> Term:
        return interned((Sample, column, row), lambda: Sample(column)).term

    return substitute(summand, {c: sample(c) for c in sorted(_columns(summand), key=hash)})


def _columns(term: Term) -> set[RowVariable]:
    return {variable for variable in term.variables if isinstance(variable, RowVariable)}
