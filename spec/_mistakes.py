"""Python's own errors say nothing of protocols. Here each becomes a SpecError that has the fix."""

import inspect
from collections.abc import Callable, Iterable
from functools import partial, wraps
from typing import Any, NoReturn, TypeVar, cast

from blindchi.spec.ir.sites import SpecError

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")

_SIGNS = {
    "add": "+",
    "sub": "-",
    "mul": "*",
    "truediv": "/",
    "floordiv": "//",
    "mod": "%",
    "pow": "**",
    "matmul": "@",
    "lshift": "<<",
    "rshift": ">>",
    "and": "&",
    "or": "|",
    "xor": "^",
    "divmod": "divmod()",
}
_OPERATIONS = {
    **_SIGNS,
    **{f"r{name}": sign for name, sign in _SIGNS.items()},
    "lt": "<",
    "le": "<=",
    "gt": ">",
    "ge": ">=",
    "neg": "-",
    "pos": "+",
    "invert": "~",
    "abs": "abs()",
    "round": "round()",
    "len": "len()",
    "call": "a call",
    **dict.fromkeys(["index", "int", "float"], "use as a Python number"),
    **dict.fromkeys(["getitem", "setitem"], "[]"),
    **dict.fromkeys(["iter", "contains"], "a loop"),
}


class NoSuchOperation(SpecError, AttributeError):
    """It is an AttributeError too, for `hasattr`."""


def explained(function: F) -> F:
    """Arguments that it cannot use raise SpecError, with how it is called."""

    @wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        try:
            return function(*arguments, **named)
        except SpecError:
            raise
        except (TypeError, AttributeError, LookupError, ValueError) as error:
            problem = _misfit(function, *arguments, **named) or str(error)
        title = function.__qualname__.removesuffix(".__init__")
        raise SpecError(f"{title} cannot take this: {problem}. Write {_usage(title, function)}")

    return cast(F, call)


def with_explained_init(kind: type[T]) -> type[T]:
    _define(kind, "init", explained(vars(kind)["__init__"]))
    return kind


def with_explanations(kind: type[T]) -> type[T]:
    """Each public method is `explained`, and a name that the class lacks gets the nearest."""
    for name, member in list(vars(kind).items()):
        if inspect.isfunction(member) and (name == "__init__" or not name.startswith("_")):
            setattr(kind, name, explained(member))
    if not hasattr(kind, "__getattr__"):
        _define(kind, "getattr", _no_such_operation)
    if hasattr(kind, "__class_getitem__"):
        _define(kind, "class_getitem", classmethod(partial(_subscripted, kind)))
    return kind


def with_refusals(kind: type[T]) -> type[T]:
    """Each operator that a subclass leaves out is answered by the value's `_instead`.

    They are added here, out of mypy's sight, so that each stays a type error too.
    """

    def refusal(operation: str) -> Callable[..., NoReturn]:
        def refuse(self: Any, *_: object, **__: object) -> NoReturn:
            raise SpecError(self._instead(operation))

        return refuse

    for name, operation in _OPERATIONS.items():
        _define(kind, name, refusal(operation))
    if not hasattr(kind, "__bool__"):
        _define(kind, "bool", lambda _: True)  # Python would otherwise ask for its length.
    _define(kind, "eq", _compared)
    _define(kind, "array_ufunc", None)  # NumPy then leaves the operation to the value.
    return kind


class Comparison:
    """What == gives for two values. Lists and dicts ask its truth, and no step may take it."""

    def __init__(self, *, is_same: bool) -> None:
        self._is_same = is_same

    def __bool__(self) -> bool:
        return self._is_same


def _compared(self: Any, other: object) -> object:
    if isinstance(other, int):
        raise SpecError(self._instead("=="))
    return Comparison(is_same=self is other) if hasattr(type(other), "_instead") else False


def named(
    function: Callable[..., T], takes: int | None = None, given: str = ""
) -> Callable[..., T]:
    """Insist on a name, which diagrams and errors will show, and on the number of arguments."""
    if not callable(function) or not getattr(function, "__name__", "").isidentifier():
        raise SpecError(
            "a step must be a named function: use def, not lambda or partial, and do not call it"
        )
    if takes is not None and (problem := _misfit(function, *[None] * takes)):
        raise SpecError(
            f"{function.__name__} is given {given}, which is {takes} "
            f"argument{'s' * (takes != 1)}: {problem}. Make the two agree"
        )
    return function


def text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise SpecError(f"{name} must be text, not {type(value).__name__}: put it in quotes")
    return value


def listed(name: str, values: Iterable[T]) -> list[T]:
    if hasattr(type(values), "_instead") or not isinstance(values, Iterable):
        raise SpecError(f"{name} takes a list, even of one: write {name}=[...]")
    return list(values)


def nearest(name: str, known: Iterable[str]) -> str:
    """Advice for a name that is not among these."""
    from difflib import get_close_matches  # Only a mistake needs it.

    names = list(known)
    close = get_close_matches(name, names, n=1)
    return f"Write {close[0]}" if close else f"Choose from {', '.join(names)}"


def _no_such_operation(owner: object, name: str) -> NoReturn:
    if name.startswith("_"):
        raise AttributeError(name)
    known = (own for own in dir(owner) if not own.startswith("_") and own not in ("node", "pair"))
    advice = getattr(type(owner), "_ELSEWHERE", {}).get(name) or nearest(name, known)
    raise NoSuchOperation(f"{type(owner).__name__} has no {name!r}. {advice}")


def _subscripted(kind: Any, cls: Any, items: object) -> object:
    base: Any = super(kind, cls)
    try:
        return base.__class_getitem__(items)
    except TypeError:
        raise SpecError(
            f"{cls.__name__}[...] names the wrong things. Write, for example, Plain[Felix], "
            "Key[Carol] or Fresh[Carol, Key[Carol]]"
        ) from None


def _define(kind: type, name: str, method: object) -> None:
    setattr(kind, f"__{name}__", method)


def _misfit(function: Callable[..., Any], /, *arguments: object, **named: object) -> str:
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):
        return ""  # Some of Python's own functions do not say what they take.
    try:
        signature.bind(*arguments, **named)
    except TypeError as error:
        return str(error)
    return ""


def _usage(title: str, function: Callable[..., Any]) -> str:
    signature = inspect.signature(function)
    own = (own for own in signature.parameters.values() if own.name != "self")
    bare = [parameter.replace(annotation=parameter.empty) for parameter in own]
    return f"{title.rpartition('.')[2]}{inspect.Signature(bare)}"
