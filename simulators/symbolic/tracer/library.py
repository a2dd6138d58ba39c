"""The functions of Python's own that traced code may call, and what they do with symbols."""

import functools
import itertools
import math
import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from blindchi.simulators.symbolic import counts, logic, paths, vectors
from blindchi.simulators.symbolic.numbers import Kind, Symbol, number, symbol
from blindchi.simulators.symbolic.terms import Variable
from blindchi.simulators.symbolic.tracer.values import Column, Once, Table, Unknown, is_concrete
from blindchi.simulators.symbolic.vectors import Inert, Rows, Segments
from blindchi.simulators.symbolic.workspace import Untraceable, workspace


class Counting(Inert):
    """`itertools.count`, from a start that may be a symbol."""

    refusal = "it counts without end"

    def __init__(self, start: Any) -> None:
        self.start = start


def iterated(value: Any) -> Any:
    """What a loop over this value goes through."""
    if isinstance(value, Table):
        return value.columns
    if isinstance(value, Once):
        if value.spent:
            raise Untraceable("it goes through an iterator twice")
        value.spent = True
        return Rows(value.rows, value.entry, value.weight)
    return value


def _len(value: Any) -> Any:
    if isinstance(value, Once):
        raise TypeError("an iterator has no length")
    if isinstance(value, Column):
        return vectors.length(value.codes)
    return vectors.length(iterated(value))


def _sum(items: Any, start: Any = 0) -> Any:
    items = iterated(items)
    if isinstance(start, list | tuple):
        return sum(items, start)
    return start + vectors.summed(items)


def _int(value: Any = 0) -> Any:
    if not isinstance(value, Symbol | Inert):
        return int(value)
    value = symbol(value)
    return (
        value
        if value.kind is Kind.INTEGER
        else vectors.select(value < 0, -(-value // 1), value // 1)
    )


def _index(value: Any) -> Any:
    if isinstance(value, Unknown):
        return Symbol(Variable("the result of a step that was not traced").term)
    return number(value.whole) if isinstance(value, Symbol) else operator.index(value)


def _bool(value: Any = False) -> Any:
    return vectors.negated(vectors.negated(value))


def _fraction(top: Any = 0, bottom: Any = 1) -> Any:
    if is_concrete([top, bottom]):
        return Fraction(top) if type(top) in (str, float) and bottom == 1 else Fraction(top, bottom)
    return vectors.ratio(symbol(top), symbol(bottom))


def _pow(base: Any, exp: Any, mod: Any = None) -> Any:
    if mod is None:
        return base**exp
    if is_concrete([base, exp, mod]):
        return pow(base, exp, mod)
    if isinstance(exp, Symbol) or symbol(mod).whole.bounds.low < 2:
        raise Untraceable("it raises to an unknown power, or mod what may be below 2")
    if exp < 0:
        base = vectors.inverse(base, mod)
        paths.require(logic.negation(logic.is_zero(symbol(base).term)))
    return number(symbol(base).whole) ** abs(exp) % mod


def _divmod(top: Any, bottom: Any) -> tuple[Any, Any]:
    return top // bottom, top % bottom


def _round(value: Any, ndigits: int | None = None) -> Any:
    if isinstance(value, Symbol) and ndigits is not None:
        raise Untraceable("it rounds to decimal places")
    return round(value) if ndigits is None else round(value, ndigits)


def _extreme(native: Callable[..., Any], sign: int) -> Callable[..., Any]:
    def extreme(*values: Any, **options: Any) -> Any:
        items = iterated(values[0]) if len(values) == 1 else values
        if isinstance(items, Rows) and vectors.is_whole(items) and not options:
            paths.require(logic.non_negative(items.rows - 1))
            return sign * number(
                counts.greatest_entry(symbol(items.entry).whole * sign, items.rows)
            )
        items = list(items)
        if options or is_concrete(items) or not all(isinstance(v, _NUMBERS) for v in items):
            return native(items, **options)
        return sign * vectors.larger(*(sign * item for item in items))

    return extreme


def _all(items: Any) -> Any:
    items = iterated(items)
    if isinstance(items, Rows):
        return vectors.summed(Rows(items.rows, vectors.negated(items.entry), items.weight)) == 0
    # Python stops at the first that fails, which shows in an iterator that is used again.
    return vectors.all_hold(items) if isinstance(items, list | tuple) else all(items)


def _any(items: Any) -> Any:
    items = iterated(items)
    if isinstance(items, Rows):
        return vectors.summed(Rows(items.rows, _bool(items.entry), items.weight)) != 0
    return vectors.any_holds(items) if isinstance(items, list | tuple) else any(items)


def _list(items: Any = ()) -> Any:
    items = iterated(items)
    if isinstance(items, Rows):
        return Rows(items.rows, items.entry, items.weight)
    return items if isinstance(items, Segments) else list(items)


def _zip(*sequences: Any, strict: bool = False) -> Any:
    items = [iterated(sequence) for sequence in sequences]
    lead = items[0] if items else None
    if not isinstance(lead, Rows):
        return zip(*items, strict=strict)
    if not all(isinstance(v, Rows) and v.rows == lead.rows and vectors.is_whole(v) for v in items):
        raise Untraceable(lead.refusal)
    return Once(lead.rows, tuple(vector.entry for vector in items))


def _range(*limits: Any) -> Any:
    if len(limits) == 1 and isinstance(limits[0], Symbol) and limits[0].whole.bounds.high > 64:
        rows = limits[0].whole
        if rows.bounds.low < 0:
            raise Untraceable("it takes a range whose end may be negative")
        return Range(rows, number(counts.row_index(rows).term))
    result = range(*limits)
    workspace().spend(max(0, (result.stop - result.start) // result.step))
    return result


class Range(Rows):
    """A range of unknown length."""


def _prod(items: Any, start: Any = 1) -> Any:
    return functools.reduce(operator.mul, iterated(items), start)


def _floor(value: Any) -> Any:
    return value // 1 if isinstance(value, Symbol) else math.floor(value)


def _ceil(value: Any) -> Any:
    return -(-value // 1) if isinstance(value, Symbol) else math.ceil(value)


def _bit_length(value: Any) -> Any:
    return value.bit_length() if isinstance(value, Symbol) else int.bit_length(value)


def _count(start: Any = 0) -> Any:
    return Counting(start)


def _on_numbers_alone(function: Callable[..., Any]) -> Callable[..., Any]:
    def guarded(*arguments: Any) -> Any:
        if not is_concrete(arguments):
            raise Untraceable(f"it calls {function.__name__} on a value")
        return function(*arguments)

    return guarded


def _over_items(function: Callable[..., Any]) -> Callable[..., Any]:
    """It only moves items about, or compares them as Python's operators do."""
    return lambda *arguments, **options: function(*map(iterated, arguments), **options)


_NUMBERS = (int, Fraction, Symbol)
_MOVERS: list[Callable[..., Any]] = [
    *(abs, enumerate, iter, next, reversed, tuple, dict, set, frozenset, slice),
    *(itertools.chain, itertools.islice, itertools.product, itertools.repeat),
    *(itertools.combinations, itertools.permutations, itertools.pairwise, itertools.zip_longest),
    *(operator.add, operator.sub, operator.mul, operator.neg, operator.xor, operator.mod),
    *(operator.lt, operator.le, operator.gt, operator.ge, operator.floordiv),
    # Any function that these are given has been replaced by its traced form.
    *(map, filter, sorted, functools.reduce, itertools.accumulate),
]

MODELS: Mapping[Any, Callable[..., Any]] = {
    **{function: _over_items(function) for function in _MOVERS},
    **{
        f: _on_numbers_alone(f) for f in (math.gcd, math.lcm, math.isqrt, math.comb, math.factorial)
    },
    len: _len,
    sum: _sum,
    int: _int,
    bool: _bool,
    pow: _pow,
    divmod: _divmod,
    round: _round,
    max: _extreme(max, 1),
    min: _extreme(min, -1),
    all: _all,
    any: _any,
    list: _list,
    zip: _zip,
    range: _range,
    Fraction: _fraction,
    int.bit_length: _bit_length,
    operator.index: _index,
    math.prod: _prod,
    math.floor: _floor,
    math.ceil: _ceil,
    itertools.count: _count,
}

TAKES_ROWS = (sum, all, any, list, max, min)
"""These use up a generator at once, so it may be run on all the rows together."""

LIST_READERS = ("count", "index", "copy")
LIST_WRITERS = ("append", "extend", "insert", "pop", "reverse", "sort", "remove", "clear")
DICT_READERS = ("get", "keys", "values", "items")
NUMBER_ATTRIBUTES = ("numerator", "denominator", "bit_length")
