"""From a solver's values to sizes, inputs and draws that can be run."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from blindchi.simulators.clear.concrete import ConcreteRun, SeededTape
from blindchi.simulators.clear.inputs import Inputs, assembled, columns_of
from blindchi.simulators.clear.scope import LONGEST, Shape
from blindchi.simulators.prover.symbolic_run import SymbolicRun
from blindchi.simulators.symbolic.counts import Count, RowVariable, table_of
from blindchi.simulators.symbolic.terms import Atom, Term, Variable, constant, substitute
from blindchi.spec.ir import nodes
from blindchi.spec.ir.nodes import Node

Stretches = list[tuple[int, int]]
"""A column as codes, each with how many rows in a row have it."""

_LONGEST_LIST = 4096


@attrs.frozen
class Guess:
    shape: Shape
    columns: Mapping[nodes.Input, Sequence[Stretches]]
    tape: SeededTape

    def inputs(self, run: ConcreteRun) -> Inputs:
        """A column that the solver did not speak of is all zeros."""
        columns = columns_of(run)
        pending = {node: iter(columns) for node, columns in self.columns.items()}
        codes = []
        for node, rows, levels in columns:
            own: list[int] = []
            for code, count in next(pending.get(node, iter(())), []):
                own += [min(max(code, 0), levels - 1)] * min(count, rows - len(own))
            codes.append(own + [0] * (rows - len(own)))
        return assembled(columns, codes)


def guess_from(run: SymbolicRun, values: Mapping[Variable, int]) -> Guess:
    def value(variable: Variable) -> int:
        return values.get(variable, int(variable.bounds.low))

    shape = dict(run.scope.shape(1, 1))
    by_counts = _by_counts(values)
    columns: dict[nodes.Input, list[Stretches]] = {}
    aims: dict[Node, list[int]] = {}
    for node, variables in run.variables.items():
        first = variables[0]
        if isinstance(node, nodes.Parameter):
            shape[node.name] = _parameter(node, first, value(first), values)
        elif isinstance(node, nodes.Input) and isinstance(first, RowVariable):
            columns[node] = [
                by_counts.get(variable, [(value(variable), LONGEST)]) for variable in variables
            ]
        elif isinstance(node, nodes.Input):
            rows = run.values[node.rows]
            codes = [(value(variable), 1) for variable in variables]
            columns[node] = [codes[start : start + rows] for start in range(0, len(codes), rows)]
        elif any(variable in values for variable in variables):
            aims[node] = [value(variable) for variable in variables]
    return Guess(shape, columns, SeededTape("guess", aims=aims))


def _parameter(
    node: nodes.Parameter, variable: Variable, value: int, values: Mapping[Variable, int]
) -> Any:
    if not node.many:
        return value
    entries = variable.rows.atom if isinstance(variable, RowVariable) else None
    count = values.get(entries, 1) if isinstance(entries, Variable) else 1
    return (value,) * min(count, _LONGEST_LIST)


def _by_counts(values: Mapping[Variable, int]) -> dict[Variable, Stretches]:
    """Rows that give the widest table of counts that the solver filled in."""
    counts = [variable for variable in values if isinstance(variable, Count)]
    if not counts:
        return {}
    columns = max(counts, key=lambda count: len(count.columns)).columns
    numbers: dict[Atom, Term] = {variable: constant(value) for variable, value in values.items()}
    stretches: dict[Variable, Stretches] = {column: [] for column in columns}
    for cell, size in table_of(columns).items():
        rows = substitute(size, numbers).value
        for column, code in cell:
            stretches[column].append((code, max(0, int(rows or 0))))
    return stretches
