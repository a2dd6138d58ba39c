"""What the prover takes on trust about the built-in steps that it cannot follow.

Each lemma says in symbols what its step computes, and refuses arguments of any other sort than it
was written for. The tests and the audit compare the two on real values.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from blindchi.simulators.clear.run import packed
from blindchi.simulators.symbolic import paths
from blindchi.simulators.symbolic.counts import RowVariable, in_block
from blindchi.simulators.symbolic.interpreter import calls
from blindchi.simulators.symbolic.interpreter.calls import Interpreter
from blindchi.simulators.symbolic.interpreter.values import Column, Table
from blindchi.simulators.symbolic.intervals import ANYTHING, Interval
from blindchi.simulators.symbolic.numbers import Sort, Symbol, number, symbol, truth
from blindchi.simulators.symbolic.terms import Variable, constant
from blindchi.simulators.symbolic.vectors import (
    Record,
    Rows,
    each,
    entries_of,
    is_whole,
    joined,
    length,
    summed,
)
from blindchi.simulators.symbolic.workspace import Untraceable
from blindchi.spec.protocols import chi_squared
from blindchi.spec.protocols.contingency import steps
from blindchi.spec.protocols.contingency.layout import Layout, Shape, Tuning, choose_layout
from blindchi.spec.protocols.level.steps import Comparison
from blindchi.spec.protocols.paper import common

_MOST_LEVELS = 256
_WRONG_SORT = "it gives a built-in step what is no integer, or no list of them. Call int on each"
_NOT_FIXED = "rows are packed into blocks, and their number is not fixed. Fix it with --set"

_PLAIN = Interpreter({})


class Lemmas:
    """One run's. It remembers each χ² of a 2×2 table that the run has made."""

    def __init__(self) -> None:
        self._binary: list[tuple[Any, Any]] = []
        self.used: set[str] = set()
        """The names of the steps that a lemma has stood in for."""
        on_data: calls.Lemmas = {
            chi_squared.totals: totals,
            chi_squared.cross_table: cross_table,
            chi_squared.chi_squared: self.chi_squared,
            steps.indicator_blocks: indicator_blocks,
            steps.levels_by_position: levels_by_position,
            common.reconstruct: self.reconstruct,
        }
        # These hold only where the step ends, so they are for the steps that a plan takes.
        on_sizes: calls.Lemmas = {
            choose_layout: some_layout,
            vars(Layout)["order"].fget: order,
            vars(Comparison)["copies"].fget: copies,
        }
        self.on_data = {step: partial(self._noting, step, own) for step, own in on_data.items()}
        self.on_sizes = self.on_data | {
            step: partial(self._noting, step, own) for step, own in on_sizes.items()
        }

    def _noting(self, step: Callable[..., Any], lemma: Callable[..., Any], *arguments: Any) -> Any:
        result = lemma(*arguments)
        if result is not NotImplemented:
            self.used.add(step.__name__)
        return result

    def chi_squared(self, c: Any, f: Any) -> Any:
        """Levels and classes that do not occur add nothing to χ²."""
        classes, levels = _levels_of(c), _levels_of(f)
        _require([length(c) >= 1])
        table = cross_table(c, f, classes, levels)
        value = _PLAIN.run(chi_squared.chi_squared_of, table)
        if max(classes, levels) <= 2 and not paths.is_conditional():
            self._binary.append((value, summed(map(summed, table))))
        return value

    def reconstruct(self, residues: Any, N: Any, n: Any) -> Any:
        """The residue of a 2×2 table's χ² gives it back, if N has the bits that it needs."""
        if not self._binary:
            raise Untraceable("it reconstructs a fraction. Let the ideal function be chi_squared")
        residue = _integers(residues)[0]
        _integers([N, n])
        value, rows = self._binary[0]
        [expected] = _PLAIN.run(common.residue, value, N)
        least_bits = int(symbol(N).whole.bounds.low).bit_length() - 1
        has_room = _PLAIN.run(common.bits_to_reconstruct, n) <= least_bits
        _require([(residue - expected) % N == 0, residue >= 0, residue < N])
        _require([n == rows, n >= 1, has_room])
        return value


def totals(codes: Any, size: Any) -> list[Any]:
    codes = _codes(codes, size)
    _require([size == 2 or length(codes) >= 1])
    return [summed(each(lambda code, k=k: (code == k) * 1, codes)) for k in range(size)]


def cross_table(c: Any, f: Any, classes: Any, levels: Any) -> list[list[Any]]:
    c, f = _codes(c, classes), _codes(f, levels)
    if isinstance(c, Rows) != isinstance(f, Rows):
        raise Untraceable(Rows.refusal)
    _require([length(c) == length(f)])

    def count(i: int, j: int) -> Any:
        return summed(each(lambda level, label: (level == i) * (label == j), f, c))

    return [[count(i, j) for j in range(classes)] for i in range(levels)]


def indicator_blocks(layout: Any, c: Any) -> Any:
    last = _shape(_layout(layout).fields["shape"]).fields["classes"] - 1
    positions = _in_blocks(layout, _integers(c), padding=last)
    blocks, w = _PLAIN.read(layout, "blocks"), _PLAIN.read(layout, "w")
    _require([w >= 1])
    by_class = ([(label == j) * 1 for label in positions] for j in range(last))
    return joined([Rows(constant(blocks), packed(bits, w)) for bits in by_class])


def levels_by_position(layout: Any, f: Any) -> Table:
    if not isinstance(f, Table):
        raise Untraceable(_WRONG_SORT)
    positions = [entry for own in f.columns for entry in _in_blocks(_layout(layout), own.codes, 0)]
    blocks = constant(_PLAIN.read(layout, "blocks"))
    is_wide = any(column.is_wide for column in f.columns)
    return Table([Column(Rows(blocks, entry), is_wide=is_wide) for entry in positions])


def some_layout(shape: Any, tuning: Any, plaintext_bits: Any) -> Record:
    """Whichever K is cheapest, σ has enough bits to spare for all the masks."""
    tuned = _record(tuning, Tuning).fields
    _integers([*tuned.values(), plaintext_bits])
    spare = _at_least("the spare bits of a mask", 0)
    fields = {
        "shape": _shape(shape),
        "precision": tuned["precision"],
        "plaintext_bits": plaintext_bits,
        "K": tuned["packing"] or _at_least("the rows in a ciphertext", 1),
        "sigma": tuned["security"] + spare,
    }
    layout = Record(Layout, fields)
    paths.assume(truth(_PLAIN.read(layout, "masks") <= 1 << spare))
    return layout


def order(layout: Any) -> Any:
    """It has K entries for each inner cell."""
    fields = _layout(layout).fields
    return _some_indices(_PLAIN.read(fields["shape"], "inner_cells") * fields["K"])


def copies(sizes: Any) -> Any:
    """It has M + 1 entries for each threshold of each column."""
    shape = _layout(_record(sizes, Comparison).fields["layout"]).fields["shape"]
    rungs, M = _integers([_PLAIN.read(sizes, "rungs"), _PLAIN.read(sizes, "M")])
    _require([M >= 0])
    return _some_indices(length(shape.fields["levels"]) * rungs * (M + 1))


def _some_indices(count: Any) -> Any:
    """A list of which only the length is known. Where that is fixed, the step is followed."""
    if not isinstance(count, Symbol):
        return NotImplemented
    return Rows(count.whole, number(RowVariable("an entry", ANYTHING, count.whole).term))


def _at_least(name: str, least: int) -> Symbol:
    return Symbol(Variable(name, Interval(least, ANYTHING.high)).term)


def _in_blocks(layout: Record, codes: Any, padding: Any) -> list[Any]:
    """A column's entry at each position of a block."""
    K, n = layout.fields["K"], layout.fields["shape"].fields["n"]
    if any(isinstance(size, Symbol) for size in (K, n, padding)):
        raise Untraceable(_NOT_FIXED)
    if not (isinstance(codes, Rows) and codes.rows.value == n):
        raise Untraceable(_NOT_FIXED)
    entry = symbol(codes.entry).term
    if entry.value == padding:
        return [padding] * K
    column = entry.atom
    is_column = type(column) is RowVariable and column.rows == codes.rows
    if not (is_column and isinstance(column, RowVariable) and padding in (column.levels or ())):
        raise Untraceable("it packs what is no input. Give it the input as it is")
    return [number(in_block(column, K, place, padding)) for place in range(K)]


def _levels_of(codes: Any) -> int:
    most = max(symbol(code).whole.bounds.high for code in entries_of(_integers(codes)))
    if most >= _MOST_LEVELS:
        raise Untraceable("it makes a table of a column with many levels. Fix them with --set")
    return int(most) + 1


# The sorts that lemmas take.


def _integers(vector: Any) -> Any:
    """Neither fractions nor truth values: NumPy treats each in a way of its own."""
    if not (type(vector) in (list, tuple) or (isinstance(vector, Rows) and is_whole(vector))):
        raise Untraceable(_WRONG_SORT)
    if any(symbol(entry).sort is not Sort.INTEGER for entry in entries_of(vector)):
        raise Untraceable(_WRONG_SORT)
    return vector


def _codes(codes: Any, size: Any) -> Any:
    if isinstance(codes, Column) and codes.is_wide:
        raise Untraceable(
            "it counts in a table with over 2^32 levels. Call .tolist() on the column"
        )
    codes = _integers(codes.codes if isinstance(codes, Column) else codes)
    _integers([size])
    _require([test for code in entries_of(codes) for test in (code >= 0, code < size)])
    return codes


def _record(value: Any, kind: type) -> Record:
    if not (isinstance(value, Record) and value.kind is kind):
        raise Untraceable(f"it gives a built-in step what is no {kind.__name__}. Give it one")
    return value


def _shape(value: Any) -> Record:
    shape = _record(value, Shape)
    n, classes, levels = (shape.fields[name] for name in ("n", "classes", "levels"))
    _require([size >= 1 for size in [*_integers([n, classes]), *entries_of(_integers(levels))]])
    return shape


def _layout(value: Any) -> Record:
    layout = _record(value, Layout)
    _shape(layout.fields["shape"])
    _integers([size for name, size in layout.fields.items() if name != "shape"])
    _require([layout.fields["K"] >= 1])
    return layout


def _require(conditions: list[Any]) -> None:
    for condition in conditions:
        paths.require(truth(condition))
