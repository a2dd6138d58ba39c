"""Asking z3 whether some truths can all hold.

Each way of asking gives z3 no more than is true, so only "no" is relied on. A "yes" comes with
values, which are a guess until a real run confirms them.
"""

import enum
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from fractions import Fraction

import attrs
import gmpy2

from blindchi.simulators.symbolic.intervals import Interval, Number
from blindchi.simulators.symbolic.logic import Choice, IsZero, NonNegative, at_most, negation
from blindchi.simulators.symbolic.powers import PowerOfTwo, about_powers
from blindchi.simulators.symbolic.terms import (
    Atom,
    Monomial,
    Term,
    Variable,
    bounds_of_monomial,
    interned,
    multiplied,
)
from blindchi.simulators.symbolic.workspace import workspace

_MOST_POWERS = 8
_DENSE_STEPS = 10
"""So many of that method's steps take as long as one of the others'."""
_BACKSTOP_MS = 60_000
"""For the few routines that do not count their work."""


class Theory(enum.Enum):
    LINEAR = enum.auto()
    """Each product of two numbers is an unknown of its own."""
    DENSE = enum.auto()
    """The same, by z3's older simplex method, which is far quicker on many long inequalities."""
    INTEGER = enum.auto()
    """Products are products."""
    REAL = enum.auto()
    """Products are products, and integers may be any real numbers."""


@attrs.frozen
class Answer:
    impossible: bool = False
    values: Mapping[Variable, int] | None = None


def solve(
    truths: Sequence[Term], theory: Theory, effort: int, opaque: Callable[[Atom], bool]
) -> Answer:
    """`effort` is in z3's own steps, and comes out of the budget.

    Of `opaque` atoms it is told only the bounds."""
    script = _Script(theory, opaque)
    text = script.asserting(truths)
    workspace().spend(len(text) // 100)
    unknowns = {atom: name for atom, name in script.names.items() if isinstance(atom, Variable)}
    answer, spent = _interruptibly(text, theory, max(1, min(effort, workspace().budget)), unknowns)
    workspace().budget -= spent
    return answer


def _interruptibly(
    text: str, theory: Theory, effort: int, unknowns: Mapping[Variable, str]
) -> tuple[Answer, int]:
    """The answer, and the steps spent on it.

    Left to itself, z3 takes Ctrl-C to mean "unknown", and its bindings swallow the exception too.
    So it works in a thread of its own, which signals do not reach.
    """
    import z3  # It takes a while to load, and scoring never needs it.

    running: list[z3.Context] = []

    def ask() -> tuple[Answer, int]:
        context = z3.Context()
        if theory is Theory.REAL:
            solver = z3.Tactic("qfnra-nlsat", context).solver()
        else:
            solver = z3.SimpleSolver(context)
        solver.set("ctrl_c", False)
        steps_per_unit = _DENSE_STEPS if theory is Theory.DENSE else 1
        if theory is Theory.DENSE:
            solver.set("arith.solver", 2)
        solver.set("rlimit", effort * steps_per_unit)
        solver.set("timeout", _BACKSTOP_MS)
        solver.from_string(text)
        running.append(context)
        try:
            outcome = solver.check()
        finally:
            running.clear()
        spent = solver.statistics().get_key_value("rlimit count") // steps_per_unit
        if outcome != z3.sat or theory is Theory.REAL:
            return Answer(impossible=outcome == z3.unsat), spent
        model = solver.model()
        values = {
            atom: model.eval(z3.Int(name, context), model_completion=True).as_long()
            for atom, name in unknowns.items()
        }
        return Answer(values=values), spent

    with ThreadPoolExecutor(1) as thread:
        asked = thread.submit(ask)
        try:
            return asked.result()
        finally:
            while not asked.done():  # An interruption is lost if it comes before the search begins.
                for context in running[:]:
                    context.interrupt()
                wait([asked], timeout=0.01)


class _Script:
    """Writes SMT-LIB. Every number in it has the sort Real, so integers are converted."""

    def __init__(self, theory: Theory, opaque: Callable[[Atom], bool]) -> None:
        self._theory = theory
        self._opaque = opaque
        self.names: dict[Atom, str] = {}
        self._products: dict[Monomial, str] = {}
        self._lines: list[str] = []

    def asserting(self, truths: Sequence[Term]) -> str:
        atoms, definitions = self._closure(truths)
        for atom in atoms:
            self._declare(atom)
        for truth in (*definitions, *truths):
            self._assert(self._formula(truth))
        return "\n".join(self._lines)

    def _closure(self, truths: Iterable[Term]) -> tuple[list[Atom], list[Term]]:
        """The atoms behind the truths and behind their definitions, operands first."""
        found: dict[Atom, None] = {}
        definitions: dict[Term, None] = {}

        def visit(terms: Iterable[Term]) -> None:
            pending = list(terms)
            while pending:
                for atom in pending.pop().atoms:
                    if atom in found:
                        continue
                    found[atom] = None
                    if not self._opaque(atom):
                        own = _definition(atom)
                        definitions.update(dict.fromkeys(own))
                        pending += [*atom.operands, *own]

        visit(truths)
        powers = [atom for atom in found if isinstance(atom, PowerOfTwo)]
        order = [] if self._theory is Theory.REAL else list(about_powers(powers[:_MOST_POWERS]))
        order += _largest_products(term for atom in found for term in atom.operands)
        visit(order)
        return sorted(found, key=hash), [*definitions, *order]

    def _declare(self, atom: Atom) -> None:
        name = self.names[atom] = f"a{len(self.names)}"
        if isinstance(atom, IsZero | NonNegative):
            self._lines.append(f"(declare-const {name} Bool)")
            if not self._opaque(atom):
                self._define_test(name, atom)
            return
        whole = atom.integral and self._theory is not Theory.REAL
        self._lines.append(f"(declare-const {name} {'Int' if whole else 'Real'})")
        value = self._value(atom)
        self._bound(value, atom.bounds)
        if atom.is_bit and not whole:
            self._assert(f"(or (= {value} 0.0) (= {value} 1.0))")
        if isinstance(atom, Choice) and not self._opaque(atom):
            condition, then, otherwise = atom.operands
            branches = f"(= {value} {self._sum(then)}) (= {value} {self._sum(otherwise)})"
            self._assert(f"(ite {self._formula(condition)} {branches})")

    def _define_test(self, name: str, test: IsZero | NonNegative) -> None:
        [operand] = test.operands
        value = self._sum(operand)
        holds = f"({'=' if isinstance(test, IsZero) else '>='} {value} 0.0)"
        if not operand.integral:
            self._assert(f"(= {name} {holds})")
            return
        # Said outright, this much of being an integer survives in the reals.
        fails = f"(<= {value} (- 1.0))"
        if isinstance(test, IsZero):
            fails = f"(or {fails} (>= {value} 1.0))"
        self._assert(f"(ite {name} {holds} {fails})")

    def _formula(self, truth: Term) -> str:
        if isinstance(truth.atom, IsZero | NonNegative):
            return self.names[truth.atom]
        if isinstance(opposite := negation(truth).atom, IsZero | NonNegative):
            return f"(not {self.names[opposite]})"
        return f"(>= {self._sum(truth)} 1.0)"

    def _sum(self, term: Term) -> str:
        parts = [
            f"(* {_number(coefficient)} {self._product(monomial)})"
            for monomial, coefficient in term.coefficients.items()
        ]
        return f"(+ 0.0 0.0 {' '.join(parts)})"

    def _product(self, monomial: Monomial) -> str:
        if len(monomial) < 2:
            return self._value(monomial[0]) if monomial else "1.0"
        if bit := next((atom for atom in monomial if atom.is_bit), None):
            rest = tuple(atom for atom in monomial if atom is not bit)
            return f"(ite {self._formula(bit.term)} {self._product(rest)} 0.0)"
        if self._theory in (Theory.INTEGER, Theory.REAL):
            return f"(* {' '.join(map(self._value, monomial))})"
        if monomial not in self._products:
            name = self._products[monomial] = f"p{len(self._products)}"
            self._lines.append(f"(declare-const {name} Real)")
            self._bound(name, bounds_of_monomial(monomial))
        return self._products[monomial]

    def _value(self, atom: Atom) -> str:
        name = self.names[atom]
        if isinstance(atom, IsZero | NonNegative):
            return f"(ite {name} 1.0 0.0)"
        whole = atom.integral and self._theory is not Theory.REAL
        return f"(to_real {name})" if whole else name

    def _bound(self, value: str, bounds: Interval) -> None:
        for relation, end in zip((">=", "<="), bounds, strict=True):
            if not isinstance(end, float):
                self._assert(f"({relation} {value} {_number(end)})")

    def _assert(self, formula: str) -> None:
        self._lines.append(f"(assert {formula})")


def _largest_products(terms: Iterable[Term]) -> list[Term]:
    """A product of numbers that are not negative is at most the product of their upper bounds."""
    truths = []
    for monomial in dict.fromkeys(monomial for term in terms for monomial in term.coefficients):
        tops = [atom.largest if isinstance(atom, Variable) else None for atom in monomial]
        is_bounded = any(top is not None for top in tops)
        if len(monomial) > 1 and is_bounded and all(atom.bounds.low >= 0 for atom in monomial):
            factors = (
                a.term if top is None else top for a, top in zip(monomial, tops, strict=True)
            )
            truths.append(at_most(Term({monomial: 1}), multiplied(factors)))
    return truths


def _definition(atom: Atom) -> list[Term]:
    return interned((_definition, atom), lambda: list(atom.definition()))


def _number(value: Number) -> str:
    if value < 0:
        return f"(- {_number(-value)})"
    if isinstance(value, Fraction):
        return f"(/ {_number(value.numerator)} {_number(value.denominator)})"
    return f"{gmpy2.mpz(value)}.0"  # Python refuses to print the longest integers.
