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
_PLAIN_ANNOTATIONS = (ast.Name, ast.Constant, ast.Subscript, ast.Tuple, ast.BinOp)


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
            case ast.Expr(ast.Call(ast.Attribute(ast.Name(name), "append"))):
                appended[name] += 1
    uses = Counter(node.id for node in ast.walk(loop) if isinstance(node, ast.Name))
    uses.update(node.name for node in ast.walk(loop) if isinstance(node, ast.FunctionDef))
    totals = [name for name in added if added[name] == uses[name]]
    return totals, [name for name in appended if appended[name] == uses[name]]


def _fault_in(node: ast.AST) -> str | None:
    if not isinstance(node, _CONSTRUCTS):
        known = (advice for kind, advice in _INSTEAD.items() if isinstance(node, kind))
        return next(known, f"it has a {type(node).__name__} construct. Write it without")
    match node:
        case ast.Name(name) | ast.Attribute(_, name) | ast.FunctionDef(name) if "__" in name[:2]:
            return f"it uses the special name {name}. Use a plain one"
        case ast.FunctionDef(decorator_list=[_, *_]):
            return "it has a decorated function inside it. Drop the decorator"
        case ast.FunctionDef() if not all(map(_is_plain, _annotations(node))):
            return "it has a function inside it with an intricate annotation. Put that in quotes"
        case ast.comprehension(is_async=1):
            return "it has an async loop. Use a plain one"
        case ast.Dict(keys) if None in keys:
            return "it unpacks with **. Give each entry by itself"
        case ast.keyword(None):
            return "it unpacks with **. Give each argument by itself"
        case ast.Call(_, arguments, keywords) if any(isinstance(a, ast.Starred) for a in arguments):
            # Python may work these out before it unpacks.
            if not all(isinstance(keyword.value, ast.Constant | ast.Name) for keyword in keywords):
                return "it works out a keyword beside a starred argument. Assign it to a name first"
    return None


def _annotations(definition: ast.FunctionDef) -> Iterator[ast.AST]:
    """Their parts. Python evaluates them where the function is defined."""
    annotations = [definition.returns, *(own.annotation for own in parameters_of(definition))]
    return (part for annotation in filter(None, annotations) for part in ast.walk(annotation))


def _is_plain(part: ast.AST) -> bool:
    if isinstance(part, ast.Subscript):
        return isinstance(part.value, ast.Name) and part.value.id in ("list", "tuple", "Sequence")
    return isinstance(part, (*_PLAIN_ANNOTATIONS, ast.BitOr, ast.Load))


def _evaluated(nodes: Iterable[ast.AST]) -> Iterator[ast.AST]:
    """All that the interpreter may come to, in the order written. It makes no error's message."""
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
                yield from _evaluated([*_defaults(node), *body])
            case ast.Lambda(body=result):
                yield from _evaluated([*_defaults(node), result])
            case _:
                yield from _evaluated(ast.iter_child_nodes(node))


def _in_scope(nodes: Iterable[ast.AST]) -> Iterator[ast.AST]:
    """These and their parts, but for what belongs to a function or a comprehension inside them."""
    for node in nodes:
        yield node
        if isinstance(node, Definition):
            yield from _in_scope(_defaults(node))
        elif isinstance(node, ast.comprehension):
            yield from _in_scope([node.iter, *node.ifs])
        else:
            yield from _in_scope(ast.iter_child_nodes(node))


def _defaults(definition: Definition) -> list[ast.expr]:
    return [*definition.args.defaults, *filter(None, definition.args.kw_defaults)]
