"""The functions and methods of Python's own that the language has.

Where one only moves items about, Python's own does the work, on the language's iterators.
"""

import ast
import functools
import itertools
import math
import operator
from collections.abc import Callable, Collection, Iterator, Mapping
from fractions import Fraction
from typing import Any

from blindchi.simulators.symbolic import counts, logic, paths, vectors
from blindchi.simulators.symbolic.interpreter import operators, regions
from blindchi.simulators.symbolic.interpreter.operators import (
    BINARY,
    SEQUENCES,
    UNARY,
    as_index,
    as_number,
    as_truth,
    items_of,
    iterate,
)
from blindchi.simulators.symbolic.interpreter.values import (
    Column,
    Function,
    Made,
    RowStream,
    Stream,
    Table,
    is_a,
    refusal,
    writable,
)
from blindchi.simulators.symbolic.numbers import Sort, Symbol, number, symbol
from blindchi.simulators.symbolic.vectors import Record, Rows, Segments
from blindchi.simulators.symbolic.workspace import Untraceable, workspace

Model = Callable[..., Any]

_NOTHING = object()
_BITS_PER_WORK = 20
_LARGEST_FACTORIAL = 10_000

# Numbers.


def _int(value: Any = 0) -> Any:
    if Sort.RATIONAL not in symbol(as_number(value)).sort:
        return +value
    return vectors.select(value < 0, _ceil(value), _floor(value))


def _floor(value: Any) -> Any:
    return as_number(value) // 1


def _ceil(value: Any) -> Any:
    return -(-as_number(value) // 1)


def _integer(value: Any) -> Any:
    return number(symbol(as_number(value)).whole)


def _fraction(numerator: Any = 0, denominator: Any = 1) -> Any:
    return vectors.ratio(as_number(numerator), as_number(denominator))


def _pow(base: Any, exp: Any, mod: Any = None) -> Any:
    if mod is None:
        return BINARY[ast.Pow](base, exp)
    base, exp, mod = map(_integer, (base, exp, mod))
    if not any(isinstance(value, Symbol) for value in (base, exp, mod)):
        workspace().spend(exp.bit_length() * mod.bit_length() ** 2 >> _BITS_PER_WORK)
        return pow(base, exp, mod)
    if isinstance(exp, Symbol) or symbol(mod).whole.bounds.low < 2:
        raise Untraceable(
            "it raises to an unknown power, or mod what may be below 2. Fix those with --set"
        )
    if exp < 0:
        base = vectors.inverse(base, mod)
        paths.require(logic.negation(logic.is_zero(symbol(base).term)))
    return BINARY[ast.Pow](base, abs(exp)) % mod


def _on_known_integers(function: Model) -> Model:
    def model(*arguments: Any) -> Any:
        known = [as_index(argument) for argument in arguments]
        if function in (math.comb, math.factorial) and known[0] > _LARGEST_FACTORIAL:
            raise Untraceable("it takes a huge factorial. Pass the result in as a parameter")
        return function(*known)

    return model


# What takes a whole iterable.


def _len(value: Any) -> Any:
    if isinstance(value, Column):
        value = value.codes
    elif isinstance(value, Table):
        value = value.columns
    if not (is_a(value, *SEQUENCES, range) or isinstance(value, Rows | Segments)):
        raise refusal(value, "a list")
    return vectors.length(value)


def _whole(value: Any) -> Any:
    """Its items, as a vector."""
    if isinstance(value, Segments):
        return value
    items = iterate(value)
    return items.take() if isinstance(items, RowStream) else list(items)


def _collected(kind: type[Made | tuple[Any, ...]], items: Any = ()) -> Any:
    vector = _whole(items)
    return kind(vector) if isinstance(vector, list) else vector


def _sum(items: Any, start: Any = 0) -> Any:
    if is_a(start, *SEQUENCES):
        return functools.reduce(operators.add, items_of(items), start)
    return operators.total(_whole(items), start)


def _prod(items: Any, *, start: Any = 1) -> Any:
    return functools.reduce(operators.multiply, items_of(items), start)


def _all(items: Any, wanted: bool = True, *, ahead: bool = False) -> Any:
    """Whether each item is as wanted. With `ahead`, it may go on past one that is not."""

    def test(item: Any) -> Any:
        return as_truth(item) if wanted else UNARY[ast.Not](item)

    source = iterate(items)
    if isinstance(source, RowStream):
        return vectors.summed(regions.mapped(source.take(), lambda item: 1 - test(item))) == 0
    if ahead or source is not items:
        return vectors.all_hold(map(test, source))
    return all(map(test, source))


def _any(items: Any, *, ahead: bool = False) -> Any:
    return vectors.negated(_all(items, wanted=False, ahead=ahead))


def _extreme(sign: int, *values: Any, key: Any = None, default: Any = _NOTHING) -> Any:
    """`max`, or with a sign of −1, `min`."""
    items = iterate(values[0] if len(values) == 1 else values)
    if len(values) != 1 and default is not _NOTHING:
        raise TypeError("a default is for one iterable")
    if isinstance(items, RowStream) and key is None and default is _NOTHING:
        return _extreme_entry(sign, items.take())
    best = best_rank = default
    for place, item in enumerate(items_of(items)):
        rank = item if key is None else _apply(key, item)
        if place and key is None and (isinstance(best, Symbol) or isinstance(item, Symbol)):
            a, b = symbol(as_number(best)), symbol(as_number(item))
            term = logic.greatest(a.term * sign, b.term * sign) * sign
            best = best_rank = number(term, a.sort | b.sort)
        elif not place or BINARY[ast.Gt if sign > 0 else ast.Lt](rank, best_rank):
            best, best_rank = item, rank
    if best is _NOTHING:
        raise ValueError("there are no items")
    return best


def _extreme_entry(sign: int, rows: Rows) -> Any:
    if not vectors.is_whole(rows):
        raise Untraceable("it takes the max or min of only some rows. Give the others a value too")
    paths.require(logic.non_negative(rows.rows - 1))
    entry = symbol(as_number(rows.entry))
    return number(counts.greatest_entry(entry.whole * sign, rows.rows) * sign, entry.sort)


def _sorted(items: Any, /, *, key: Any = None, reverse: Any = False) -> Made:
    def compare(first: Any, second: Any) -> int:
        return -1 if BINARY[ast.Lt](first[0], second[0]) else 0  # Sorting asks only for <.

    ranked = [(item if key is None else _apply(key, item), item) for item in list(items_of(items))]
    ranked.sort(key=functools.cmp_to_key(compare), reverse=_flag(reverse))
    return Made(item for _, item in ranked)


def _flag(value: Any) -> bool:
    return [False, True][abs(as_index(value))]


def _reduce(function: Any, items: Any, /, *start: Any) -> Any:
    return functools.reduce(functools.partial(_apply, function), items_of(items), *start)


def _apply(function: Any, *arguments: Any) -> Any:
    if not isinstance(function, Function):
        raise refusal(function, "a function")
    with paths.speculating():  # An error in it may only end an iterator, as StopIteration does.
        return function.run(*arguments)


# What gives an iterator.


def _range(*limits: Any) -> Any:
    if len(limits) == 1 and regions.is_long(limits[0]):
        return regions.numbered(limits[0])
    return range(*map(as_index, limits))


def _zip(*iterables: Any, strict: Any = False) -> Stream | RowStream:
    sources = [iterate(iterable) for iterable in iterables]
    over_rows = [source for source in sources if isinstance(source, RowStream)]
    is_strict = bool(as_truth(strict))
    if not sources or len(over_rows) < len(sources):
        return Stream(zip(*map(items_of, sources), strict=is_strict))
    return RowStream(lambda: _side_by_side([source.take() for source in over_rows]))


def _side_by_side(columns: list[Rows]) -> Rows:
    if not all(own.rows == columns[0].rows and vectors.is_whole(own) for own in columns):
        raise Untraceable("it pairs rows whose numbers may differ. Filter after pairing")
    return Rows(columns[0].rows, tuple(own.entry for own in columns))


def _enumerate(iterable: Any, start: Any = 0) -> Stream | RowStream:
    source = iterate(iterable)
    if isinstance(source, Stream):
        return Stream(enumerate(source, as_index(start)))

    def numbered() -> Rows:
        rows = source.take()
        places = regions.numbered(number(rows.rows))
        paired = _side_by_side([places, rows])
        return regions.mapped(paired, lambda pair: (pair[0] + first, pair[1]))

    first = _integer(start)
    return RowStream(numbered)


def _map(function: Any, first: Any, /, *others: Any) -> Stream | RowStream:
    source = _zip(first, *others)
    if isinstance(source, Stream):
        return Stream(itertools.starmap(functools.partial(_apply, function), source))
    return RowStream(lambda: regions.mapped(source.take(), lambda items: _apply(function, *items)))


def _filter(function: Any, items: Any, /) -> Stream:
    def passes(item: Any) -> bool:
        return bool(as_truth(item if function is None else _apply(function, item)))

    return Stream(filter(passes, items_of(items)))


def _accumulate(iterable: Any, func: Any = None, *, initial: Any = None) -> Stream:
    step = operators.add if func is None else functools.partial(_apply, func)
    return Stream(itertools.accumulate(items_of(iterable), step, initial=initial))


def _reversed(items: Any, /) -> Stream:
    if not is_a(items, *SEQUENCES, range):
        raise refusal(items, "a list")
    return Stream(reversed(items))


def _next(items: Any, default: Any = _NOTHING, /) -> Any:
    if not isinstance(items, Stream):
        raise refusal(items, "an iterator")
    item = next(items, default)
    if item is _NOTHING:
        raise LookupError("there are no more items")
    return item


def _moving(function: Callable[..., Iterator[Any]], iterables: int | None) -> Model:
    """Its first arguments are iterables, or with None all are. Any others are sizes."""

    def model(*arguments: Any, **options: Any) -> Stream:
        sources = [items_of(argument) for argument in arguments[:iterables]]
        sizes = [size if size is None else as_index(size) for size in arguments[len(sources) :]]
        named = {name: as_index(size) for name, size in options.items()}
        if function is not itertools.islice:  # The others make tuples of these sizes.
            workspace().spend(sum(abs(size or 0) for size in [*sizes, *named.values()]))
        return Stream(function(*sources, *sizes, **named))

    return model


def _repeat(item: Any, /, *times: Any) -> Stream:
    return Stream(itertools.repeat(item, *map(as_index, times)))


def _count(start: Any = 0, step: Any = 1) -> Stream:
    return Stream(itertools.count(as_index(start), as_index(step)))


FUNCTIONS: Mapping[Any, Model] = {
    int: _int,
    bool: lambda value=False: as_truth(value),
    Fraction: _fraction,
    abs: lambda value: abs(as_number(value)),
    round: lambda value: round(as_number(value)),
    divmod: lambda top, bottom: (BINARY[ast.FloorDiv](top, bottom), BINARY[ast.Mod](top, bottom)),
    pow: _pow,
    int.bit_length: lambda value: _integer(value).bit_length(),
    math.floor: _floor,
    math.ceil: _ceil,
    **{
        function: _on_known_integers(function)
        for function in (math.gcd, math.lcm, math.isqrt, math.comb, math.factorial)
    },
    operator.index: _integer,
    operator.neg: UNARY[ast.USub],
    operator.add: BINARY[ast.Add],
    operator.sub: BINARY[ast.Sub],
    operator.mul: BINARY[ast.Mult],
    operator.floordiv: BINARY[ast.FloorDiv],
    operator.mod: BINARY[ast.Mod],
    operator.xor: BINARY[ast.BitXor],
    operator.eq: BINARY[ast.Eq],
    operator.ne: BINARY[ast.NotEq],
    operator.lt: BINARY[ast.Lt],
    operator.le: BINARY[ast.LtE],
    operator.gt: BINARY[ast.Gt],
    operator.ge: BINARY[ast.GtE],
    len: _len,
    list: functools.partial(_collected, Made),
    tuple: functools.partial(_collected, tuple),
    sum: _sum,
    math.prod: _prod,
    all: lambda items: _all(items),
    any: lambda items: _any(items),
    max: functools.partial(_extreme, 1),
    min: functools.partial(_extreme, -1),
    sorted: _sorted,
    functools.reduce: _reduce,
    range: _range,
    zip: _zip,
    enumerate: _enumerate,
    map: _map,
    filter: _filter,
    reversed: _reversed,
    iter: iterate,
    next: _next,
    itertools.accumulate: _accumulate,
    itertools.count: _count,
    itertools.repeat: _repeat,
    itertools.chain: _moving(itertools.chain, None),
    itertools.product: _moving(itertools.product, None),
    itertools.islice: _moving(itertools.islice, 1),
    itertools.pairwise: _moving(itertools.pairwise, 1),
    itertools.combinations: _moving(itertools.combinations, 1),
    itertools.permutations: _moving(itertools.permutations, 1),
}

KEYWORDS: Mapping[Any, Collection[str]] = {
    Fraction: ("numerator", "denominator"),
    pow: ("base", "exp", "mod"),
    sum: ("start",),
    math.prod: ("start",),
    max: ("key", "default"),
    min: ("key", "default"),
    sorted: ("key", "reverse"),
    zip: ("strict",),
    enumerate: ("start",),
    itertools.accumulate: ("func", "initial"),
    itertools.product: ("repeat",),
}

LOOKING_AHEAD: Mapping[Any, Model] = {
    all: functools.partial(_all, ahead=True),
    any: functools.partial(_any, ahead=True),
}
"""For an iterator that nothing else can use, and so need not be left where Python would stop."""

# Methods.


def _position(items: Any, item: Any) -> int:
    return [bool(operators.equal(entry, item)) for entry in items].index(True)


def look_up(entries: Record, key: Any, default: Any = None) -> Any:
    """A dict's `get`."""
    return entries.fields.get(key if is_a(key, str) else as_index(key), default)


def _sort(items: Any) -> None:
    writable(items)[:] = _sorted(items)


SEQUENCE_METHODS: Mapping[str, Model] = {
    "count": operators.count_in,
    "index": _position,
}

LIST_METHODS: Mapping[str, Model] = {
    **SEQUENCE_METHODS,
    "copy": Made,
    "append": lambda items, item: writable(items).append(item),
    "extend": operators.extend,
    "insert": lambda items, place, item: writable(items).insert(as_index(place), item),
    "pop": lambda items, place=-1: writable(items).pop(as_index(place)),
    "reverse": lambda items: writable(items).reverse(),
    "sort": _sort,
}
