"""The constructs of the language, and which names they bind."""

import ast
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from blindchi.simulators.symbolic.interpreter.source import Definition
from blindchi.simulators.symbolic.workspace import Untraceable

_CONSTRUCTS = (
    *(ast.Assign, ast.AugAssign, ast.AnnAssign, ast.NamedExpr, ast.Expr, ast.Pass),
    *(ast.If, ast.For, ast.While, ast.Break, ast.Continue, ast.Raise, ast.Assert),
    *(ast.FunctionDef, ast.Lambda, ast.Return, ast.Yield, ast.YieldFrom, ast.Call, ast.keyword),
    *(ast.Name, ast.Constant, ast.Attribute, ast.Subscript, ast.Slice, ast.Starred),
    *(ast.List, ast.Tuple, ast.Dict, ast.ListComp, ast.GeneratorExp, ast.comprehension),
    *(ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.IfExp),
    *(ast.operator, ast.unaryop, ast.boolop, ast.cmpop, ast.expr_context),
)
_INSTEAD: dict[type | tuple[type, ...], str] = {
    (ast.Try, ast.TryStar): "it catches errors. Test for the case with if",
    (ast.Global, ast.Nonlocal): "it changes a variable outside it. Return the new value",
    (ast.Import, ast.ImportFrom): "it imports. Import at the top of the file",
    (ast.Set, ast.SetComp, ast.DictComp): "it builds a set or a dict. Use a list or a tuple",
    ast.ClassDef: "it defines a class. Define that at the top of the file",
    ast.Match: "it has a match statement. Use if and elif",
    ast.Delete: "it has a del statement. Build a new list",
    ast.JoinedStr: "it formats text. Work on numbers",
}


class Outline(NamedTuple):
    """What Python settles about a function before it runs."""

    names: frozenset[str]
    """Its local variables."""
    is_generator: bool


@lru_cache(maxsize=1024)
def outline_of(definition: Definition, file: str) -> Outline:
    """Refuses a function with an unknown construct anywhere in it, as some act from afar."""
    body = definition.body if isinstance(definition.body, list) else [definition.body]
    for node in _evaluated(body):
        if fault := _fault_in(node):
            raise Untraceable(fault).at(file, getattr(node, "lineno", definition.lineno))
    parameters = (node.arg for node in parameters_of(definition))
    yields = any(isinstance(node, ast.Yield | ast.YieldFrom) for node in _in_scope(body))
    return Outline(bound_by(body).union(parameters), yields)


def parameters_of(definition: Definition) -> list[ast.arg]:
    own = definition.args
    starred = filter(None, [own.vararg, own.kwarg])
    return [*own.posonlyargs, *own.args, *own.kwonlyargs, *starred]


def annotations_of(definition: Definition) -> list[ast.expr]:
    returns = definition.returns if isinstance(definition, ast.FunctionDef) else None
    return [*filter(None, [*(own.annotation for own in parameters_of(definition)), returns])]


def bound_by(nodes: Iterable[ast.AST]) -> frozenset[str]:
    """The variables that these assign, in the scope where they stand."""
    names = set()
    for node in _in_scope(nodes):
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.add(node.id)
        elif isinstance(node, ast.FunctionDef):
            names.add(node.name)
    return frozenset(names)


def accumulators_in(loop: ast.For) -> tuple[list[str], list[str]]:
    """The variables that a loop only adds to, and those that it only appends to."""
    added = Counter[str]()
    appended = Counter[str]()
    for node in _in_scope(loop.body):
        match node:
            case ast.AugAssign(ast.Name(name), ast.Add() | ast.Sub()):
                added[name] += 1
            case ast.Assign([ast.Name(name)], ast.BinOp() as value) if _adds_to(name, value):
                added[name] += 2
            case ast.Expr(ast.Call(ast.Attribute(ast.Name(name), "append"))):
                appended[name] += 1
    uses = Counter(node.id for node in ast.walk(loop) if isinstance(node, ast.Name))
    uses.update(node.name for node in ast.walk(loop) if isinstance(node, ast.FunctionDef))
    totals = [name for name in added if added[name] == uses[name]]
    return totals, [name for name in appended if appended[name] == uses[name]]


def _adds_to(name: str, value: ast.expr) -> bool:
    if isinstance(value, ast.BinOp) and isinstance(value.op, ast.Add | ast.Sub):
        return _adds_to(name, value.left)
    return isinstance(value, ast.Name) and value.id == name


def _fault_in(node: ast.AST) -> str | None:
    if not isinstance(node, _CONSTRUCTS):
        known = (advice for kind, advice in _INSTEAD.items() if isinstance(node, kind))
        return next(known, f"it has a {type(node).__name__} construct. Write it without")
    match node:
        case ast.Name(name) | ast.Attribute(_, name) | ast.FunctionDef(name) if "__" in name[:2]:
            return f"it uses the special name {name}. Use a plain one"
        case ast.FunctionDef(decorator_list=[_, *_]):
            return "it has a decorated function inside it. Drop the decorator"
        case ast.comprehension(is_async=1):
            return "it has an async loop. Use a plain one"
        case ast.Dict(keys) if None in keys:
            return "it unpacks with **. Give each entry by itself"
        case ast.keyword(None):
            return "it unpacks with **. Give each argument by itself"
        case ast.Call(_, arguments, keywords) if any(isinstance(a, ast.Starred) for a in arguments):
            # Python may work these out before it unpacks.
            if not all(isinstance(keyword.value, ast.Constant) for keyword in keywords):
                return "it has a keyword beside a starred argument. Make the keyword a constant"
    return None


def _evaluated(nodes: Iterable[ast.AST]) -> Iterator[ast.AST]:
    """All that the interpreter may come to, in the order written, but for errors' messages."""
    for node in nodes:
        yield node
        match node:
            case ast.Raise():
                pass
            case ast.Assert(test):
                yield from _evaluated([test])
            case ast.AnnAssign(target, _, value):
                yield from _evaluated(filter(None, [target, value]))
            case ast.FunctionDef(body=body):
                yield from _evaluated([*_heading(node), *body])
            case ast.Lambda(body=result):
                yield from _evaluated([*_heading(node), result])
            case _:
                yield from _evaluated(ast.iter_child_nodes(node))


def _in_scope(nodes: Iterable[ast.AST]) -> Iterator[ast.AST]:
    """These and their parts, but for what belongs to a function or a comprehension inside them."""
    for node in nodes:
        yield node
        if isinstance(node, Definition):
            yield from _in_scope(_heading(node))
        elif isinstance(node, ast.comprehension):
            yield from _in_scope([node.iter, *node.ifs])
        else:
            yield from _in_scope(ast.iter_child_nodes(node))


def _heading(definition: Definition) -> list[ast.expr]:
    """What Python evaluates where the function is defined."""
    defaults = [*definition.args.defaults, *filter(None, definition.args.kw_defaults)]
    return [*defaults, *annotations_of(definition)]
