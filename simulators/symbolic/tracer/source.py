"""Finding a function's syntax tree, and making sure that it is the code that runs."""

import ast
import linecache
import warnings
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType, FunctionType

from blindchi.simulators.symbolic.workspace import Untraceable


def definition_of(function: FunctionType) -> ast.FunctionDef:
    code = function.__code__
    text = "".join(linecache.getlines(code.co_filename, function.__globals__))
    definitions, compiled = _parsed(text)
    definition = definitions.get((code.co_name, code.co_firstlineno))
    if definition is None or code not in compiled:
        raise Untraceable(f"the source of {function.__name__} is missing, or has changed")
    return definition


def code_within(code: CodeType) -> Iterator[CodeType]:
    """This code, and that of the functions and comprehensions inside it."""
    yield code
    for value in code.co_consts:
        if isinstance(value, CodeType):
            yield from code_within(value)


@lru_cache(maxsize=64)
def _parsed(text: str) -> tuple[dict[tuple[str, int], ast.FunctionDef], list[CodeType]]:
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text)
            module = compile(text, "source", "exec", dont_inherit=True)
    except (SyntaxError, ValueError):
        return {}, []
    definitions = {
        (node.name, min([node.lineno, *(part.lineno for part in node.decorator_list)])): node
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef)
    }
    return definitions, list(code_within(module))
