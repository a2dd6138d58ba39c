"""Proving a truth about bounded integers with binary decision diagrams.

A diagram is a function of some bits, in a form that is the same for equal functions. An integer is
a diagram for each of its binary digits. The bits of all variables are taken in step, highest first,
so sums, shifts and comparisons have small diagrams.
"""

from collections import Counter
from collections.abc import Sequence
from functools import reduce

from blindchi.simulators.symbolic.division import Floor, Remainder
from blindchi.simulators.symbolic.logic import Choice, Greatest, IsZero, NonNegative
from blindchi.simulators.symbolic.terms import Atom, Term, Variable, atoms_within
from blindchi.simulators.symbolic.workspace import workspace

Diagram = int
"""The number of its root node."""
Word = Sequence[Diagram]
"""Two's complement, lowest digit first. The last digit repeats for ever, so nothing overflows."""

FALSE, TRUE = 0, 1
_FEW = 6
_MOST_TALLIES = 2
_MOST_BITS = 400
"""Each takes a level of recursion."""


def suits(truth: Term) -> bool:
    """Whether it is about many bits, and its diagrams are likely to be small."""
    atoms = atoms_within([truth])
    if sum(map(_is_digits, atoms)) <= _FEW or not all(map(_is_supported, atoms)):
        return False
    if sum(_width(atom) for atom in atoms if isinstance(atom, Variable)) > _MOST_BITS:
        return False
    terms = [truth, *(operand for atom in atoms for operand in atom.operands)]
    return sum(map(_is_tally, terms)) <= _MOST_TALLIES and not any(map(has_product, terms))


def proves(truth: Term) -> bool:
    atoms = atoms_within([truth])
    if not (truth.integral and all(map(_is_supported, atoms))):
        return False
    circuit = Circuit([atom for atom in atoms if isinstance(atom, Variable)])
    for atom in atoms:
        circuit.define(atom)
    holds = circuit.word(truth)[0]
    return circuit.select(circuit.within_bounds, holds, TRUE) == TRUE


def _is_digits(atom: Atom) -> bool:
    return isinstance(atom, Floor | Remainder) or (isinstance(atom, Variable) and atom.is_bit)


def _is_tally(term: Term) -> bool:
    """A sum of many parts of one weight needs a node for each total that it can reach."""
    weights = Counter(term.coefficients.values())
    return any(parts > _FEW for parts in weights.values())


def has_product(term: Term) -> bool:
    return any(sum(not atom.is_bit for atom in monomial) > 1 for monomial in term.coefficients)


def _is_supported(atom: Atom) -> bool:
    if not all(operand.integral for operand in atom.operands):
        return False
    if isinstance(atom, Variable):
        return atom.bounds.low >= 0 and not isinstance(atom.bounds.high, float)
    if isinstance(atom, Floor | Remainder):
        divisor = atom.operands[1].value
        return isinstance(divisor, int) and divisor > 0 and divisor.bit_count() == 1
    return isinstance(atom, IsZero | NonNegative | Choice | Greatest)


def _width(variable: Variable) -> int:
    return int(variable.bounds.high).bit_length()


class Diagrams:
    """The nodes that diagrams share. Each tests the bit of its level, and level 0 comes first."""

    def __init__(self, levels: int) -> None:
        self._nodes = [(levels, FALSE, FALSE), (levels, TRUE, TRUE)]
        self._numbers: dict[tuple[int, Diagram, Diagram], Diagram] = {}
        self._selected: dict[tuple[Diagram, Diagram, Diagram], Diagram] = {}
        self._spend = workspace().spend

    def node(self, level: int, if_clear: Diagram, if_set: Diagram) -> Diagram:
        if if_clear == if_set:
            return if_set
        node = level, if_clear, if_set
        if node not in self._numbers:
            self._numbers[node] = len(self._nodes)
            self._nodes.append(node)
        return self._numbers[node]

    def select(self, condition: Diagram, then: Diagram, otherwise: Diagram) -> Diagram:
        if condition == TRUE or then == otherwise:
            return then
        if condition == FALSE:
            return otherwise
        if then == TRUE and otherwise == FALSE:
            return condition
        key = condition, then, otherwise
        if key not in self._selected:
            self._spend(1)
            level = min(self._nodes[condition], self._nodes[then], self._nodes[otherwise])[0]
            c0, c1 = self._branches(condition, level)
            t0, t1 = self._branches(then, level)
            o0, o1 = self._branches(otherwise, level)
            self._selected[key] = self.node(level, self.select(c0, t0, o0), self.select(c1, t1, o1))
        return self._selected[key]

    def opposite(self, diagram: Diagram) -> Diagram:
        return self.select(diagram, FALSE, TRUE)

    def differ(self, left: Diagram, right: Diagram) -> Diagram:
        return self.select(left, self.opposite(right), right)

    def _branches(self, diagram: Diagram, level: int) -> tuple[Diagram, Diagram]:
        own_level, if_clear, if_set = self._nodes[diagram]
        return (if_clear, if_set) if own_level == level else (diagram, diagram)


class Circuit(Diagrams):
    """The words of some variables, and of the atoms and terms that are made from them."""

    def __init__(self, variables: Sequence[Variable]) -> None:
        bits = [(variable, place) for variable in variables for place in range(_width(variable))]
        bits.sort(key=lambda bit: (bit[0].position, -bit[1]))
        super().__init__(len(bits))
        self._bits = {bit: self.node(level, FALSE, TRUE) for level, bit in enumerate(bits)}
        self._words: dict[Atom, Word] = {}
        self.within_bounds = TRUE

    def define(self, atom: Atom) -> None:
        """The atoms of its operands must be defined first."""
        self._words[atom] = _trimmed(self._meaning(atom))

    def word(self, term: Term) -> Word:
        result: Word = [FALSE]
        for monomial, coefficient in term.coefficients.items():
            factors = [self._words[atom] for atom in monomial]
            part = reduce(self._product, factors, _constant(abs(int(coefficient))))
            result = self._sum(result, part) if coefficient > 0 else self._difference(result, part)
        return result

    def _meaning(self, atom: Atom) -> Word:
        if isinstance(atom, Variable):
            word = [*(self._bits[atom, place] for place in range(_width(atom))), FALSE]
            low, high = (_constant(int(end)) for end in atom.bounds)
            for gap in (self._difference(word, low), self._difference(high, word)):
                self.within_bounds = self.select(gap[-1], FALSE, self.within_bounds)
            return word
        if isinstance(atom, IsZero):
            return [self._is_zero(*atom.operands), FALSE]
        first, *others = map(self.word, atom.operands)
        if isinstance(atom, NonNegative):
            return [self.opposite(first[-1]), FALSE]
        if isinstance(atom, Choice):
            return self._choice(first[0], *others)
        [second] = others
        if isinstance(atom, Greatest):
            return self._choice(self._difference(first, second)[-1], second, first)
        shift = second.index(TRUE)
        digits = _widened(first, shift + 1)
        return digits[shift:] if isinstance(atom, Floor) else [*digits[:shift], FALSE]

    def _is_zero(self, term: Term) -> Diagram:
        """Comparing its two sides digit by digit saves the carries of a subtraction."""
        left = Term({m: k for m, k in term.coefficients.items() if k > 0})
        right = Term({m: -k for m, k in term.coefficients.items() if k < 0})
        equal = TRUE
        for a, b in _in_step(self.word(left), self.word(right)):
            equal = self.select(self.differ(a, b), FALSE, equal)
        return equal

    def _choice(self, condition: Diagram, then: Word, otherwise: Word) -> Word:
        return [self.select(condition, *pair) for pair in _in_step(then, otherwise)]

    def _sum(self, left: Word, right: Word, carry: Diagram = FALSE) -> Word:
        if left == [FALSE] and carry == FALSE:
            return right
        pairs = _in_step(left, right)
        self._spend(len(pairs))
        digits = []
        for a, b in [*pairs, pairs[-1]]:
            unlike = self.differ(a, b)
            digits.append(self.differ(unlike, carry))
            carry = self.select(unlike, carry, a)
        return _trimmed(digits)

    def _difference(self, left: Word, right: Word) -> Word:
        return self._sum(left, [self.opposite(digit) for digit in right], carry=TRUE)

    def _product(self, left: Word, right: Word) -> Word:
        result: Word = [FALSE]
        for place, digit in enumerate(left):
            if digit != FALSE:
                part = self._choice(digit, [*[FALSE] * place, *right], [FALSE])
                is_sign = place == len(left) - 1
                result = self._difference(result, part) if is_sign else self._sum(result, part)
        return result


def _constant(value: int) -> Word:
    return [value >> place & 1 for place in range(value.bit_length() + 1)]


def _widened(word: Word, width: int) -> Word:
    return [*word, *[word[-1]] * (width - len(word))]


def _in_step(left: Word, right: Word) -> list[tuple[Diagram, Diagram]]:
    width = max(len(left), len(right))
    return list(zip(_widened(left, width), _widened(right, width), strict=True))


def _trimmed(word: Word) -> Word:
    digits = list(word)
    while len(digits) > 1 and digits[-1] == digits[-2]:
        digits.pop()
    return digits
