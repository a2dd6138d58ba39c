"""A baseline that is given as an array, and not as the names of columns."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import attrs
import numpy as np

from blindchi._base.errors import UsageError
from blindchi._base.limits import MAX_CLASSES
from blindchi._base.text import count
from blindchi._tables.table import RawTable


def is_array(baseline: Any) -> bool:
    """Whole numbers may name columns, if there are few enough and none is repeated."""
    if isinstance(baseline, Mapping):
        return bool(baseline) and all(isinstance(own, list) for own in baseline.values())
    if getattr(baseline, "ndim", 0) > 1 or hasattr(baseline, "columns"):
        return True
    if getattr(baseline, "shape", None) == (0,):
        return True
    if str(getattr(baseline, "dtype", "")).lower().startswith("float"):
        return True
    is_listed = isinstance(baseline, list | tuple) or len(getattr(baseline, "shape", ())) == 1
    if not is_listed or len(baseline) < 2:
        return False
    if all(map(_is_a_row, baseline)):
        return True
    numbers = [value for value in baseline if value is not None]
    if not numbers or not all(isinstance(value, Real | np.bool_) for value in numbers):
        return False
    is_fractional = any(number % 1 for number in numbers)
    return is_fractional or len(baseline) > min(MAX_CLASSES, len(set(numbers)))


def _is_a_row(entry: object) -> bool:
    """A tuple of anything else may name a column of a data frame."""
    are_floats = isinstance(entry, tuple) and all(isinstance(own, float) for own in entry)
    return are_floats or isinstance(entry, list | np.ndarray)


def columns_of(baseline: Any) -> dict[str, list[float]]:
    """By name. A data frame's own names come last in them, as they may tell the classes."""
    is_mapping = isinstance(baseline, Mapping)  # As a state file keeps it.
    try:
        array = (
            np.asarray([*baseline.values()], float).T if is_mapping else np.asarray(baseline, float)
        )
    except (TypeError, ValueError):
        array = None
    if array is None or array.ndim > 2 or not array.size:
        raise UsageError("as an array, baseline takes a number, or a row of them, for each row.")
    columns = array.reshape(len(array), -1).T.tolist()
    if is_mapping:
        names = [*map(str, baseline)]
    elif hasattr(baseline, "columns"):
        names = [f"baseline's {name}" for name in baseline.columns]
    elif getattr(baseline, "name", None):
        names = [f"baseline's {baseline.name}"]
    else:
        names = [f"baseline[{place}]" for place in range(len(columns))]
    if len(set(names)) < len(names):
        raise UsageError("two columns of baseline have one name. Rename one.")
    return dict(zip(names, columns, strict=True))


def added(table: RawTable, predictions: Mapping[str, Sequence[float]]) -> RawTable:
    """Entry k is for row k, with or without the table's blank rows."""
    import polars as pl  # It is slow to import.

    columns = dict(table.columns)
    for name, values in predictions.items():
        rows = np.ones(len(table), np.bool_) if len(values) == len(table) else ~table.blank
        if len(values) != rows.sum():
            raise UsageError(
                f"baseline has {count(len(values), 'row')}, and {table.source} has "
                f"{rows.sum():,}. Give a prediction for each row, in the table's order."
            )
        column = np.full(len(table), np.nan)
        column[rows] = values
        columns[name] = pl.Series(column, nan_to_null=True)
    return attrs.evolve(table, columns=columns, typed={*table.typed, *predictions})
