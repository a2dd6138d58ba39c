"""What Python's operators do with the language's values."""

import ast
import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial
from typing import Any

from blindchi.simulators.symbolic import vectors
from blindchi.simulators.symbolic.interpreter import regions
from blindchi.simulators.symbolic.interpreter.values import (
    NUMBERS,
    SCALARS,
    Foreign,
    Function,
    Made,
    Named,
    RowStream,
    Stream,
    Table,
    is_a,
    refusal,
    writable,
)
from blindchi.simulators.symbolic.numbers import Sort, Symbol, symbol
from blindchi.simulators.symbolic.terms import Term
from blindchi.simulators.symbolic.vectors import Maybe, Record, Rows
from blindchi.simulators.symbolic.workspace import Untraceable, workspace

Binary = Callable[[Any, Any], Any]

SEQUENCES = (list, Made, tuple, Named)
_MOST_BITS = 1 << 20
_TOO_LARGE = "it makes a number of over a million bits. Reduce it as you go"
_GROWING = (operator.mul, operator.truediv, operator.pow)


def as_number(value: Any) -> Any:
    if type(value) not in NUMBERS:
        raise refusal(value, "a number")
    return value


def as_index(value: Any) -> int:
    """An index or a size. Each value that a symbol can have is followed in turn."""
    return +operator.index(as_number(value))


def as_truth(value: Any) -> Any:
    """True, False, or a symbol for one."""
    if isinstance(value, Rows):
        return vectors.length(value) != 0
    if isinstance(value, Symbol):
        return vectors.negated(vectors.negated(value))
    return bool(value)


def iterate(value: Any) -> Stream | RowStream:
    """`iter`."""
    if isinstance(value, Stream | RowStream):
        return value
    if isinstance(value, Rows):
        return RowStream(lambda: Rows(value.rows, value.entry, value.weight))
    if isinstance(value, Table):
        return Stream(iter(value.columns))
    if not is_a(value, *SEQUENCES, range):
        raise refusal(value, "a list")
    return Stream(iter(value))


def items_of(value: Any) -> Stream:
    """The same, where they are needed one by one."""
    items = iterate(value)
    if isinstance(items, RowStream):
        raise Untraceable(items.refusal)
    return items


def item_at(owner: Any, position: Any) -> Any:
    if isinstance(owner, Rows) and not isinstance(position, slice):
        return owner[as_number(position)]
    if isinstance(owner, Record) and owner.kind is dict:
        return owner.fields[position if is_a(position, str) else as_index(position)]
    if isinstance(owner, Foreign) and (owner.value is list or owner.value is tuple):
        return Function(lambda: Made() if owner.value is list else ())  # As in list[int]().
    if not is_a(owner, *SEQUENCES, range):
        raise refusal(owner, "a list")
    if not isinstance(position, slice):
        return owner[as_index(position)]
    return _new(owner[position])


def extend(target: Any, items: Any) -> None:
    grown = writable(target)
    for item in items_of(list(items) if items is target else items):
        writable(grown).append(item)  # Working out an item may seal it.


def add(left: Any, right: Any) -> Any:
    if is_a(left, *SEQUENCES) and is_a(right, *SEQUENCES):
        return _new(left + right)
    return as_number(left) + as_number(right)


def total(vector: Any, start: Any) -> Any:
    if Sort.TRUTH in symbol(as_number(start)).sort:  # It would stay one, if the vector is empty.
        raise Untraceable("it starts a sum from a truth value. Call int on that")
    for entry in vectors.entries_of(vector):
        as_number(entry)
    return start + vectors.summed(vector)


def multiply(left: Any, right: Any) -> Any:
    if is_a(right, *SEQUENCES):
        left, right = right, left
    if not is_a(left, *SEQUENCES):
        return _arithmetic(operator.mul, left, right)
    if len(left) == 1 and regions.is_long(right):
        return regions.mapped(regions.numbered(right), lambda _: left[0])
    times = as_index(right)
    workspace().spend(len(left) * max(times, 0))
    return _new(left * times)


def equal(left: Any, right: Any) -> Any:
    for value in (left, right):
        if not is_a(value, *SCALARS, *SEQUENCES):
            raise refusal(value, "a number or a list")
    if not (is_a(left, *SEQUENCES) and is_a(right, *SEQUENCES)):
        return left == right
    if isinstance(left, list) != isinstance(right, list) or len(left) != len(right):
        return False
    workspace().spend(len(left))
    return vectors.all_hold(map(equal, left, right))


def ordered(relation: Binary, left: Any, right: Any) -> Any:
    """Sequences are ordered by the first entries that differ."""
    if not any(isinstance(left, kind) and isinstance(right, kind) for kind in (list, tuple)):
        return relation(as_number(left), as_number(right))
    result = relation(len(left), len(right))
    for ours, theirs in reversed(list(zip(left, right, strict=False))):
        result = vectors.select(equal(ours, theirs), result, ordered(relation, ours, theirs))
    return result


def is_in(item: Any, owner: Any) -> Any:
    if isinstance(owner, Rows):
        return count_in(owner, item) != 0
    if not is_a(owner, *SEQUENCES, range):
        raise refusal(owner, "a list")
    return vectors.any_holds(equal(item, entry) for entry in items_of(owner))


def count_in(owner: Any, item: Any) -> Any:
    if isinstance(owner, Rows):
        return vectors.summed(regions.mapped(owner, partial(equal, item)))
    return vectors.summed([equal(entry, item) for entry in owner])


def is_same(left: Any, right: Any) -> Any:
    if right is not None:
        raise Untraceable("it compares with `is`, and not to None. Use ==")
    return vectors.negated(left.present) if isinstance(left, Maybe) else left is None


def _arithmetic(operation: Binary, left: Any, right: Any) -> Any:
    if not isinstance(as_number(left), Symbol) and not isinstance(as_number(right), Symbol):
        _check_size(operation, left, right)
    result = operation(left, as_number(right))
    if type(result) not in NUMBERS:
        raise Untraceable("it makes a float. Use // or Fraction")
    if isinstance(result, Symbol) and operation in _GROWING and _width(result.term) > _MOST_BITS:
        raise Untraceable(_TOO_LARGE)
    return result


def _check_size(operation: Binary, left: int | Fraction, right: int | Fraction) -> None:
    bits = _bits(left)
    if operation is operator.pow:
        bits = (bits - 1) * abs(int(right))
    elif operation is operator.lshift:
        bits += int(right)
    if bits > _MOST_BITS:
        raise Untraceable(_TOO_LARGE)


def _width(term: Term) -> int:
    """About as many bits as its largest part can have. Each product may double them."""
    widths = (
        _bits(coefficient) + sum(max(map(_bits, atom.bounds)) for atom in monomial)
        for monomial, coefficient in term.coefficients.items()
    )
    return max(widths, default=0)


def _bits(value: float | Fraction) -> int:
    if isinstance(value, float):  # A missing bound.
        return 1
    return max(abs(value.numerator), value.denominator).bit_length()


def _new(items: Any) -> Any:
    if isinstance(items, tuple):
        workspace().spend(len(items))
    return Made(items) if isinstance(items, list) else items


def _opposite(relation: Binary) -> Binary:
    return lambda left, right: vectors.negated(relation(left, right))


BINARY: Mapping[type[ast.AST], Binary] = {
    ast.Add: add,
    ast.Sub: partial(_arithmetic, operator.sub),
    ast.Mult: multiply,
    ast.MatMult: partial(_arithmetic, operator.matmul),
    ast.Div: partial(_arithmetic, operator.truediv),
    ast.FloorDiv: partial(_arithmetic, operator.floordiv),
    ast.Mod: partial(_arithmetic, operator.mod),
    ast.Pow: partial(_arithmetic, operator.pow),
    ast.LShift: partial(_arithmetic, operator.lshift),
    ast.RShift: partial(_arithmetic, operator.rshift),
    ast.BitAnd: partial(_arithmetic, operator.and_),
    ast.BitOr: partial(_arithmetic, operator.or_),
    ast.BitXor: partial(_arithmetic, operator.xor),
    ast.Eq: equal,
    ast.NotEq: _opposite(equal),
    ast.Lt: partial(ordered, operator.lt),
    ast.LtE: partial(ordered, operator.le),
    ast.Gt: partial(ordered, operator.gt),
    ast.GtE: partial(ordered, operator.ge),
    ast.In: is_in,
    ast.NotIn: _opposite(is_in),
    ast.Is: is_same,
    ast.IsNot: _opposite(is_same),
}

UNARY: Mapping[type[ast.AST], Callable[[Any], Any]] = {
    ast.Not: lambda value: vectors.negated(as_truth(value)),
    ast.USub: lambda value: -as_number(value),
    ast.UAdd: lambda value: +as_number(value),
    ast.Invert: lambda value: ~+as_number(value),
}
