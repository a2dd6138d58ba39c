"""Rewriting a function so that all it does to values passes through `runtime`."""

import ast
import copy
from types import CodeType

from blindchi.simulators.symbolic.workspace import Untraceable

RUNTIME = "__runtime__"
_ITEMS = "__items__"
_REFUSED = {
    ast.Try: "catches errors",
    ast.TryStar: "catches errors",
    ast.With: "has a with statement",
    ast.Global: "changes a global",
    ast.Nonlocal: "changes a variable outside it",
    ast.Import: "imports",
    ast.ImportFrom: "imports",
    ast.ClassDef: "defines a class",
    ast.AsyncFunctionDef: "defines a coroutine",
    ast.Match: "has a match statement",
    ast.Delete: "has a del statement",
    ast.JoinedStr: "formats text",
}
_BOUND_TO_SCOPE = (ast.NamedExpr, ast.Yield, ast.YieldFrom)


def rewritten(definition: ast.FunctionDef) -> CodeType:
    """The code of the function alone: its decorators and defaults have been evaluated already."""
    own = copy.deepcopy(definition)
    own.decorator_list = []
    own.args.defaults = []
    own.args.kw_defaults = [None] * len(own.args.kwonlyargs)
    module = ast.Module([own], [])
    _Rewriter().visit(module)
    code = compile(ast.fix_missing_locations(module), "<traced>", "exec", dont_inherit=True)
    return next(value for value in code.co_consts if isinstance(value, CodeType))


class _Rewriter(ast.NodeTransformer):
    def visit(self, node: ast.AST) -> ast.AST:
        if type(node) in _REFUSED:
            raise Untraceable(f"it {_REFUSED[type(node)]}")
        result: ast.AST = super().visit(node)
        return result

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        if node.decorator_list:
            raise Untraceable("it has a decorated function inside it")
        node.returns = None
        return self.generic_visit(node)

    def visit_arg(self, node: ast.arg) -> ast.AST:
        return ast.arg(node.arg)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST:
        return self.visit(ast.Assign([node.target], node.value) if node.value else ast.Pass())

    def visit_Raise(self, node: ast.Raise) -> ast.AST:
        return ast.Expr(_runtime("fail"))

    def visit_Assert(self, node: ast.Assert) -> ast.AST:
        return self.visit(ast.If(node.test, [ast.Pass()], [ast.Raise()]))

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if not isinstance(node.ctx, ast.Load):
            raise Untraceable("it sets an attribute")
        return _runtime("attribute", self._expression(node.value), ast.Constant(node.attr))

    def visit_Call(self, node: ast.Call) -> ast.AST:
        first = node.args[0] if node.args else None
        if isinstance(first, ast.GeneratorExp) and _is_simple(first):
            function = self._expression(node.func)
            rest = [self._expression(argument) for argument in node.args[1:]]
            call = _runtime("consume", function, *self._cut(first), *rest)
        else:
            call = _runtime("call", *map(self._expression, [node.func, *node.args]))
        call.keywords = [ast.keyword(k.arg, self._expression(k.value)) for k in node.keywords]
        return call

    def visit_ListComp(self, node: ast.ListComp) -> ast.AST:
        return _runtime("comprehend", *self._cut(node)) if _is_simple(node) else self._plain(node)

    def visit_IfExp(self, node: ast.IfExp) -> ast.AST:
        if not _may_move(node):
            return self._plain(node)
        then, otherwise = (_thunk(self._expression(part)) for part in (node.body, node.orelse))
        return _runtime("choose", self._expression(node.test), then, otherwise)

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.AST:
        if not _may_move(node):
            return self._plain(node)
        name = "both" if isinstance(node.op, ast.And) else "either"
        *earlier, result = map(self._expression, node.values)
        for value in reversed(earlier):
            result = _runtime(name, value, _thunk(result))
        return result

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.AST:
        if isinstance(node.op, ast.Not):
            return _runtime("negated", self._expression(node.operand))
        return self._plain(node)

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        for operator, right in zip(node.ops, node.comparators, strict=True):
            with_none = isinstance(right, ast.Constant) and right.value is None
            if isinstance(operator, ast.Is | ast.IsNot):
                if not with_none or len(node.ops) > 1:
                    raise Untraceable("it compares with `is`")
                test = _runtime("is_none", self._expression(node.left))
                return test if isinstance(operator, ast.Is) else _runtime("negated", test)
        if len(node.ops) == 1 and isinstance(node.ops[0], ast.Eq | ast.NotEq):
            test = _runtime("equal", *map(self._expression, [node.left, *node.comparators]))
            return test if isinstance(node.ops[0], ast.Eq) else _runtime("negated", test)
        return self._plain(node)

    def _cut(self, node: ast.ListComp | ast.GeneratorExp) -> tuple[ast.expr, ast.expr]:
        """A comprehension as its items, and a function from any items to its result."""
        [loop] = node.generators
        items = self._expression(loop.iter)
        loop.iter = ast.Name(_ITEMS, ast.Load())
        return items, _thunk(self._plain(node), _ITEMS)

    def _expression(self, node: ast.expr) -> ast.expr:
        result = self.visit(node)
        return result if isinstance(result, ast.expr) else node

    def _plain(self, node: ast.expr) -> ast.expr:
        """The node as it is, with its parts rewritten."""
        self.generic_visit(node)
        return node


def _is_simple(node: ast.ListComp | ast.GeneratorExp) -> bool:
    return len(node.generators) == 1 and _may_move(node)


def _may_move(node: ast.expr) -> bool:
    """Whether it means the same inside a lambda."""
    return not any(isinstance(part, _BOUND_TO_SCOPE) for part in ast.walk(node))


def _thunk(body: ast.expr, *names: str) -> ast.Lambda:
    arguments = [ast.arg(name) for name in names]
    return ast.Lambda(ast.arguments([], arguments, None, [], [], None, []), body)


def _runtime(name: str, *arguments: ast.expr) -> ast.Call:
    function = ast.Attribute(ast.Name(RUNTIME, ast.Load()), name, ast.Load())
    return ast.Call(function, list(arguments), [])
