"""Checking parameters and inputs against their declarations."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from blindchi.backends.interface import integer
from blindchi.engine._errors import InputError
from blindchi.spec.ir import nodes


def check_names(kind: str, given: Iterable[str], declared: list[str]) -> None:
    for name in given:
        if name not in declared:
            raise InputError(f"{kind} {name!r} is unknown: the protocol has {declared}")
    for name in declared:
        if name not in given:
            raise InputError(f"{kind} {name!r} is missing")


def checked_parameter(node: nodes.Parameter, value: Any) -> int | tuple[int, ...]:
    try:
        entries = tuple(map(integer, value if node.many else [value]))
    except TypeError:
        entries = ()
    if not entries or min(entries) < node.least:
        kind = "a list of one or more integers" if node.many else "an integer"
        raise InputError(f"parameter {node.name!r} must be {kind}, at least {node.least}")
    if node.most is not None and max(entries) > node.most:
        raise InputError(f"parameter {node.name!r} must be at most {node.most}")
    return entries if node.many else entries[0]


def checked_codes(node: nodes.Input, value: Any, rows: int, levels: Any) -> Any:
    """A copy of its own: a list of ints for a vector, and a read-only array for a table."""
    is_vector = node.length is not None
    if is_vector and _are_plain_codes(value, rows, levels):
        return list(value)
    shape = (rows,) if is_vector else (len(levels), rows)
    where = f"{node.holder}'s input {node.name!r}"
    try:
        codes = np.asarray(value)
    except ValueError:
        codes = None
    if codes is not None and shape == (1, rows) and codes.ndim == 1:
        value, codes = [value], codes[np.newaxis].copy()  # One column will do for a table of one.
    if codes is None or codes.shape != shape:
        raise InputError(f"{where} must have the shape {shape}")
    if codes.dtype.kind not in "biu":
        try:
            codes = np.frompyfunc(integer, 1, 1)(np.array(value, object))
        except TypeError:
            raise InputError(f"{where} must hold integers") from None
    bounds = np.array(levels, object).ravel()
    if rows:
        columns = codes.reshape(len(bounds), rows)
        ends = zip(columns.min(axis=1).tolist(), columns.max(axis=1).tolist(), strict=True)
        for (least, most), bound in zip(ends, bounds, strict=True):
            if not 0 <= least <= most < bound:
                raise InputError(f"{where} must hold codes from 0 to {bound - 1}")
    if is_vector:
        return [int(code) for code in codes.tolist()]
    table = codes.astype(np.min_scalar_type(max(levels) - 1), copy=not isinstance(value, list))
    table.flags.writeable = False
    return table


def _are_plain_codes(value: object, rows: int, levels: object) -> bool:
    """On a short list, numpy would take far longer to say so."""
    if not (isinstance(value, list | tuple) and isinstance(levels, int) and len(value) == rows):
        return False
    return all(type(code) is int and 0 <= code < levels for code in value)
