"""A digest of how a protocol is written: its graph, and the code and constants of its steps.

Comments, docstrings, layout and the names of files do not enter it. Nor does code that no step
uses, which may hold its owner's inputs.
"""

import ast
import copyreg
import hashlib
import inspect
import json
import linecache
import sysconfig
from collections.abc import Iterator, Mapping, Sequence, Set
from enum import Enum
from functools import lru_cache, partial
from numbers import Number
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from blindchi import spec
from blindchi._session.handshake import UNKNOWN_SOURCE
from blindchi.spec import Protocol
from blindchi.spec.ir.nodes import ONE, SITES, KeyPair, Node
from blindchi.spec.ir.record import fields_of

_LIBRARIES = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
_COPY_PROTOCOL = 4


def source_digest(protocol: Protocol) -> str | None:
    """None for a protocol that comes with blindchi, whose behaviour no release changes."""
    folder = Path(spec.__file__).parent
    written = (node for node in protocol.graph if node is not ONE)
    files = {SITES[node].file for node in written if node in SITES}
    if all(Path(file).is_relative_to(folder) for file in files):
        return None
    try:
        description = _Description(protocol).whole()
    except Exception:  # An object's own code may fail in any way.
        return UNKNOWN_SOURCE
    return hashlib.sha256(json.dumps(description).encode()).hexdigest()


class _Description:
    def __init__(self, protocol: Protocol) -> None:
        self._protocol = protocol
        self._places = {node: place for place, node in enumerate(protocol.graph)}
        self._seen: dict[int, tuple[int, object]] = {}
        """By `id`. Each object is held, so that no other can get its `id`."""
        values = (value for node in protocol.graph for value in fields_of(node).values())
        self._packages = {_package_of(value) for value in values if callable(value)}
        """Those that define steps, which are followed even where they are installed."""

    def whole(self) -> list[Any]:
        protocol = self._protocol
        graph = [[node.tag, self._of([*fields_of(node).values()])] for node in protocol.graph]
        rounds = [self._of(round_.fields) for round_ in protocol.rounds]
        return [graph, rounds, [self._of(output.value) for output in protocol.outputs]]

    def _of(self, value: object) -> Any:
        match value:
            case Node():
                return self._places.get(value)
            case KeyPair():
                return [str(value.owner), value.name]
            case int() if not isinstance(value, bool):
                return hex(value)  # Python refuses to print the longest in decimal.
            case None | str() | bytes() | range() | Number() | Enum():
                return repr(value)
            case np.ndarray() | np.generic():
                return [str(value.dtype), self._of(value.tolist())]
            case tuple() | frozenset() if type(value) in (tuple, frozenset):
                return self._inside(value)  # Whether equal ones are one object is up to Python.
        if id(value) in self._seen:
            return ["as before", self._seen[id(value)][0]]
        self._seen[id(value)] = len(self._seen), value
        if self._is_the_users(type(value)):  # Its methods count too.
            return self._of([type(value), _recipe(value)])
        return self._inside(value)

    def _inside(self, value: object) -> Any:
        match value:
            case Mapping():
                return [self._of(entry) for entry in value.items()]
            case Sequence():
                return [self._of(entry) for entry in value]
            case Set():
                return sorted((self._of(entry) for entry in value), key=json.dumps)
            case property():
                return self._of(value.fget)
            case FunctionType() if self._is_the_users(value):
                return self._function(value)
            case type() if self._is_the_users(value):
                return self._of([value.__bases__, _members(value)])
            case FunctionType() | type() | ModuleType():
                return value.__name__
            case MethodType():
                return self._of([value.__func__, value.__self__])
            case partial():
                return self._of([value.func, value.args, value.keywords])
        if wrapped := getattr(value, "__wrapped__", None) or getattr(value, "func", None):
            return self._of(wrapped)
        return self._of(_recipe(value))

    def _function(self, function: FunctionType) -> list[Any]:
        code = function.__code__
        names = sorted({name for inner in _code_within(code) for name in inner.co_names})
        found = {name: function.__globals__[name] for name in names if name in function.__globals__}
        reached = [*found.values(), *map(_content, function.__closure__ or ())]
        for module in [value for value in reached if isinstance(value, ModuleType)]:
            if self._is_the_users(module):
                reached += [vars(module)[name] for name in names if name in vars(module)]
        defaults = [function.__defaults__, function.__kwdefaults__]
        return [_text_of(function), [self._of(value) for value in [*defaults, *reached]]]

    def _is_the_users(self, value: FunctionType | type | ModuleType) -> bool:
        package = _package_of(value)
        if package in ("blindchi", "builtins"):
            return False
        file = getattr(inspect.getmodule(value), "__file__", None)
        is_installed = file and any(Path(file).is_relative_to(library) for library in _LIBRARIES)
        return package in self._packages or not is_installed


def _recipe(value: object) -> object:
    """What `copy` would make it again from. It raises for an object that cannot be copied."""
    reduce = copyreg.dispatch_table.get(type(value))
    recipe = reduce(value) if reduce else value.__reduce_ex__(_COPY_PROTOCOL)
    if isinstance(recipe, str):
        return recipe
    return [list(part) if isinstance(part, Iterator) else part for part in recipe]


def _members(kind: type) -> dict[str, object]:
    """Without what Python and libraries keep there for themselves."""
    members = vars(kind).items()
    return {
        name: member
        for name, member in members
        if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_"))
    }


def _package_of(value: object) -> str:
    name = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
    return str(name).partition(".")[0]


def _content(cell: Any) -> object:
    try:
        return cell.cell_contents
    except ValueError:  # The variable was never set.
        return None


def _code_within(code: CodeType) -> Iterator[CodeType]:
    yield code
    for value in code.co_consts:
        if isinstance(value, CodeType):
            yield from _code_within(value)


def _text_of(function: FunctionType) -> list[str]:
    """Its source in a standard form. If that is lost, its bytecode, which varies with Python."""
    code = function.__code__
    linecache.checkcache(code.co_filename)  # It may have been edited, and loaded again.
    text = "".join(linecache.getlines(code.co_filename, function.__globals__))
    if found := _definitions(text).get(code.co_firstlineno):
        return found
    parts = []
    for inner in _code_within(code):
        constants = [value for value in inner.co_consts if not isinstance(value, CodeType)]
        parts += [inner.co_code.hex(), ascii(constants), *inner.co_names]
    return parts


@lru_cache(maxsize=16)
def _definitions(text: str) -> dict[int, list[str]]:
    """The functions that begin on each line."""
    try:
        tree = ast.parse(text)
    except (SyntaxError, ValueError):
        return {}
    functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef | ast.Lambda)]
    for node in functions:
        if isinstance(node, ast.FunctionDef) and ast.get_docstring(node) is not None:
            del node.body[0]
    found: dict[int, list[str]] = {}
    for node in functions:
        lines = [part.lineno for part in [node, *getattr(node, "decorator_list", ())]]
        found.setdefault(min(lines), []).append(ast.unparse(node))
    return found
