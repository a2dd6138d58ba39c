"""Checks on the types of what a caller passes. Each takes the argument's name, and then its value.

An error names the value's type and never the value, which may be a secret.
"""

import math
import operator
import os
from collections.abc import Callable
from decimal import Decimal
from numbers import Integral, Real
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from blindchi._base.errors import UsageError

T = TypeVar("T")


def wrong_type(name: str, takes: str, value: object) -> UsageError:
    return UsageError(f"{name} takes {takes}, not {type(value).__name__}.")


def optional(check: Callable[[str, Any], T]) -> Callable[[str, Any], T | None]:
    """The same check, but None passes."""

    def checked(name: str, value: object) -> T | None:
        return None if value is None else check(name, value)

    return checked


def whole(name: str, value: Any) -> int:
    try:
        return operator.index(value)
    except TypeError:
        raise wrong_type(name, "a whole number", value) from None


def number(name: str, value: Any) -> float:
    """A whole number stays one."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, Integral):
        return int(value)
    if not isinstance(value, Real | Decimal):
        raise wrong_type(name, "a number", value)
    try:
        return float(value)
    except (OverflowError, ValueError):
        return math.nan  # No range holds it.


def timeout(name: str, value: object) -> float:
    seconds = number(name, value)
    if not 2 <= seconds <= 86_400:
        raise UsageError("--timeout must be from 2 to 86,400 seconds.")
    return seconds


def flag(name: str, value: object) -> bool:
    """Text is refused, since "no" would count as true."""
    if not isinstance(value, Integral | np.bool_ | None):
        raise wrong_type(name, "True or False", value)
    return bool(value)


def text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise wrong_type(name, "text", value)
    return value


def path(name: str, value: object) -> Path:
    spelt = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(spelt, str):
        raise wrong_type(name, "a path", value)
    if "\0" in spelt:
        raise UsageError(f"{name} takes a path, which cannot hold a null character.")
    return Path(spelt)


def table(name: str, value: object) -> None:
    """Only what could be no table is refused here. Its reader knows the rest."""
    if isinstance(value, str | os.PathLike):
        path(name, value)
        return
    ways_in = ("__getitem__", "__array__", "__array_interface__", "to_pydict")
    if isinstance(value, bytes | np.generic) or not any(hasattr(value, way) for way in ways_in):
        raise wrong_type(name, "a path, a data frame, a mapping of columns or an array", value)


def callback(name: str, value: Callable[[T], None] | None) -> Callable[[T], None] | None:
    """False stands for None."""
    given: object = value
    if given is None or given is False:
        return None
    if not callable(given):
        raise wrong_type(name, "a function", value)
    return value
