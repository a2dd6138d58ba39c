"""Checks on what callers pass to the demonstrations."""

from operator import index
from typing import Any

from blindchi.simulators._errors import AuditError


def whole_number(name: str, value: Any) -> int:
    try:
        return index(value)
    except TypeError:
        raise AuditError(f"{name} must be a whole number, not {type(value).__name__}") from None
