"""Levels and bin edges that Felix fixes in advance, so that no row has a say in another's code."""

import tomllib
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Any, TypedDict

import numpy as np
import polars as pl

from blindchi._base.errors import UsageError, notify
from blindchi._base.files import as_text, read_start
from blindchi._base.limits import MAX_BINS
from blindchi._base.text import count
from blindchi._tables.coding.dates import moment
from blindchi._tables.coding.inferred import Coding, Column, folded, is_missing, trimmed
from blindchi._tables.coding.numbers import as_plain
from blindchi._tables.table import RawTable, Rows, clean

_MOST_BYTES = 1 << 24


class Fixed(TypedDict, total=False):
    """One column's entry, as text, so that it can be saved with a run."""

    levels: list[str]
    cuts: list[str]
    other: bool


def fixed_levels(given: str | PathLike[str] | Mapping[str, Any] | None) -> dict[str, Fixed]:
    """Check a mapping, or read one from a TOML file."""
    if isinstance(given, str | PathLike):
        if len(data := read_start(Path(given), _MOST_BYTES + 1)) > _MOST_BYTES:
            raise UsageError(f"{given} is over the limit of 16 MiB for --levels.")
        try:
            text = as_text(data).replace("\r\n", "\n").replace("\r", "\n")
            entries = tomllib.loads(text, parse_float=Decimal)
        except (ValueError, ArithmeticError, RecursionError) as error:
            reason = error if isinstance(error, tomllib.TOMLDecodeError) else type(error).__name__
            raise UsageError(f"{given} is not TOML in UTF-8 ({reason}). Mend it.") from None
        if not entries:
            raise UsageError(f"{given} fixes no column. Add one, as in [age] cuts = [30, 60].")
        given = entries
    if not isinstance(given, Mapping | None):
        raise UsageError("levels takes the path of a TOML file, or a mapping by column.")
    return {clean(str(name)): _entry(name, entry) for name, entry in (given or {}).items()}


def _entry(name: str, entry: object) -> Fixed:
    where = f"--levels: {name!r}"
    keys = set(entry) - {"other"} if isinstance(entry, Mapping) else None
    if not isinstance(entry, Mapping) or keys not in ({"levels"}, {"cuts"}):
        raise UsageError(f"{where} must have either levels or cuts, and may have other = true.")
    values, other = entry.get("levels", entry.get("cuts")), entry.get("other", False)
    if not isinstance(values, list | tuple) or not 0 < len(values) <= MAX_BINS - ("cuts" in entry):
        raise UsageError(f"{where} must have a list of values, for at most {MAX_BINS} levels.")
    if not isinstance(other, bool) or any(isinstance(v, list | tuple | Mapping) for v in values):
        raise UsageError(
            f"{where}: other is true or false, and each value is text, a number or a date."
        )
    texts = [clean(str(value)) for value in values]
    if "levels" in entry:
        return {"levels": texts, "other": other}
    cuts = _cuts(texts)[1]
    if None in cuts or any(a >= b for a, b in pairwise(cuts)):
        raise UsageError(f"{where}: cuts must all be numbers or all be dates, in rising order.")
    return {"cuts": texts, "other": other}


def code_fixed(sheet: RawTable, name: str, rows: Rows, coding: Coding, fixed: Fixed) -> Column:
    """Each row's code follows from its own value alone."""
    spellings, spelling_of = sheet.spellings(name, rows)
    values, missing = trimmed(spellings), is_missing(spellings).to_numpy()
    mark = "." if sheet.columns[name].dtype.is_numeric() else coding.decimal or "."
    if "cuts" in fixed:
        kind, cuts = _cuts(fixed["cuts"])
        read = (
            _numbers(values, mark)
            if kind == "numbers"
            else [moment(v, coding.dates) for v in values]
        )
        found, size = [-1 if x is None else bisect_left(cuts, x) for x in read], len(cuts) + 1
    else:
        listed = _keys(pl.Series(fixed["levels"]), ".", coding)
        kind, size, level_of = "text", len(listed), {key: k for k, key in enumerate(listed)}
        if len(level_of) < size:
            raise UsageError(f"--levels: {name!r} lists one level twice. Remove one.")
        found = [level_of.get(key, -1) for key in _keys(values, mark, coding)]
    codes = np.array(found).take(spelling_of)
    if (unlisted := codes < 0).any() and not fixed["other"]:
        raise UsageError(
            f"{sheet.at(rows[unlisted].min())}: --levels gives this value of {name!r} no level "
            f"({count(int(unlisted.sum()), 'row')} in all). List it, check --decimal and --dates, "
            "or set other = true."
        )
    if strays := int((unlisted & ~missing.take(spelling_of)).sum()):
        notify(f"{sheet.source}: {name!r} has {count(strays, 'value')} that --levels puts in other")
    return Column(
        name,
        np.where(unlisted, size, codes).astype(np.min_scalar_type(size)),
        size + fixed["other"],
        f"{kind}, fixed",
        int(unlisted.sum()),
        tuple(fixed.get("cuts", ())),
        last_is_missing=fixed["other"],
        fixed=True,
    )


def _cuts(texts: Sequence[str]) -> tuple[str, list[Any]]:
    numbers = _numbers(pl.Series(texts), ".")
    return (
        ("dates", [moment(text, None) for text in texts])
        if None in numbers
        else ("numbers", numbers)
    )


def _numbers(values: pl.Series, mark: str) -> list[Any]:
    return [
        None if text is None else Decimal(text) for text in as_plain(values, mark, any_unit=True)
    ]


def _keys(values: pl.Series, mark: str, coding: Coding) -> list[object]:
    """What makes two spellings one level. All missing values are one."""
    each = zip(values, is_missing(values), _numbers(values, mark), strict=True)
    return [
        None if gone else folded(text, coding) if number is None else number
        for text, gone, number in each
    ]
