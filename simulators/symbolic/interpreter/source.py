"""Finding a function's syntax tree, and making sure that it is the code that runs."""

import ast
import linecache
import warnings
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType, FunctionType

from blindchi.simulators.symbolic.workspace import Untraceable

Definition = ast.FunctionDef | ast.Lambda


def definition_of(function: FunctionType) -> Definition:
    code = function.__code__
    linecache.lazycache(code.co_filename, function.__globals__)
    return _definition(code, code.co_filename)


@lru_cache(maxsize=1024)
def _definition(code: CodeType, file: str) -> Definition:
    linecache.checkcache(file)
    definitions, compiled = _parsed("".join(linecache.getlines(file)))
    found = [own for own in definitions if _start(own) == (code.co_name, code.co_firstlineno)]
    if not found or code not in compiled:
        raise Untraceable(
            f"the source of {code.co_name} is missing, or has changed. Define it with def in a file"
        )
    if len(found) > 1:
        raise Untraceable("it calls a lambda that shares its line with another. Use def")
    return found[0]


def _start(definition: Definition) -> tuple[str, int]:
    """As its compiled code has it."""
    if isinstance(definition, ast.Lambda):
        return "<lambda>", definition.lineno
    first = definition.decorator_list[0] if definition.decorator_list else definition
    return definition.name, first.lineno


@lru_cache(maxsize=64)
def _parsed(text: str) -> tuple[list[Definition], list[CodeType]]:
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text)
            module = compile(text, "source", "exec", dont_inherit=True)
    except (SyntaxError, ValueError):
        return [], []
    definitions = [node for node in ast.walk(tree) if isinstance(node, Definition)]
    return definitions, list(code_within(module))


def code_within(code: CodeType) -> Iterator[CodeType]:
    """This code, and that of the functions and comprehensions inside it."""
    yield code
    for value in code.co_consts:
        if isinstance(value, CodeType):
            yield from code_within(value)
