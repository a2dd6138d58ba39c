"""Code that is followed out of its turn: both sides of a test, or all the rows at once.

Such a *region* may change only what it made itself. `paths.explore` sees to that.
"""

import sys
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from blindchi.simulators.symbolic import counts, logic, paths, vectors
from blindchi.simulators.symbolic.interpreter.values import Range, lists_in, sealed
from blindchi.simulators.symbolic.numbers import MOST_VALUES, Symbol, number, symbol, truth
from blindchi.simulators.symbolic.terms import Term, constant
from blindchi.simulators.symbolic.vectors import Rows
from blindchi.simulators.symbolic.workspace import Untraceable

_LOOPS: ContextVar[tuple[Term, ...]] = ContextVar("loops", default=())
"""The lengths of the loops over rows that are under way."""
_ROW_COUNTS: ContextVar[Collection[int]] = ContextVar("row counts", default=())


@contextmanager
def with_row_counts(row_counts: Collection[int]) -> Iterator[None]:
    """A range of one of these fixed lengths is then over rows."""
    token = _ROW_COUNTS.set(row_counts)
    try:
        yield
    finally:
        _ROW_COUNTS.reset(token)


def is_long(count: Any) -> bool:
    """Whether a loop of this length is over rows, and not taken item by item."""
    if isinstance(count, Symbol):
        return count.whole.bounds.high > MOST_VALUES
    return type(count) is int and count in _ROW_COUNTS.get()


def merged(code: Callable[[], Any], in_turn: Callable[[], Any] | None = None) -> Any:
    """One result for every way through the code, so that its tests do not multiply later ones.

    Where that cannot be had, nothing has changed yet, and it is simply run in its turn.
    """
    start = paths.now()

    def merge(condition: Term, *results: Any) -> Any:
        lists = list(lists_in(results))
        if any(own.born < start for own in lists):
            raise paths.Entangled("its result is one of two lists that may yet change")
        if not any(result is None or result is paths.Raised for result in results):
            for own in lists:
                own.is_sealed = True  # It may be copied in one place, and kept in another.
        return vectors.merge(condition, *results)

    try:
        return paths.returned(paths.explore(code, merge))
    except paths.Entangled:
        return (in_turn or code)()


def on_each_row(rows: Rows, body: Callable[[Any], Any]) -> Any:
    """The body's result for the one entry that stands for every row."""
    if rows.rows in _LOOPS.get():  # The two would share one index.
        raise Untraceable(
            "it has one loop over the rows inside another. Pair them with zip, or work the inner "
            "one out first"
        )
    token = _LOOPS.set((*_LOOPS.get(), rows.rows))
    try:
        with paths.speculating():  # There may be no rows.
            result = paths.explore(
                lambda: sealed(body(rows.entry)), vectors.merge, truth(rows.weight)
            )
    except paths.Entangled as error:
        reason = (
            "a row changes a list or an iterator, or the shape of its result depends on a value. "
            "Let each row give one entry by itself"
        )
        raise Untraceable(reason, error.place) from None
    finally:
        _LOOPS.reset(token)
    if result is paths.Raised:
        raise Untraceable("it raises an error on every row. Mend that")
    return result


def at_most_one(entries: Sequence[Any]) -> tuple[int, Any]:
    """What a row gives to a new list, in a form that can be merged: whether it does, and what."""
    if len(entries) > 1:
        raise Untraceable("it gives several entries for each row. Make a list for each kind")
    return (1, entries[0]) if entries else (0, paths.Raised)


def kept(rows: Rows, given: tuple[Any, Any]) -> Rows:
    """The new list, from `at_most_one`."""
    gives, entry = given
    return Rows(rows.rows, 0 if entry is paths.Raised else entry, rows.weight * gives)


def mapped(rows: Rows, function: Callable[[Any], Any]) -> Rows:
    return Rows(rows.rows, on_each_row(rows, function), rows.weight)


def numbered(count: int | Symbol) -> Range:
    """Its one index is from 0 to count − 1, so the count must be the same for every row."""
    rows = symbol(count).whole
    if any(isinstance(variable, counts.RowVariable) for variable in rows.variables):
        raise Untraceable(
            "a loop's length depends on a row's index or entry. Use a formula, or a fixed length"
        )
    if rows.bounds.low < 0:
        raise Untraceable("a loop's length may be negative. Use max(0, …)")
    paths.require(logic.at_most(rows, constant(sys.maxsize)))  # Python can count no further.
    return Range(rows, number(counts.row_index(rows).term))
