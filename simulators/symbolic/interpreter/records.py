"""Records: the dataclasses, attrs classes and named tuples that do nothing but hold fields."""

import dataclasses
from collections import namedtuple
from functools import cached_property
from types import FunctionType, MemberDescriptorType
from typing import Any

import attrs

_FIELD_GETTERS = (MemberDescriptorType, type(vars(namedtuple("Pair", "first"))["first"]))
_METHODS = (FunctionType, property, cached_property, staticmethod, classmethod)
_NEVER_USED = (
    *("__repr__", "__str__", "__format__", "__hash__", "__doc__", "__dict__", "__weakref__"),
    *("__getstate__", "__setstate__", "__getnewargs__", "__annotate_func__", "__firstlineno__"),
)
"""No construct of the language comes to these."""
_MAKERS = ("attr.", "dataclasses", "collections", "typing", "namedtuple_")


def field_names(kind: type) -> list[str] | None:
    """None unless it is a record, with no operator, hook or descriptor of its author's."""
    if type(kind) is not type:
        return None
    if attrs.has(kind):
        names = [field.name for field in attrs.fields(kind)]
    elif dataclasses.is_dataclass(kind):
        names = [field.name for field in dataclasses.fields(kind)]
    elif kind.__bases__ == (tuple,):
        names = list(vars(kind).get("_fields", ()))
        if not names or not all(type(vars(kind).get(name)) in _FIELD_GETTERS for name in names):
            return None
    else:
        return None
    bases = (base for base in kind.__mro__ if base not in (tuple, object))
    members = (member for base in bases for member in vars(base).items())
    return names if all(_is_plain(name, value, names) for name, value in members) else None


def constructor(kind: type) -> FunctionType | None:
    """The function that takes its fields, if that only stores them."""
    if attrs.has(kind) and any(own.validator or own.converter for own in attrs.fields(kind)):
        return None
    found = member(kind, "__new__" if issubclass(kind, tuple) else "__init__")
    found = found.__func__ if isinstance(found, staticmethod) else found
    return found if isinstance(found, FunctionType) else None


def member(kind: type, name: str) -> Any:
    """As the class has it, before any descriptor acts. NotImplemented if it has none."""
    return next((vars(base)[name] for base in kind.__mro__ if name in vars(base)), NotImplemented)


def _is_plain(name: str, value: object, fields: list[str]) -> bool:
    is_descriptor = member(type(value), "__get__") is not NotImplemented
    if name in _NEVER_USED:
        return True
    if name.startswith("__"):
        return _is_generated(value) or not (is_descriptor or callable(value) or value is None)
    return not is_descriptor or type(value) in (_FIELD_GETTERS if name in fields else _METHODS)


def _is_generated(value: object) -> bool:
    function = value.__func__ if isinstance(value, staticmethod | classmethod) else value
    if not isinstance(function, FunctionType):
        return False
    code = function.__code__
    return (
        code.co_filename.startswith("<attrs generated")
        or (code.co_filename == "<string>" and "__create_fn__" in code.co_qualname)
        or function.__globals__.get("__name__", "").startswith(_MAKERS)
    )
