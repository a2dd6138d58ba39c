"""Deciding a truth under premises, by the cheapest means that works."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial

import attrs

from blindchi.simulators.symbolic import algebra, averages, diagrams, splitting, tallies
from blindchi.simulators.symbolic.cancelling import cancelled
from blindchi.simulators.symbolic.counts import Aggregate, in_counts, sources_of
from blindchi.simulators.symbolic.division import Floor, Reciprocal, Remainder, cleared, divided
from blindchi.simulators.symbolic.logic import (
    Choice,
    Greatest,
    IsZero,
    NonNegative,
    all_of,
    less,
    negation,
    non_negative,
)
from blindchi.simulators.symbolic.smt import Answer, Theory, solve
from blindchi.simulators.symbolic.terms import (
    ONE,
    Atom,
    Term,
    Variable,
    atoms_within,
    interned,
    substitute,
)
from blindchi.simulators.symbolic.workspace import Untraceable, workspace

MEANS = ["intervals", "algebra", "splitting on bits", "z3"]
"""From the simplest up."""

_EFFORT = {
    Theory.LINEAR: 3_000_000,
    Theory.DENSE: 15_000_000,
    Theory.INTEGER: 400_000,
    Theory.REAL: 1_500_000,
}
_GENERAL = (Theory.LINEAR, Theory.INTEGER, Theory.REAL)
_LONG_QUERY = 4_000
"""In monomials. A linear query gets its effort again for each time that it is so long."""
_WORK_PER_QUERY = 5_000
_QUICK_SPLITTING = 100_000
_DIAGRAM_WORK = 1_000_000
_FEW_MONOMIALS = 150
_MOST_NONLINEAR_MONOMIALS = 600
_MOST_COUNTED_MONOMIALS = 10_000


@attrs.frozen
class Decision:
    means: str | None = None
    """What proved it, if anything did."""
    guess: Mapping[Variable, int] | None = None
    """Values at which it may fail."""


def _is_never(_: Atom) -> bool:
    return False


def at_a_glance(goal: Term) -> str | None:
    """What proves it with no premise and no solver, if anything does."""
    goal = _without_denominators(goal)
    if goal == ONE:
        return "intervals"
    if algebra.proves(goal):
        return "algebra"
    is_split = not _has_sums(goal) and _holds_bit_by_bit(goal, _QUICK_SPLITTING)
    return "splitting on bits" if is_split else None


def decide(goal: Term, premises: Sequence[Term] = (), hints: Sequence[Term] = ()) -> Decision:
    """Hints are premises too, but only those about the goal's own variables are used."""
    decision = _decide_as_stated(goal, premises, hints)
    if decision.means:
        return decision
    # Counts say all that there is to know of a sum, and a guess at them can be run.
    with _at_most(workspace().budget // 2):
        counted_goal = in_counts(goal)
        counted_premises = [in_counts(premise) for premise in premises]
        is_new = counted_goal != goal or counted_premises != list(premises)
        if is_new and _size([counted_goal]) <= _MOST_COUNTED_MONOMIALS:
            if means := at_a_glance(counted_goal):
                return Decision(means)
            counted_hints = [in_counts(hint) for hint in hints]
            return _decide_as_stated(counted_goal, counted_premises, counted_hints)
    return decision


def _decide_as_stated(goal: Term, premises: Sequence[Term], hints: Sequence[Term]) -> Decision:
    as_stated, goal = goal, _without_denominators(goal)
    sources = sources_of(goal)
    relevant = [hint for hint in hints if sources_of(hint) <= sources]
    if not relevant and _holds_without_tallies(goal):
        return Decision("splitting on bits")
    worth_splitting = _is_about_bits(goal) and not relevant
    if worth_splitting and _holds_bit_by_bit(goal, workspace().budget // 2):
        return Decision("splitting on bits")
    truths = [*premises, *relevant, negation(goal)]
    # Hints about bits save the solver from looking inside them.
    hinted_bits = any(map(_is_made_of_bits, atoms_within(relevant)))
    # In a linear query a product is opaque, so a hint about a quotient fits only the stated goal.
    both_ways = [*truths, negation(as_stated)] if relevant and as_stated != goal else truths
    if relevant and not _is_about_bits(goal) and _holds_by_hints_alone([goal, as_stated], relevant):
        return Decision("z3")
    linear = _ask(both_ways, Theory.LINEAR, _is_made_of_bits if hinted_bits else _is_never)
    if linear.impossible:
        return Decision("z3")
    with _at_most(workspace().budget // 4):
        if _holds_by_averages(goal, [*premises, *relevant]):
            return Decision("z3")
    if _has_sums(goal) and _holds_bit_by_bit(goal, _QUICK_SPLITTING):
        return Decision("splitting on bits")
    if _size(truths) > _MOST_NONLINEAR_MONOMIALS:
        return Decision(guess=linear.values)
    if _ask(_in_outline(goal, premises), Theory.REAL, _is_rounded).impossible:
        return Decision("z3")
    integer = _ask(truths, Theory.INTEGER)
    if integer.impossible or (integer.values is None and _ask(truths, Theory.REAL).impossible):
        return Decision("z3")
    return Decision(guess=integer.values or linear.values)


def holds_outright(goal: Term) -> bool:
    """With no premises."""
    return bool(at_a_glance(goal) or decide(goal).means)


def holds_linearly(goal: Term) -> bool:
    """A quick try with no premises."""
    most = _MOST_NONLINEAR_MONOMIALS if _is_linear(goal) else _FEW_MONOMIALS
    return _size([goal]) < most and _ask([negation(goal)], Theory.LINEAR).impossible


def _is_linear(goal: Term) -> bool:
    terms = (operand for atom in atoms_within([goal]) for operand in atom.operands)
    return not any(map(diagrams.has_product, terms))


def _holds_bit_by_bit(goal: Term, work: int) -> bool:
    with _at_most(_DIAGRAM_WORK):
        if diagrams.suits(goal):
            return diagrams.proves(goal)  # They are exact, so splitting could do no better.
    with _at_most(work):
        return splitting.proves(goal)
    return False


def _holds_without_tallies(goal: Term) -> bool:
    if not _is_about_bits(goal):
        return False
    with _at_most(workspace().budget // 2):
        cases = tallies.cases_of(goal)
        return bool(cases) and all(own == ONE or _is_true_by_diagram(own) for own in cases)
    return False


def _is_true_by_diagram(goal: Term) -> bool:
    return diagrams.suits(goal) and diagrams.proves(goal)


def _holds_by_hints_alone(goals: Sequence[Term], hints: Sequence[Term]) -> bool:
    """A goal is often just a sum of hints. Once their conditions are met, that takes no search."""
    conclusions = [*map(_conclusion, hints)]
    met = [own for own, hint in zip(conclusions, hints, strict=True) if own is not hint]
    inside = {atom for atom in atoms_within(met) if not atom.is_bit}
    truths = [*conclusions, *map(negation, goals)]
    return bool(met) and _ask(truths, Theory.DENSE, inside.__contains__).impossible


def _conclusion(hint: Term) -> Term:
    """The B of "A implies B" if A is quickly proved, and else the hint as it is."""
    if not isinstance(hint.atom, Choice) or ONE not in hint.atom.operands[1:]:
        return hint
    premise, conclusion, otherwise = hint.atom.operands
    if conclusion == ONE:
        premise, conclusion = negation(premise), otherwise
    return conclusion if interned((_is_met, premise), partial(_is_met, premise)) else hint


def _is_met(premise: Term) -> bool:
    return _is_linear(premise) and (holds_linearly(premise) or _holds_by_averages(premise, []))


def _holds_by_averages(goal: Term, premises: Sequence[Term]) -> bool:
    goal = cancelled(goal)  # This brings out the polynomials that the facts are about.
    facts = list(averages.facts(goal, holds_of_an_entry))
    if not facts:
        return False
    known = [*premises, *facts]
    unwrapped: dict[Atom, Term] = {}
    for atom in atoms_within([goal]):
        if isinstance(atom, Remainder) and averages.is_average(atom.operands[0]):
            dividend, divisor = atom.operands
            if _follows(all_of([non_negative(dividend), less(dividend, divisor)]), known):
                unwrapped[atom] = dividend
    return _follows(substitute(goal, unwrapped), known)


def holds_of_an_entry(truth: Term) -> bool:
    """An entry has few variables and is seldom linear, which suits the reals."""
    theories = Theory.REAL, Theory.INTEGER
    return interned((holds_of_an_entry, truth), lambda: _follows(truth, [], theories))


def _follows(goal: Term, premises: Sequence[Term], theories: Iterable[Theory] = _GENERAL) -> bool:
    if goal.value is not None:
        return goal == ONE
    truths = [*premises, negation(goal)]
    return any(_ask(truths, theory).impossible for theory in theories)


def _ask(
    truths: Sequence[Term], theory: Theory, opaque: Callable[[Atom], bool] = _is_never
) -> Answer:
    workspace().spend(_WORK_PER_QUERY)
    scale = 1 + _size(truths) // _LONG_QUERY if theory is Theory.LINEAR else 1
    return solve(truths, theory, _EFFORT[theory] * scale, opaque)


def _size(truths: Sequence[Term]) -> int:
    return sum(len(term.coefficients) for atom in atoms_within(truths) for term in atom.operands)


def _in_outline(goal: Term, premises: Sequence[Term]) -> list[Term]:
    """The goal denied, with only the premises that bring no new atom. Few atoms suit the reals."""

    def inner(truth: Term) -> set[Atom]:
        return {atom for test in truth.atoms for term in test.operands for atom in term.atoms}

    return [*(premise for premise in premises if inner(premise) <= inner(goal)), negation(goal)]


def _is_rounded(atom: Atom) -> bool:
    return isinstance(atom, Floor | Remainder | Greatest | Aggregate)


@contextmanager
def limited_to(work: int) -> Iterator[None]:
    """Keep the rest of the budget for later."""
    current = workspace()
    reserve = max(0, current.budget - work)
    current.budget -= reserve
    try:
        yield
    finally:
        current.budget = max(current.budget, 0) + reserve


@contextmanager
def _at_most(work: int) -> Iterator[None]:
    """Give up quietly on an attempt that needs more than this."""
    with limited_to(work), suppress(Untraceable):
        yield


def _without_denominators(goal: Term) -> Term:
    """An inequality, multiplied or divided through by what is surely positive."""
    if not isinstance(goal.atom, NonNegative):
        return goal
    [term] = goal.atom.operands
    for atom in term.atoms:
        if isinstance(atom, Reciprocal) and atom.operands[0].bounds.low > 0:
            return _without_denominators(non_negative(cleared(term, atom, atom.operands[0])))
    for atom in term.atoms:
        if atom.bounds.low > 0 and all(atom in monomial for monomial in term.coefficients):
            return _without_denominators(non_negative(divided(term, atom)))
    return goal


def _has_sums(goal: Term) -> bool:
    """Splitting seldom settles such a goal, so it waits its turn."""
    return any(isinstance(variable, Aggregate) for variable in goal.variables)


def _is_about_bits(goal: Term) -> bool:
    leaves = [atom for atom in atoms_within([goal]) if isinstance(atom, Variable | Remainder)]
    return sum(atom.is_bit for atom in leaves) > 8


def _is_made_of_bits(atom: Atom) -> bool:
    """Whether it is some bits of a number, or a test on several single ones."""
    if not isinstance(atom, IsZero):
        return splitting.number_behind(atom) is not None
    inside = atom.operands[0].atoms
    return len(inside) > 2 and all(isinstance(bit, Remainder) and bit.is_bit for bit in inside)
