"""Sums over rows, as counts.

One variable stands for an input's entry in every row. A sum over the rows of anything made from
such variables is a combination of *counts*: how many rows have this label and that level. So a
proof does not grow with the rows, and their number may be unknown. A sum of entries with many
values, such as Σxy, would take many counts, so it stays one unknown until they are asked for.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import product
from math import prod

from blindchi.simulators.symbolic.intervals import Interval
from blindchi.simulators.symbolic.logic import WholeBit, at_most, implies, is_zero, less
from blindchi.simulators.symbolic.terms import (
    ONE,
    ZERO,
    Atom,
    Monomial,
    Term,
    Variable,
    atoms_within,
    bounds_of_monomial,
    constant,
    interned,
    multiplied,
    substitute,
    total,
)
from blindchi.simulators.symbolic.workspace import Untraceable, workspace

_MOST_CELLS = 1024
"""Of columns that are tested together."""
_MOST_LEVELS = 64
_LARGEST_TABLE = 4096
_WORK_PER_CELL = 50


class RowVariable(Variable):
    """The entry of a vector in any one of its rows. Vectors of one length share their rows."""

    def __init__(self, name: str, bounds: Interval, rows: Term) -> None:
        super().__init__(name, bounds)
        self.rows = rows

    @cached_property
    def levels(self) -> range | None:
        """Its values, if they are few."""
        low, high = self.bounds
        if isinstance(low, float) or isinstance(high, float) or high - low >= _MOST_CELLS:
            return None
        return range(int(low), int(high) + 1)


class BlockVariable(RowVariable, WholeBit):
    """A column's entry at one position of any block of rows. The last block is padded."""

    def __init__(self, column: RowVariable, size: int, position: int, padding: int) -> None:
        rows = column.rows.value
        if not isinstance(rows, int):
            raise Untraceable("rows are packed into blocks, and their number is not fixed")
        super().__init__(column.name, column.bounds, constant(-(-rows // size)))
        self.column = column
        self.size = size
        self.position = position
        self.padding = padding
        self.is_padded = 0 < rows % size <= position


Cell = tuple[tuple[RowVariable, int], ...]
"""Values for some of a row's variables, oldest variable first."""


class Aggregate(Variable):
    """A number that depends on all the rows, and on no one row."""

    def __init__(self, bounds: Interval, sources: Iterable[Variable]) -> None:
        super().__init__("an aggregate", bounds)
        self.sources = frozenset(sources)


class Count(Aggregate):
    """The rows in a cell. No value in it is a last level: those counts follow from the others."""

    def __init__(self, cell: Cell) -> None:
        self.cell = cell
        self.columns = [variable for variable, _ in cell]
        self.rows = self.columns[0].rows
        super().__init__(Interval(0, self.rows.bounds.high), self.columns)

    @property
    def summand(self) -> Term:
        return multiplied(is_zero(column.term - level) for column, level in self.cell)

    def definition(self) -> Iterable[Term]:
        key = (table_of, *self.columns)
        return interned(key, lambda: [at_most(ZERO, n) for n in table_of(self.columns).values()])


class OpaqueSum(Aggregate):
    """The sum of a monomial that is not written in counts."""

    def __init__(self, summand: Term, rows: Term, bounds: Interval) -> None:
        super().__init__(bounds, summand.variables)
        self.summand = summand
        self.rows = rows

    def definition(self) -> Iterable[Term]:
        low, high = self.summand.bounds
        if not isinstance(low, float):
            yield at_most(self.rows * low, self.term)
        if not isinstance(high, float):
            yield at_most(self.term, self.rows * high)


class Extreme(Aggregate):
    """The greatest entry of a vector that has one or more."""

    def __init__(self, entry: Term, rows: Term) -> None:
        super().__init__(entry.bounds, entry.variables)
        self.entry = entry
        self.rows = rows


class Chosen(Aggregate):
    """A column's entry in one row."""

    def __init__(self, column: RowVariable, row: Term) -> None:
        super().__init__(column.bounds, [column, *row.variables])
        self.column = column
        self.row = row
        self.coprime_to = column.coprime_to


def row_sum(entry: Term, rows: Term) -> Term:
    """The sum of an entry over all the rows."""
    parts = []
    for monomial, coefficient in entry.coefficients.items():
        varying = tuple(atom for atom in monomial if _varies(atom, rows))
        fixed = tuple(atom for atom in monomial if atom not in varying)
        own = interned((_monomial_sum, varying, rows), partial(_monomial_sum, varying, rows))
        parts.append(Term({fixed: coefficient}) * own)
    return total(parts)


def in_counts(term: Term) -> Term:
    """With counts in the place of each sum whose table is small enough."""
    replacements: dict[Atom, Term] = {}
    for atom in atoms_within([term]):
        if isinstance(atom, OpaqueSum):
            [monomial] = atom.summand.coefficients
            if _has_table(monomial, atom.rows):
                replacements[atom] = _counted_sum(monomial, atom.rows)
    return substitute(term, replacements)


def greatest_entry(entry: Term, rows: Term) -> Term:
    _check_closed(entry, rows)
    if not entry.integral:
        raise Untraceable("it takes the greatest of fractions. Scale them to integers")
    return interned((Extreme, entry, rows), lambda: Extreme(entry, rows)).term


def row_index(rows: Term) -> RowVariable:
    """The number of the row itself."""

    def make() -> RowVariable:
        index = RowVariable("an index", Interval(0, max(0, (rows - 1).bounds.high)), rows)
        index.constraints.append(implies(less(ZERO, rows), less(index.term, rows)))
        return index

    return interned((row_index, rows), make)


def entry_at(entry: Term, rows: Term, position: Term) -> Term:
    """The entry in the one row that has this number."""
    index = row_index(rows)

    def make(column: RowVariable) -> Variable:
        chosen = Chosen(column, position)
        same = is_zero(chosen.term - column.term)
        chosen.constraints.append(implies(is_zero(index.term - position), same))
        return chosen

    replacements: dict[Atom, Term] = {index: position}
    for column in _row_variables(entry.atoms, rows):
        if column is not index:
            key = (entry_at, column, position)
            replacements[column] = interned(key, partial(make, column)).term
    return substitute(entry, replacements)


def in_block(column: RowVariable, size: int, position: int, padding: int) -> Term:
    key = (BlockVariable, column, size, position, padding)
    return interned(key, lambda: BlockVariable(column, size, position, padding)).term


def table_of(columns: Sequence[RowVariable]) -> dict[Cell, Term]:
    """How many rows each cell of these columns has, with their last levels too."""
    workspace().spend(_cells(columns) * _WORK_PER_CELL)
    choices = [[(column, level) for level in column.levels or ()] for column in columns]
    return {cell: _rows_in(cell, columns[0].rows) for cell in product(*choices)}


def sources_of(term: Term) -> frozenset[Variable]:
    """The variables behind a term, with those behind its aggregates in their place."""
    found: set[Variable] = set()
    pending = list(term.variables)
    while pending:
        variable = pending.pop()
        if isinstance(variable, Aggregate):
            pending += variable.sources
        else:
            found.add(variable.column if isinstance(variable, BlockVariable) else variable)
    return frozenset(found)


def _is_closed(entry: Term, rows: Term) -> bool:
    """An aggregate is one number, so it must not vary with the rows of another vector."""
    return all(v.rows == rows for v in entry.variables if isinstance(v, RowVariable))


def _check_closed(entry: Term, rows: Term) -> None:
    if not _is_closed(entry, rows):
        raise Untraceable("it has one loop over rows inside another. Work the inner one out first")


def _varies(atom: Atom, rows: Term) -> bool:
    return any(isinstance(v, RowVariable) and v.rows == rows for v in atom.variables)


def _row_variables(atoms: Iterable[Atom], rows: Term) -> list[RowVariable]:
    found = {v for atom in atoms for v in atom.variables if isinstance(v, RowVariable)}
    return sorted((v for v in found if v.rows == rows), key=hash)


def _monomial_sum(monomial: Monomial, rows: Term) -> Term:
    if not monomial:
        return rows
    variables = _row_variables(monomial, rows)
    blocks = [variable for variable in variables if isinstance(variable, BlockVariable)]
    if blocks:
        if len(blocks) < len(variables):
            raise Untraceable("it mixes blocks of rows with single rows")
        return _block_sum(monomial, blocks)
    is_about_bits = all(atom.is_bit for atom in monomial) or all(v.is_bit for v in variables)
    summand = Term({monomial: 1})
    may_wait = not is_about_bits and summand.integral and _is_closed(summand, rows)
    if may_wait or not _has_table(monomial, rows):
        spelt = multiplied(map(_without_last_level, monomial))
        return (
            _opaque_sum(monomial, rows, rows.bounds) if spelt == summand else row_sum(spelt, rows)
        )
    return _counted_sum(monomial, rows)


def _without_last_level(atom: Atom) -> Term:
    """As with counts, the sum at a column's last level is then the total less the others."""
    [column, *others] = atom.variables
    levels = column.levels if isinstance(column, RowVariable) and not others else None
    if (
        not levels
        or not 2 < len(levels) <= _MOST_LEVELS
        or atom.term != is_zero(column.term - levels[-1])
    ):
        return atom.term
    return ONE - total(is_zero(column.term - level) for level in levels[:-1])


def _cells(columns: Iterable[RowVariable]) -> int:
    """0 if a column has too many levels."""
    return prod(len(column.levels or ()) for column in columns)


def _has_table(monomial: Monomial, rows: Term) -> bool:
    variables = _row_variables(monomial, rows)
    if any(isinstance(variable, BlockVariable) for variable in variables):
        return False
    parts_are_small = all(_cells(columns) < _MOST_CELLS for _, columns in _factors(monomial, rows))
    return parts_are_small and 0 < _cells(variables) <= _LARGEST_TABLE


def _counted_sum(monomial: Monomial, rows: Term) -> Term:
    weights: dict[Cell, Term] = {(): ONE}
    for factor, columns in _factors(monomial, rows):
        own = _by_cell(factor, columns)
        weights = {a + b: weights[a] * own[b] for a in weights for b in own}
    return total(weight * _count(cell, rows) for cell, weight in weights.items())


def _factors(monomial: Monomial, rows: Term) -> Iterator[tuple[Term, list[RowVariable]]]:
    """Cut a monomial into parts that share no column."""
    remaining = list(monomial)
    while remaining:
        columns = _row_variables(remaining[:1], rows)
        while True:
            part = [atom for atom in remaining if not atom.variables.isdisjoint(columns)]
            if (grown := _row_variables(part, rows)) == columns:
                break
            columns = grown
        remaining = [atom for atom in remaining if atom not in part]
        yield Term({tuple(part): 1}), columns


def _by_cell(term: Term, columns: Sequence[RowVariable]) -> dict[Cell, Term]:
    """Write g(x) as g(last) + Σ (g(a) − g(last))·[x = a], for each column in turn."""
    if not columns:
        return {} if term == ZERO else {(): term}
    column = columns[0]
    *levels, last = column.levels or [0]
    base = substitute(term, {column: constant(last)})
    weights = _by_cell(base, columns[1:])
    for level in levels:
        gain = substitute(term, {column: constant(level)}) - base
        for cell, weight in _by_cell(gain, columns[1:]).items():
            weights[((column, level), *cell)] = weight
    return weights


def _count(cell: Cell, rows: Term) -> Term:
    if not cell:
        return rows
    ordered = tuple(sorted(cell, key=lambda entry: entry[0].serial))
    return interned((Count, ordered), lambda: Count(ordered)).term


def _rows_in(cell: Cell, rows: Term) -> Term:
    """A last level has the rows that the other levels leave."""
    signs: Mapping[Cell, int] = {(): 1}
    for column, level in cell:
        *others, last = column.levels or [0]
        grown = defaultdict[Cell, int](int)
        for start, sign in signs.items():
            if level != last:
                grown[(*start, (column, level))] += sign
                continue
            grown[start] += sign
            for other in others:
                grown[(*start, (column, other))] -= sign
        signs = grown
    return total(_count(part, rows) * sign for part, sign in signs.items())


def _opaque_sum(monomial: Monomial, rows: Term, summands: Interval) -> Term:
    summand = Term({monomial: 1})
    _check_closed(summand, rows)
    if not summand.integral:
        raise Untraceable("it sums fractions over the rows. Sum integers, and divide after")
    bounds = bounds_of_monomial(monomial).times(summands)
    return interned((OpaqueSum, summand), lambda: OpaqueSum(summand, rows, bounds)).term


def _ends_in_zero(atom: Atom) -> bool:
    """Whether it is 0 in the last block, for the padding there."""
    blocks = (own for own in atom.variables if isinstance(own, BlockVariable))
    padded: dict[Atom, Term] = {own: constant(own.padding) for own in blocks if own.is_padded}
    return substitute(atom.term, padded) == ZERO


def _block_sum(monomial: Monomial, variables: list[BlockVariable]) -> Term:
    """The sum over blocks. Over all positions, those of one position add up to one over rows."""
    first = variables[0]
    if len({(variable.size, variable.column.rows) for variable in variables}) > 1:
        raise Untraceable("it mixes blocks of two sizes")
    summand = Term({monomial: 1})
    positions = {variable.position for variable in variables}
    if positions != {first.size - 1}:
        ends_empty = any(interned((_ends_in_zero, a), partial(_ends_in_zero, a)) for a in monomial)
        summands = (first.rows - 1).bounds if ends_empty else first.rows.bounds
        return _opaque_sum(monomial, first.rows, summands)

    rows = first.column.rows
    over_rows = row_sum(substitute(summand, {v: v.column.term for v in variables}), rows)
    when_padded = substitute(summand, {v: constant(v.padding) for v in variables})
    padding_rows = first.rows * first.size - rows
    others = []
    for position in range(first.size - 1):
        moved = (interned((_moved, a, position), partial(_moved, a, position)) for a in monomial)
        others.append(row_sum(multiplied(moved), first.rows))
    return over_rows + when_padded * padding_rows - total(others)


def _moved(atom: Atom, position: int) -> Term:
    blocks = sorted((own for own in atom.variables if isinstance(own, BlockVariable)), key=hash)
    moved: dict[Atom, Term] = {v: in_block(v.column, v.size, position, v.padding) for v in blocks}
    return substitute(atom.term, moved)
