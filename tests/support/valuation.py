"""What a term is worth at given values of its variables, worked out apart from the simplifier.

Every atom met on the way is also held to its bounds, and to what the solver is told of it.
"""

import math
from fractions import Fraction

from blindchi.simulators.symbolic import counts, division, logic, powers
from blindchi.simulators.symbolic.numbers import Symbol
from blindchi.simulators.symbolic.terms import Variable
from blindchi.simulators.symbolic.vectors import Maybe, Rows, Segments


def inverse(value, modulus):
    return pow(value, -1, modulus) if math.gcd(value, modulus) == 1 else 0


MEANINGS = {
    logic.IsZero: lambda x: int(x == 0),
    logic.NonNegative: lambda x: int(x >= 0),
    logic.Choice: lambda condition, then, otherwise: then if condition else otherwise,
    logic.Greatest: max,
    division.Floor: lambda x, y: x // y if y else 0,
    division.Remainder: lambda x, y: x % y if y else 0,
    division.Inverse: inverse,
    division.Reciprocal: lambda x: 1 / Fraction(x) if x else 0,
    division.Numerator: lambda x: Fraction(x).numerator,
    division.Denominator: lambda x: Fraction(x).denominator,
    powers.PowerOfTwo: lambda x: 1 << max(0, x),
    powers.BitLength: int.bit_length,
}


class Valuation:
    """`given` has a number for each variable, or a list for one that stands for every row."""

    def __init__(self, given):
        self.given = given
        self.known = {}

    def __call__(self, value, row=None):
        if isinstance(value, Symbol):
            return self.term(value.term, row)
        if isinstance(value, Maybe):
            return self(value.value, row) if self(value.present, row) else None
        if isinstance(value, Segments):
            return [entry for part in value.parts for entry in self(part)]
        if isinstance(value, Rows):
            rows = range(self.term(value.rows, None))
            return [self(value.entry, own) for own in rows if self(value.weight, own)]
        if isinstance(value, list | tuple):
            return [self(entry, row) for entry in value]
        return value

    def term(self, term, row):
        parts = term.coefficients.items()
        value = sum(
            k * math.prod(self.atom(atom, row) for atom in monomial) for monomial, k in parts
        )
        assert term.bounds.low <= value <= term.bounds.high
        return int(value) if value == int(value) else value

    def atom(self, atom, row):
        varies = any(isinstance(variable, counts.RowVariable) for variable in atom.variables)
        key = atom, row if varies else None
        if key not in self.known:
            value = self.known[key] = self.meaning(atom, row)
            assert atom.bounds.low <= value <= atom.bounds.high, type(atom)
            assert all(self.term(truth, row) == 1 for truth in atom.definition()), type(atom)
        return self.known[key]

    def meaning(self, atom, row):
        if isinstance(atom, counts.BlockVariable):
            column = self.given[atom.column]
            place = row * atom.size + atom.position
            return column[place] if place < len(column) else atom.padding
        if isinstance(atom, counts.RowVariable):
            return self.given[atom][row] if atom in self.given else row
        if isinstance(atom, counts.Count):
            rows = range(self.term(atom.columns[0].rows, None))
            return sum(all(self.atom(v, own) == code for v, code in atom.cell) for own in rows)
        if isinstance(atom, counts.OpaqueSum):
            return sum(self.term(atom.summand, own) for own in range(self.term(atom.rows, None)))
        if isinstance(atom, Variable):
            return self.given[atom]
        return MEANINGS[type(atom)](*(self.term(operand, row) for operand in atom.operands))
