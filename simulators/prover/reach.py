"""What a function can reach, by the names in its code. It rules out chance, clocks and state.

This is no proof of purity: a function that passes is taken on trust, and the report says so.
"""

import builtins
import dis
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from blindchi import spec
from blindchi.simulators.symbolic.interpreter import records
from blindchi.simulators.symbolic.interpreter.source import code_within
from blindchi.simulators.symbolic.interpreter.values import is_a

_CONSTANTS = (type(None), bool, int, float, complex, Fraction, str, bytes, range)
_ARITHMETIC = (
    *("math", "cmath", "fractions", "gmpy2", "numpy"),
    *("itertools", "functools", "_functools", "operator", "_operator", "collections"),
)
_BUILT_INS = (
    *("abs", "all", "any", "bin", "bool", "dict", "divmod", "enumerate", "filter", "float", "int"),
    *("frozenset", "isinstance", "iter", "len", "list", "map", "max", "min", "next", "pow", "set"),
    *("range", "reversed", "round", "sorted", "str", "sum", "tuple", "zip"),
)
_EFFECTS = ("STORE_GLOBAL", "DELETE_GLOBAL", "STORE_ATTR", "DELETE_ATTR", "IMPORT_NAME")


def is_built_in(owner: object) -> bool:
    """Whether it is a function or a class of the protocols that ship, whatever it calls itself."""
    members = vars(owner).values() if isinstance(owner, type) else [owner]
    functions = [own for own in map(_function_of, members) if own and not records.is_generated(own)]
    home = Path(spec.__file__).parent
    return bool(functions) and all(home in Path(f.__code__.co_filename).parents for f in functions)


def is_self_contained(*owners: object, arguments: Sequence[Any]) -> bool:
    seen: set[int] = set()
    pending = [*owners, *_within(arguments)]
    while pending:
        value = pending.pop()
        if id(value) not in seen:
            seen.add(id(value))
            if (parts := _reached_from(value)) is None:
                return False
            pending += parts
    return True


def _within(value: Any) -> Iterator[object]:
    """An argument is the plan's own, so its lists are no shared state."""
    if is_a(value, list, tuple):
        for item in value:
            yield from _within(item)
    elif (names := records.field_names(type(value))) is not None:
        yield type(value)
        yield from _within([getattr(value, name, None) for name in names])
    else:
        yield value if callable(value) else type(value)


def _reached_from(value: Any) -> list[Any] | None:
    """None if it could vary, or have an effect."""
    if is_a(value, *_CONSTANTS) or any(value is kind for kind in _CONSTANTS) or is_built_in(value):
        return []
    if is_a(value, tuple, frozenset):
        return list(value)
    if _is_arithmetic(value):
        return []
    if isinstance(value, FunctionType):
        return _named_in(value)
    if isinstance(value, type) and records.field_names(value) is not None:
        members = (own for base in value.__mro__ for own in vars(base).items())
        public = (own for name, own in members if not name.startswith("__"))
        return [_function_of(own) or own for own in public if not records.is_library_made(own)]
    return None


def _is_arithmetic(value: Any) -> bool:
    if isinstance(value, type) and issubclass(value, Exception):
        return value.__module__ == "builtins"
    if any(value is vars(builtins)[name] for name in _BUILT_INS) or value is int.bit_length:
        return True
    if isinstance(value, ModuleType):
        home = value.__name__
    elif isinstance(value, FunctionType):
        home = value.__globals__.get("__name__", "")
    elif isinstance(value, type) or type(value).__module__ in ("builtins", "numpy"):
        home = str(getattr(value, "__module__", None)) if callable(value) else ""
    else:
        return False
    return home.partition(".")[0] in _ARITHMETIC and _is_plain(f"{home} {value.__name__}")


def _named_in(function: FunctionType) -> list[Any] | None:
    outside = vars(builtins) | function.__globals__
    reached = [cell.cell_contents for cell in function.__closure__ or ()]
    reached += [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    for code in code_within(function.__code__):
        for step in dis.get_instructions(code):
            is_rebinding = step.opname == "STORE_DEREF" and step.argval in code.co_freevars
            if step.opname in _EFFECTS or is_rebinding:
                return None
            if step.opname == "LOAD_GLOBAL":
                reached.append(outside.get(step.argval, NotImplemented))
        if not all(map(_is_plain, code.co_names)):
            return None
    return reached


def _is_plain(name: str) -> bool:
    return not any(part in name for part in ("rand", "empty", "load", "file", "time", "__"))


def _function_of(member: object) -> FunctionType | None:
    if isinstance(member, property):
        member = member.fget
    elif isinstance(member, cached_property):
        member = member.func
    return member if isinstance(member, FunctionType) else None
