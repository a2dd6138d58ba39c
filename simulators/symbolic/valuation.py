"""What a term is worth at given values of its variables. It uses nothing of the simplifier."""

import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping
from fractions import Fraction
from typing import Any

from gmpy2 import gcd

from blindchi.simulators.symbolic import counts, division, logic, powers
from blindchi.simulators.symbolic.numbers import Symbol
from blindchi.simulators.symbolic.terms import Atom, Term, Variable
from blindchi.simulators.symbolic.vectors import Maybe, Record, Rows, Segments
from blindchi.simulators.symbolic.workspace import workspace

Place = Mapping[Term, int]
"""Which row is meant, for each length."""

_MEANINGS: Mapping[type[Atom], Callable[..., Any]] = {
    logic.IsZero: lambda x: int(x == 0),
    logic.NonNegative: lambda x: int(x >= 0),
    logic.Choice: lambda condition, then, otherwise: then if condition else otherwise,
    logic.Greatest: max,
    division.Floor: lambda x, y: x // y if y else 0,
    division.Remainder: lambda x, y: x % y if y else 0,
    division.Inverse: lambda x, modulus: pow(x, -1, modulus) if _is_unit(x, modulus) else 0,
    division.Reciprocal: lambda x: 1 / Fraction(x) if x else 0,
    division.Numerator: lambda x: Fraction(x).numerator,
    division.Denominator: lambda x: Fraction(x).denominator,
    powers.PowerOfTwo: lambda x: 1 << max(0, x),
    powers.BitLength: int.bit_length,
}


class Unvalued(Exception):
    """A term has a variable that was given no value."""


class Valuation:
    """`given` has a number for each variable, or a list for one that stands for every row."""

    def __init__(self, given: Mapping[Variable, Any]) -> None:
        self.given = given
        self._known: dict[Hashable, Any] = {}
        self._lengths: dict[Atom, list[Term]] = {}

    def __call__(self, value: Any, place: Place | None = None) -> Any:
        """Of anything made of symbols. Every sequence becomes a list, and a record its fields."""
        place = place or {}
        if isinstance(value, Symbol):
            return self.term(value.term, place)
        if isinstance(value, Maybe):
            return self(value.value, place) if self(value.present, place) else None
        if isinstance(value, Segments):
            return [entry for part in value.parts for entry in self(part, place)]
        if isinstance(value, Rows):
            rows = self.rows(value.rows, place)
            return [self(value.entry, row) for row in rows if self(value.weight, row)]
        if isinstance(value, Record):
            return {name: self(field, place) for name, field in value.fields.items()}
        return [self(entry, place) for entry in value] if isinstance(value, list | tuple) else value

    def holds(self, truth: Term, place: Place | None = None) -> bool:
        """In every row, of any vector whose row is not given."""
        place = place or {}
        lengths = (own for atom in truth.atoms for own in self._varies(atom) if own not in place)
        if (length := next(lengths, None)) is None:
            return bool(self.term(truth, place))
        return all(self.holds(truth, row) for row in self.rows(length, place))

    def term(self, term: Term, place: Place) -> Any:
        workspace().spend(len(term.coefficients))
        value = sum(
            coefficient * math.prod(self.atom(atom, place) for atom in monomial)
            for monomial, coefficient in term.coefficients.items()
        )
        return value.numerator if value.denominator == 1 else value

    def atom(self, atom: Atom, place: Place) -> Any:
        key = self._key(atom, place)
        if key not in self._known:
            self._known[key] = self._meaning(atom, place)
        return self._known[key]

    def _key(self, atom: Atom, place: Place) -> Hashable:
        return atom, *(place[length] for length in self._varies(atom))

    def _meaning(self, atom: Atom, place: Place) -> Any:
        match atom:
            case counts.BlockVariable():
                column = self.given[atom.column]
                row = place[atom.rows] * atom.size + atom.position
                return column[row] if row < len(column) else atom.padding
            case counts.RowVariable() if atom in self.given:
                return self.given[atom][place[atom.rows]]
            case counts.RowVariable() if atom is counts.row_index(atom.rows):
                return place[atom.rows]
            case counts.Count():
                return self._table(tuple(atom.columns))[tuple(code for _, code in atom.cell)]
            case counts.OpaqueSum():
                return sum(self.term(atom.summand, row) for row in self.rows(atom.rows, {}))
            case counts.Extreme():
                entries = (self.term(atom.entry, row) for row in self.rows(atom.rows, {}))
                return max(entries, default=_any_value(atom))
            case counts.Chosen():
                row = self.term(atom.row, {})
                is_there = 0 <= row < self.term(atom.column.rows, {})
                return (
                    self.atom(atom.column, {atom.column.rows: row})
                    if is_there
                    else _any_value(atom)
                )
            case Variable():
                if atom not in self.given:
                    raise Unvalued
                return self.given[atom]
        return _MEANINGS[type(atom)](*(self.term(operand, place) for operand in atom.operands))

    def _table(self, columns: tuple[counts.RowVariable, ...]) -> Counter[tuple[int, ...]]:
        if columns not in self._known:
            rows = self.rows(columns[0].rows, {})
            self._known[columns] = Counter(
                tuple(self.atom(c, row) for c in columns) for row in rows
            )
        table: Counter[tuple[int, ...]] = self._known[columns]
        return table

    def rows(self, length: Term, place: Place) -> Iterable[Place]:
        count = self.term(length, place)
        workspace().spend(count)
        return ({**place, length: row} for row in range(count))

    def _varies(self, atom: Atom) -> list[Term]:
        """The lengths of the rows with which it does."""
        if atom not in self._lengths:
            rows = (own.rows for own in atom.variables if isinstance(own, counts.RowVariable))
            self._lengths[atom] = list(dict.fromkeys(rows))
        return self._lengths[atom]


def _any_value(atom: Atom) -> Any:
    """For an entry that is not there."""
    return min(max(0, atom.bounds.low), atom.bounds.high)


def _is_unit(value: int, modulus: int) -> bool:
    return modulus > 0 and gcd(value, modulus) == 1
