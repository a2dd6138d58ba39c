"""Records: the dataclasses, attrs classes and named tuples that do nothing but hold fields."""

import collections
import dataclasses
import inspect
import typing
from functools import cached_property
from types import FunctionType, MemberDescriptorType
from typing import Any

import attr
import attrs

_TUPLE_GETTER = type(vars(collections.namedtuple("Pair", "first"))["first"])
_FIELD_GETTERS = (MemberDescriptorType, _TUPLE_GETTER)
_METHODS = (FunctionType, property, cached_property, staticmethod, classmethod)
_NEVER_USED = (
    *("__repr__", "__str__", "__format__", "__hash__", "__doc__", "__dict__", "__weakref__"),
    *("__getstate__", "__setstate__", "__getnewargs__", "__annotate_func__"),
)
"""No construct of the language comes to these."""
_MAKERS = [vars(module) for module in (collections, dataclasses, typing, inspect.getmodule(attr.s))]


def field_names(kind: type) -> list[str] | None:
    """None unless it is a record, with no operator, hook or descriptor of its author's."""
    if type(kind) is not type:
        return None
    if issubclass(kind, tuple):
        names = _positions(kind)
    elif attrs.has(kind):
        names = [field.name for field in attrs.fields(kind)]
    elif dataclasses.is_dataclass(kind):
        names = [field.name for field in dataclasses.fields(kind)]
    else:
        return None
    if names is None:
        return None
    bases = (base for base in kind.__mro__ if base not in (tuple, object))
    members = (member for base in bases for member in vars(base).items())
    return names if all(_is_plain(kind, *member, names) for member in members) else None


def signature_of(kind: type, names: list[str]) -> inspect.Signature | None:
    """That of its constructor, if each argument is seen to become the field of its name."""
    if attrs.has(kind) and any(own.validator or own.converter for own in attrs.fields(kind)):
        return None
    constructor = member(kind, "__new__" if issubclass(kind, tuple) else "__init__")
    constructor = getattr(constructor, "__func__", constructor)
    if not isinstance(constructor, FunctionType):
        return None
    signature = inspect.signature(constructor, follow_wrapped=False)
    parameters = list(signature.parameters.values())[1:]
    markers = {own.name: object() for own in parameters}
    if sorted(markers) != sorted(names):
        return None
    try:
        trial = kind(**markers)  # No code of its author's runs.
        is_plain = all(getattr(trial, name) is markers[name] for name in names)
    except (AttributeError, TypeError):
        return None
    is_plain &= set(getattr(trial, "__dict__", ())) <= set(names)
    return signature.replace(parameters=parameters) if is_plain else None


def member(kind: type, name: str) -> Any:
    """As the class has it, before any descriptor acts. NotImplemented if it has none."""
    return next((vars(base)[name] for base in kind.__mro__ if name in vars(base)), NotImplemented)


def is_generated(value: object) -> bool:
    """Whether it is a method that one of the three libraries made."""
    function = value.__func__ if isinstance(value, staticmethod | classmethod) else value
    if not isinstance(function, FunctionType):
        return False
    code = function.__code__
    return (
        code.co_filename.startswith("<attrs generated")
        or (code.co_filename == "<string>" and "__create_fn__" in code.co_qualname)
        or (
            code.co_filename == "<string>"
            and function.__globals__.get("_tuple_new") is tuple.__new__
        )
        or any(function.__globals__ is maker for maker in _MAKERS)
    )


def is_library_made(value: object) -> bool:
    return is_generated(value) or type(value) in _FIELD_GETTERS


def _positions(kind: type[tuple[Any, ...]]) -> list[str] | None:
    """A named tuple's fields, if each name is seen to give the entry in its place."""
    names = list(vars(kind).get("_fields", ()))
    getters = [vars(kind).get(name) for name in names]
    if kind.__bases__ != (tuple,) or {type(getter) for getter in getters} != {_TUPLE_GETTER}:
        return None
    places = tuple(range(len(names)))
    found = tuple(getter and getter.__get__(places) for getter in getters)
    return names if found == places else None


def _is_plain(kind: type, name: str, value: object, fields: list[str]) -> bool:
    hooks = (member(type(value), hook) for hook in ("__get__", "__set__", "__delete__"))
    is_descriptor = any(hook is not NotImplemented for hook in hooks)
    if name in _NEVER_USED:
        return True
    if name.startswith("__"):
        return is_generated(value) or not (is_descriptor or callable(value) or value is None)
    if isinstance(value, cached_property) and not (kind.__dictoffset__ and value.attrname == name):
        return False
    if isinstance(value, MemberDescriptorType) and value.__name__ != name:
        return False
    return not is_descriptor or type(value) in (_FIELD_GETTERS if name in fields else _METHODS)
