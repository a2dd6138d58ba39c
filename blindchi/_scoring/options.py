"""The API's keyword arguments, and the types that each takes."""

import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from numbers import Number
from os import PathLike
from typing import Any, Literal, TypedDict

from numpy.typing import ArrayLike

from blindchi._base import arguments
from blindchi._base.arguments import wrong_type
from blindchi._base.errors import UsageError
from blindchi._scoring import predictions
from blindchi._scoring.choices import DEFAULTS, OPTIONS, Kind, spelt
from blindchi._tables.coding.options import DeclaredLevels
from blindchi._tables.table import clean
from blindchi._workers.pool import checked_executor
from blindchi.backends import Backend
from blindchi.spec import Protocol

_ESCAPE = re.compile(r"\\(t|x[0-9a-fA-F]{2}|u00[0-9a-fA-F]{2}|0[0-7]{2})")


class Resources(TypedDict, total=False):
    """Where the work runs. It is no part of a run, so each step by files may choose again."""

    jobs: int
    dask: str
    executor: Executor


class Options(Resources, total=False):
    """The keyword arguments of the API. Each is the command-line option of the same name."""

    id: str | int | Sequence[str | int]
    features_id: str | int | Sequence[str | int]
    fold_ids: bool
    drop_duplicates: bool
    by_position: bool
    label: str | int
    numeric_label: bool
    given: str | int | Iterable[str | int]
    baseline: str | int | Iterable[str | int] | ArrayLike
    drop_missing_labels: bool
    columns: Iterable[str | int]
    bins: int
    categorical: Iterable[str | int]
    ordered: Iterable[str | int]
    missing: str | float | Iterable[str | float]
    not_missing: str | Iterable[str]
    keep_case: bool
    no_header: bool
    sheet: str
    encoding: str
    separator: str
    decimal: Literal[".", ","]
    dates: Literal["dmy", "mdy", "ymd"]
    levels: str | PathLike[str] | Mapping[str, Any]
    cross: Iterable[Sequence[str | int]]
    epsilon: float | Iterable[float]
    fraction: float | Iterable[float]
    withhold_clean: bool
    spend: float
    ledger: str | PathLike[str]
    plain_labels: bool
    ladder: float | Iterable[float]
    align: Literal["same", "psi", "carol"]
    min_overlap: int
    matched: str | PathLike[str]
    share: bool
    two_stream: bool
    timeout: float
    protocol: str | Protocol
    backend: str | Backend[Any]
    key_bits: int
    insecure: bool


def checked(options: Mapping[str, Any]) -> dict[str, Any]:
    """Each option in the one form that Settings holds. An unknown name is left as it is."""
    known = [name for name in OPTIONS if name in options]
    known.sort(key=lambda name: OPTIONS[name].kind is Kind.LEVELS)  # Last, as it may read a file.
    return {**options, **{name: _checked(name, options[name]) for name in known}}


def _checked(name: str, value: object) -> Any:
    if value is None and DEFAULTS[name] is None:
        return None
    option = OPTIONS[name]
    value = _CHECKS[option.kind](name, value)
    if option.among and value not in option.among:
        raise UsageError(f"--{spelt(name)} is {' or '.join(map(repr, option.among))}.")
    return value


def _column(name: str, value: object) -> str:
    """A data frame may name a column by any hashable value."""
    if not isinstance(value, Hashable):
        raise wrong_type(name, "a column's name or number", value)
    return clean(str(value))


def _several(values: Any) -> list[Any]:
    """A lone value stands for a list of one, and None for an empty one."""
    if values is None:
        return []
    lone = isinstance(values, str) or getattr(values, "ndim", None) == 0
    if lone or not isinstance(values, Iterable):
        return [values]
    return list(values)


def _columns(name: str, values: object) -> tuple[str, ...]:
    return tuple(_column(name, value) for value in _several(values))


def _values(name: str, values: object) -> tuple[str, ...]:
    several = _several(values)
    for value in [values] if isinstance(values, Mapping | bytes) else several:
        if not isinstance(value, str | Number):
            raise wrong_type(name, "text or numbers", value)
    return tuple(clean(str(value)) for value in several)


def _key(name: str, values: object) -> tuple[str, ...]:
    if isinstance(values, set | frozenset | Mapping):  # The order matters.
        raise wrong_type(name, "a column's name, or a list of them", values)
    return _columns(name, values)


def _predictions(name: str, values: object) -> tuple[str, ...] | dict[str, list[float]]:
    return predictions.columns_of(values) if predictions.is_array(values) else _key(name, values)


def _separator(name: str, value: object) -> str:
    """A control character is hard to type, so it may be spelt as in \\t, \\x01 or \\001."""
    text = arguments.text(name, value)
    text = {"space": " ", "tab": "\t"}.get(text, text)
    text = _ESCAPE.sub(lambda found: found[0].encode().decode("unicode_escape"), text)
    if not text or re.search('["\r\n\0]', text):
        raise UsageError("--separator takes text with no quote or line break, or space, or tab.")
    return text


def _crosses(name: str, crosses: object) -> tuple[tuple[str, ...], ...]:
    return tuple(_columns(name, cross) for cross in _several(crosses))


def _amounts(name: str, values: object) -> tuple[float, ...]:
    try:
        return tuple(sorted({float(value) for value in _several(values)}))
    except (TypeError, ValueError, OverflowError):
        raise UsageError(
            "--epsilon, --fraction and --ladder take numbers, as in 0.1,0.5."
        ) from None


def _protocol(name: str, value: object) -> str | Protocol:
    if not isinstance(value, str | Protocol):
        raise wrong_type(name, "a name, FILE.py:NAME or a Protocol", value)
    return value


def _backend(name: str, value: object) -> str | Backend[Any]:
    if not isinstance(value, str | Backend):
        raise wrong_type(name, "a name, FILE.py:NAME or an instance of Backend", value)
    return value


def _levels(name: str, value: Any) -> dict[str, DeclaredLevels]:
    if value is None or (isinstance(value, Mapping) and not value):
        return {}
    from blindchi._tables.coding.declared import fixed_levels  # Polars is slow to import.

    if isinstance(value, str | PathLike):
        arguments.path(name, value)
    return fixed_levels(value)


_CHECKS: Mapping[Kind, Callable[[str, Any], Any]] = {
    Kind.FLAG: arguments.flag,
    Kind.TEXT: arguments.text,
    Kind.WHOLE: arguments.whole,
    Kind.COUNT: arguments.number,
    Kind.NUMBER: arguments.number,
    Kind.SECONDS: arguments.timeout,
    Kind.COLUMN: _column,
    Kind.COLUMNS: _columns,
    Kind.PREDICTIONS: _predictions,
    Kind.KEY: _key,
    Kind.SEPARATOR: _separator,
    Kind.CROSSES: _crosses,
    Kind.VALUES: _values,
    Kind.AMOUNTS: _amounts,
    Kind.LEVELS: _levels,
    Kind.PATH: lambda name, value: str(arguments.path(name, value).absolute()),
    Kind.PROTOCOL: _protocol,
    Kind.BACKEND: _backend,
    Kind.EXECUTOR: checked_executor,
}
