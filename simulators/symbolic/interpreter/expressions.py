"""Evaluating an expression, and assigning to a target."""

import ast
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from blindchi.simulators.symbolic import paths, vectors
from blindchi.simulators.symbolic.interpreter import regions
from blindchi.simulators.symbolic.interpreter.frames import Frame
from blindchi.simulators.symbolic.interpreter.library import LOOKING_AHEAD
from blindchi.simulators.symbolic.interpreter.operators import (
    BINARY,
    UNARY,
    as_index,
    as_truth,
    item_at,
    items_of,
    iterate,
)
from blindchi.simulators.symbolic.interpreter.syntax import bound_by
from blindchi.simulators.symbolic.interpreter.values import (
    Foreign,
    Made,
    RowStream,
    Stream,
    admitted,
    is_a,
    sealed,
    settled,
    writable,
)
from blindchi.simulators.symbolic.numbers import Sort, Symbol, number
from blindchi.simulators.symbolic.terms import constant
from blindchi.simulators.symbolic.vectors import Record, Rows, Segments
from blindchi.simulators.symbolic.workspace import Untraceable, workspace

Thunk = Callable[[], Any]
Comprehension = ast.ListComp | ast.GeneratorExp
Loops = Sequence[ast.comprehension]


def evaluate(node: ast.expr, frame: Frame) -> Any:
    try:
        workspace().spend(1)
        return _value(node, frame)
    except (Untraceable, TypeError) as error:
        raise located(error, node, frame) from None


def located(error: Exception, node: ast.expr | ast.stmt, frame: Frame) -> Untraceable:
    if not isinstance(error, Untraceable):
        error = Untraceable("it gives a function or an operator what that does not take. Mend it")
    return error.at(frame.file, node.lineno)


def assign(target: ast.expr, value: Any, frame: Frame) -> None:
    match target:
        case ast.Name(name):
            frame.write(name, value)
        case ast.Tuple(targets) | ast.List(targets):
            for own, item in _unpacked(targets, list(items_of(value))):
                assign(own, item, frame)
        case ast.Subscript(owner, position) if not isinstance(position, ast.Slice):
            items = writable(evaluate(owner, frame))
            place = as_index(evaluate(position, frame))
            writable(items)[place] = value
        case _:
            raise Untraceable("it sets an attribute or a slice. Build a new record or list")


def _value(node: ast.expr, frame: Frame) -> Any:
    match node:
        case ast.Name(name):
            return settled(frame.read(name))
        case ast.Constant(value):
            return admitted(value)
        case ast.BinOp(left, operator, right):
            return BINARY[type(operator)](evaluate(left, frame), evaluate(right, frame))
        case ast.Attribute(owner, name):
            return frame.caller.attribute(evaluate(owner, frame), name)
        case ast.Call():
            return _called(node, frame)
        case ast.Subscript(owner, position):
            return item_at(evaluate(owner, frame), evaluate(position, frame))
        case ast.Slice(lower, upper, step):
            ends = [end and evaluate(end, frame) for end in (lower, upper, step)]
            return slice(*(None if end is None else as_index(end) for end in ends))
        case ast.UnaryOp(operator, operand):
            return UNARY[type(operator)](evaluate(operand, frame))
        case ast.Compare(left, operators, operands):
            return _compared(evaluate(left, frame), operators, operands, frame)
        case ast.BoolOp(operator, operands):
            return _short_circuit(isinstance(operator, ast.And), operands, frame)
        case ast.IfExp(test, then, otherwise):
            sides = (partial(evaluate, side, frame) for side in (then, otherwise))
            return _chosen(evaluate(test, frame), *sides)
        case ast.List(items):
            return Made(_spread(items, frame))
        case ast.Tuple(items):
            return tuple(_spread(items, frame))
        case ast.Dict(keys, values):
            pairs = zip(filter(None, keys), values, strict=True)
            return Record(dict, {_key(k, frame): sealed(evaluate(v, frame)) for k, v in pairs})
        case ast.ListComp():
            return _listed(node, frame)
        case ast.GeneratorExp():
            return _generated(node, frame)
        case ast.NamedExpr(target, value):
            assign(target, result := evaluate(value, frame), frame)
            return result
        case ast.Lambda():
            return frame.caller.closure(node, frame)
    raise Untraceable("it has a yield inside an expression. Make that a statement by itself")


def _key(node: ast.expr, frame: Frame) -> int | str:
    key = evaluate(node, frame)
    return key if is_a(key, str) else as_index(key)


def _spread(nodes: Iterable[ast.expr], frame: Frame) -> list[Any]:
    items: list[Any] = []
    for node in nodes:
        if isinstance(node, ast.Starred):
            items.extend(items_of(evaluate(node.value, frame)))
        else:
            items.append(evaluate(node, frame))
    return items


def _unpacked(targets: Sequence[ast.expr], items: list[Any]) -> list[tuple[ast.expr, Any]]:
    for place, target in enumerate(targets):
        if isinstance(target, ast.Starred) and len(items) >= len(targets) - 1:
            end = place + len(items) - len(targets) + 1
            targets = [*targets[:place], target.value, *targets[place + 1 :]]
            items = [*items[:place], Made(items[place:end]), *items[end:]]
    return list(zip(targets, items, strict=True))


def _called(node: ast.Call, frame: Frame) -> Any:
    function = evaluate(node.func, frame)

    def in_turn() -> Any:
        arguments = _spread(node.args, frame)
        options = {str(own.arg): evaluate(own.value, frame) for own in node.keywords}
        return frame.caller.call(function, *arguments, **options)

    match node, function:
        case ast.Call(_, [ast.GeneratorExp() as items], []), Foreign(value=known):
            if known is all or known is any:
                return regions.merged(partial(_ahead, LOOKING_AHEAD[known], items, frame), in_turn)
    return in_turn()


def _ahead(function: Callable[[Any], Any], items: ast.expr, frame: Frame) -> Any:
    with paths.speculating():  # Python may stop before it comes to an item.
        return function(evaluate(items, frame))


# Tests.


def _chosen(condition: Any, then: Thunk, otherwise: Thunk) -> Any:
    holds = as_truth(condition)

    def choose() -> Any:
        return then() if holds else otherwise()

    return regions.merged(choose) if isinstance(holds, Symbol) else choose()


def _short_circuit(is_and: bool, operands: Sequence[ast.expr], frame: Frame) -> Any:
    first = evaluate(operands[0], frame)
    if len(operands) == 1:
        return first
    rest = partial(_short_circuit, is_and, operands[1:], frame)
    if is_and:
        return _chosen(first, rest, lambda: _given(first, holds=False))
    return _chosen(first, lambda: _given(first, holds=True), rest)


def _given(value: Any, *, holds: bool) -> Any:
    """A number that is false is 0, and a truth value that holds is 1. That makes simpler terms."""
    if not isinstance(value, Symbol) or (holds and value.sort is not Sort.TRUTH):
        return value
    return number(constant(int(holds)), value.sort)


def _compared(
    left: Any, operators: Sequence[ast.cmpop], operands: Sequence[ast.expr], frame: Frame
) -> Any:
    right = evaluate(operands[0], frame)
    holds = BINARY[type(operators[0])](left, right)
    if len(operators) == 1:
        return holds
    rest = partial(_compared, right, operators[1:], operands[1:], frame)
    return _chosen(holds, rest, lambda: False)


# Comprehensions.


class _Stretch(Rows):
    """All that an inner loop over rows gives to a list."""


def _listed(node: ast.ListComp, frame: Frame) -> Any:
    source, own = _started(node, frame)
    if isinstance(source, RowStream):
        return _over_rows(node, node.generators, source, own)
    items = list(_over_items(node, node.generators, source, own))
    stretches = [item for item in items if isinstance(item, _Stretch)]
    if not stretches:
        return Made(items)
    if len(stretches) < len(items) or not all(map(vectors.is_whole, stretches)):
        raise Untraceable(Rows.refusal)
    return Segments([Rows(stretch.rows, stretch.entry) for stretch in stretches])


def _generated(node: ast.GeneratorExp, frame: Frame) -> Stream | RowStream:
    source, own = _started(node, frame)
    if isinstance(source, RowStream):
        return RowStream(partial(_over_rows, node, node.generators, source, own))
    return Stream(map(_single, _over_items(node, node.generators, source, own)))


def _started(node: Comprehension, frame: Frame) -> tuple[Stream | RowStream, Frame]:
    """Its first iterable is evaluated at once, and outside it."""
    source = iterate(evaluate(node.generators[0].iter, frame))
    return source, frame.inner(bound_by(loop.target for loop in node.generators))


def _over_items(node: Comprehension, loops: Loops, items: Stream, frame: Frame) -> Iterator[Any]:
    for item in items:
        yield from _from_item(node, loops, item, frame)


def _over_rows(node: Comprehension, loops: Loops, source: RowStream, frame: Frame) -> Rows:
    names = bound_by(loop.target for loop in loops)
    frame.forget(names)
    rows = source.take()

    def one_row(entry: Any) -> tuple[int, Any]:
        entries = _from_item(node, loops, entry, frame.inner(names))
        return regions.at_most_one(list(map(_single, entries)))

    return regions.kept(rows, regions.on_each_row(rows, one_row))


def _from_item(node: Comprehension, loops: Loops, item: Any, frame: Frame) -> Iterator[Any]:
    loop, *inner = loops
    assign(loop.target, item, frame)
    if not all(as_truth(evaluate(test, frame)) for test in loop.ifs):
        return
    if not inner:
        yield evaluate(node.elt, frame)
        return
    source = iterate(evaluate(inner[0].iter, frame))
    if isinstance(source, Stream):
        yield from _over_items(node, inner, source, frame)
    else:
        rows = _over_rows(node, inner, source, frame)
        yield _Stretch(rows.rows, rows.entry, rows.weight)


def _single(item: Any) -> Any:
    if isinstance(item, _Stretch):
        raise Untraceable(
            "it has a loop over rows as a second `for`. Give that a comprehension of its own"
        )
    return item
