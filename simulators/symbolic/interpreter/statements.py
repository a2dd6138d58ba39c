"""Executing statements. Each gives the values that it yields, and ends with how it was left."""

import ast
import builtins
import enum
from collections.abc import Generator, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

from blindchi.simulators.symbolic import paths, vectors
from blindchi.simulators.symbolic.interpreter import operators, regions
from blindchi.simulators.symbolic.interpreter.expressions import assign, evaluate, located
from blindchi.simulators.symbolic.interpreter.frames import Frame
from blindchi.simulators.symbolic.interpreter.operators import as_index, as_truth, items_of
from blindchi.simulators.symbolic.interpreter.syntax import accumulators_in, bound_by
from blindchi.simulators.symbolic.interpreter.values import (
    SCALARS,
    Foreign,
    Made,
    RowStream,
    is_a,
    writable,
)
from blindchi.simulators.symbolic.numbers import truth
from blindchi.simulators.symbolic.vectors import Rows
from blindchi.simulators.symbolic.workspace import Untraceable, workspace

_ERRORS = [
    own for own in vars(builtins).values() if type(own) is type and issubclass(own, Exception)
]


class Jump(enum.Enum):
    BREAK = enum.auto()
    CONTINUE = enum.auto()


class Return(NamedTuple):
    value: Any


Exit = Jump | Return | None
Execution = Generator[Any, None, Exit]


def execute(block: Sequence[ast.stmt], frame: Frame) -> Execution:
    for statement in block:
        try:
            workspace().spend(1)
            exit_ = yield from _execute(statement, frame)
        except (Untraceable, TypeError) as error:
            raise located(error, statement, frame) from None
        if exit_ is not None:
            return exit_
    return None


def finished(execution: Execution) -> Exit:
    """For code that does not yield."""
    try:
        next(execution)
    except StopIteration as end:
        exit_: Exit = end.value
        return exit_
    raise Untraceable("it yields in a loop over rows. Return a comprehension")


def _execute(statement: ast.stmt, frame: Frame) -> Execution:
    match statement:
        case ast.Return(value):
            return Return(value and evaluate(value, frame))
        case ast.Assign(targets, value):
            _assign(targets, value, frame)
        case ast.AnnAssign(target, _, ast.expr() as value):
            _assign([target], value, frame)
        case ast.AugAssign():
            _update(statement, frame)
        case ast.If(test, then, otherwise):
            return (yield from execute(then if _holds(test, frame) else otherwise, frame))
        case ast.For(_, iterable):
            source = operators.iterate(evaluate(iterable, frame))
            if not isinstance(source, RowStream):
                rounds = map(partial(assign, statement.target, frame=frame), source)
                return (yield from _loop(statement, rounds, frame))
            _loop_over_rows(statement, source, frame)
            return (yield from execute(statement.orelse, frame))
        case ast.While(test):
            return (yield from _loop(statement, iter(lambda: _holds(test, frame), False), frame))
        case ast.Break():
            return Jump.BREAK
        case ast.Continue():
            return Jump.CONTINUE
        case ast.Expr(ast.Yield(value)):
            yield value and evaluate(value, frame)
        case ast.Expr(ast.YieldFrom(iterable)):
            yield from items_of(evaluate(iterable, frame)).lent()
        case ast.Expr(value):
            evaluate(value, frame)
        case ast.FunctionDef(name):
            frame.write(name, frame.caller.closure(statement, frame))
        case ast.Assert(test):
            _assert(test, frame)
        case ast.Raise():
            paths.fail(surely=_only_raises(statement, frame))
        case ast.Pass() | ast.AnnAssign(ast.Name()):
            pass
        case _:
            raise Untraceable("it annotates what it does not assign. Drop the line")
    return None


def _holds(test: ast.expr, frame: Frame) -> bool:
    return bool(as_truth(evaluate(test, frame)))


def _assert(test: ast.expr, frame: Frame) -> None:
    """`python -O` skips it. So it must hold, and must change nothing."""
    with paths.speculating():
        holds = paths.explore(lambda: as_truth(evaluate(test, frame)), vectors.merge)
    paths.require(truth(paths.returned(holds)))


def _only_raises(statement: ast.Raise, frame: Frame) -> bool:
    """Whether it raises a built-in error, with a message that runs no code of the spec's."""
    match statement.exc, statement.cause:
        case ast.Call(kind, message, []), None:
            parts = [part for argument in message for part in _parts_of(argument)]
        case ast.Name() as kind, None:
            parts = []
        case _:
            return False
    try:
        with paths.speculating():
            error, *shown = (evaluate(part, frame) for part in [kind, *parts])
    except Untraceable:
        return False
    is_built_in = isinstance(error, Foreign) and any(error.value is own for own in _ERRORS)
    return is_built_in and all(is_a(part, *SCALARS) for part in shown)


def _parts_of(message: ast.expr) -> list[ast.expr]:
    if isinstance(message, ast.JoinedStr):
        return [part for value in message.values for part in _parts_of(value)]
    if isinstance(message, ast.FormattedValue):
        return [message.value, *(_parts_of(message.format_spec) if message.format_spec else [])]
    return [message]


def _assign(targets: Sequence[ast.expr], source: ast.expr, frame: Frame) -> None:
    value = evaluate(source, frame)
    for target in targets:
        assign(target, value, frame)
    match targets, source:
        case [ast.Name(name)], ast.List([]):
            frame.unseen.add(name)


def _update(statement: ast.AugAssign, frame: Frame) -> None:
    def updated(old: Any) -> Any:
        operand = evaluate(statement.value, frame)
        if not isinstance(old, list | Rows):
            return operators.BINARY[type(statement.op)](old, operand)
        if not isinstance(statement.op, ast.Add):
            raise Untraceable("it changes a list by an operator other than +=. Assign a new one")
        operators.extend(old, operand)
        return old

    target = statement.target
    if not isinstance(target, ast.Subscript) or isinstance(target.slice, ast.Slice):
        assign(target, updated(evaluate(target, frame)), frame)
        return
    items = writable(evaluate(target.value, frame))
    place = as_index(evaluate(target.slice, frame))
    new = updated(writable(items)[place])
    writable(items)[place] = new


def _loop(loop: ast.For | ast.While, rounds: Iterable[object], frame: Frame) -> Execution:
    for _ in rounds:
        exit_ = yield from execute(loop.body, frame)
        if exit_ is Jump.BREAK:
            return None
        if isinstance(exit_, Return):
            return exit_
    return (yield from execute(loop.orelse, frame))


def _loop_over_rows(loop: ast.For, source: RowStream, frame: Frame) -> None:
    """Each row starts its totals at 0 and its lists empty, and what the rows give is then joined.

    The loop's variables are unset meanwhile, so a row cannot see what an earlier one did.
    """
    totals, lists = accumulators_in(loop)
    if shared := set(lists) - frame.unseen:
        raise Untraceable(
            f"a loop over rows appends to {min(shared)}, which is not new and empty, or has been "
            "read. Set it to [] just before the loop"
        )
    starts = [frame.read(name) for name in totals]
    names = bound_by([loop.target, *loop.body]).union(lists)
    frame.forget(names)
    rows = source.take()

    def one_row(entry: Any) -> tuple[list[Any], list[tuple[int, Any]]]:
        own = frame.inner(names)
        for name in totals:
            own.write(name, 0)
        for name in lists:
            own.write(name, Made())
        assign(loop.target, entry, own)
        if finished(execute(loop.body, own)) not in (None, Jump.CONTINUE):
            raise Untraceable("it leaves a loop over rows early. Use any, all or sum")
        return [*map(own.read, totals)], [regions.at_most_one(own.read(name)) for name in lists]

    gains, entries = regions.on_each_row(rows, one_row)
    for name, start, gain in zip(totals, starts, gains, strict=True):
        frame.write(name, operators.total(Rows(rows.rows, gain, rows.weight), start))
    for name, given in zip(lists, entries, strict=True):
        frame.write(name, regions.kept(rows, given))
