"""Which values may enter traced code, and in what form."""

import dataclasses
from collections.abc import Hashable, Iterable, Iterator, Sequence
from fractions import Fraction
from types import (
    BuiltinFunctionType,
    CellType,
    FunctionType,
    MappingProxyType,
    MethodDescriptorType,
    ModuleType,
)
from typing import Any, NoReturn

import attrs

from blindchi.simulators.symbolic.numbers import Symbol
from blindchi.simulators.symbolic.vectors import Inert, Maybe, Rows
from blindchi.simulators.symbolic.workspace import Untraceable, workspace

SCALARS = (type(None), bool, int, float, Fraction, str, Symbol)
_CALLED_OR_READ = (FunctionType, BuiltinFunctionType, MethodDescriptorType, ModuleType, type)
_HARMLESS_METHODS = ("__repr__", "__str__", "__getstate__", "__setstate__", "__getnewargs__")
_MADE_BY = ("attr.", "dataclasses", "collections", "typing", "namedtuple_")


class Frozen(list[Any]):
    """A list from outside the function. To change it would be a side effect."""

    def _refuse(self, *_: object) -> NoReturn:
        raise Untraceable("it changes a list that it did not make")

    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse


class Once(Rows):
    """What `zip` gives. As an iterator would be, it is spent by its first use."""

    spent = False


class Column(Inert):
    """A column of a table. Its arithmetic is NumPy's, which wraps, so only its list is given."""

    refusal = "it works on a NumPy array"

    def __init__(self, codes: Any) -> None:
        self.codes = codes


class Table(Inert):
    refusal = Column.refusal

    def __init__(self, columns: list[Column]) -> None:
        self.columns = columns


class Unknown(Inert):
    """The result of a public step that could not be traced."""

    def __init__(self, refusal: str) -> None:
        self.refusal = refusal


def admitted(value: Any) -> Any:
    """A value from outside, made safe from change."""
    kind = type(value)
    if kind in (*SCALARS, Frozen, range, frozenset) or isinstance(value, (Inert, *_CALLED_OR_READ)):
        return value
    if kind in (list, tuple):
        workspace().spend(len(value))
        entries = map(admitted, value)
        return Frozen(entries) if kind is list else tuple(entries)
    if kind is dict:
        return MappingProxyType({key: admitted(entry) for key, entry in value.items()})
    if is_record(kind) and (not isinstance(value, tuple) or all(map(is_immutable, value))):
        return value
    raise Untraceable(f"it uses a value of the type {kind.__name__}")


def is_immutable(value: Any) -> bool:
    if isinstance(value, tuple | Frozen):
        return all(map(is_immutable, value))
    return type(value) in SCALARS


def has_mutable(items: Iterable[Any]) -> bool:
    """Whether any of these is, or holds, something that traced code could change."""
    for item in items:
        if isinstance(item, Maybe):
            item = item.value
        if type(item) in (list, dict, set) or isinstance(item, Iterator | Once | FunctionType):
            return True
        if isinstance(item, tuple) and has_mutable(item):
            return True
    return False


def is_record(kind: type) -> bool:
    """Whether a class only holds its fields, with no operator of its own."""
    named_tuple = issubclass(kind, tuple) and hasattr(kind, "_fields")
    if not (attrs.has(kind) or dataclasses.is_dataclass(kind) or named_tuple):
        return False
    methods = (item for base in kind.__mro__[:-1] for item in vars(base).items())
    return all(_is_generated(method) for name, method in methods if _is_operator(name, method))


def fields_of(record: Any) -> dict[str, Any]:
    if attrs.has(type(record)):
        return attrs.asdict(record, recurse=False)
    if dataclasses.is_dataclass(record):
        return {field.name: getattr(record, field.name) for field in dataclasses.fields(record)}
    return dict(zip(type(record).__match_args__, record, strict=True))


def is_concrete(value: Any) -> bool:
    """Whether there is no symbol anywhere in it."""
    if isinstance(value, Symbol | Inert):
        return False
    if isinstance(value, list | tuple):
        return all(map(is_concrete, value))
    if attrs.has(type(value)) or (dataclasses.is_dataclass(value) and not isinstance(value, type)):
        return all(map(is_concrete, fields_of(value).values()))
    return True


def state_of(roots: Sequence[Any]) -> Hashable | None:
    """What a function could change through these values. None if a change could not be seen."""
    seen: set[int] = set()
    state: list[Hashable] = []
    pending = list(roots)
    while pending:
        item = pending.pop()
        if isinstance(item, Iterator):
            return None
        if id(item) in seen or type(item) in SCALARS:
            continue
        seen.add(id(item))
        parts = _parts_of(item)
        workspace().spend(len(parts))
        state.append((id(item), *map(id, parts), isinstance(item, Once) and item.spent))
        pending += parts
    return tuple(state)


def _parts_of(item: Any) -> list[Any]:
    if isinstance(item, FunctionType):
        cells = [cell for cell in item.__closure__ or () if cell != _EMPTY_CELL]
        defaults = [*(item.__defaults__ or ()), *(item.__kwdefaults__ or {}).values()]
        return [*(cell.cell_contents for cell in cells), *defaults]
    if isinstance(item, dict):
        return [*item.keys(), *item.values()]
    if isinstance(item, list | tuple | set) and not isinstance(item, Frozen):
        return list(item)
    if isinstance(item, Rows):
        return [item.entry]
    return list(fields_of(item).values()) if is_record(type(item)) else []


def _is_operator(name: str, method: object) -> bool:
    special = name.startswith("__") and name.endswith("__") and name not in _HARMLESS_METHODS
    return special and isinstance(getattr(method, "__func__", method), FunctionType)


def _is_generated(method: Any) -> bool:
    function = getattr(method, "__func__", method)
    filename = function.__code__.co_filename
    home = function.__globals__.get("__name__", "")
    return (
        filename.startswith("<attrs generated")
        or home.startswith(_MADE_BY)
        or (filename == "<string>" and "__create_fn__" in function.__code__.co_qualname)
    )


_EMPTY_CELL = CellType()
