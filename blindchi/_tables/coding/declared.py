"""Levels and bin edges that Felix fixes in advance, so that no row affects another's code."""

import tomllib
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from blindchi._base.errors import UsageError, Weight, notify
from blindchi._base.files import as_text, read_start
from blindchi._base.limits import MAX_BINS
from blindchi._base.text import count
from blindchi._tables.coding.column import Column, Kind
from blindchi._tables.coding.dates import moment
from blindchi._tables.coding.doubts import Cause, Doubt
from blindchi._tables.coding.missing import missing_among
from blindchi._tables.coding.numbers import as_plain
from blindchi._tables.coding.options import CodingOptions, DeclaredLevels
from blindchi._tables.coding.text import folded, trimmed
from blindchi._tables.series import column_series, column_spellings
from blindchi._tables.table import RawTable, Rows, clean

DRAFT_WARNING = (
    "These levels and cuts come from the data, and so are not private. Replace them with ones that "
    "you could have chosen without looking, such as round numbers or a code book's values"
)
_MAX_FILE_BYTES = 1 << 24
_UNLISTED = -1


class _Cuts(NamedTuple):
    kind: Kind
    edges: list[Any]
    """Decimals or datetimes, with None for what cannot be read."""


class _Lookup(NamedTuple):
    kind: Kind
    levels: int
    """How many the entry declares, without the one for other values."""
    level_of_value: list[int]
    """_UNLISTED for a value that fits none."""


def fixed_levels(
    given: str | PathLike[str] | Mapping[str, Any],
) -> dict[str, DeclaredLevels]:
    """Check the entries of --levels, given as a mapping or as the path of a TOML file."""
    if isinstance(given, str | PathLike):
        given = _read_toml(given)
    if not isinstance(given, Mapping):
        raise UsageError("levels takes the path of a TOML file, or a mapping by column.")
    return {clean(str(name)): _checked_entry(name, entry) for name, entry in given.items()}


def _read_toml(path: str | PathLike[str]) -> dict[str, Any]:
    data = read_start(Path(path), _MAX_FILE_BYTES + 1)
    if len(data) > _MAX_FILE_BYTES:
        raise UsageError(f"{path} is over the limit of 16 MiB for --levels.")
    try:
        text = as_text(data).replace("\r\n", "\n").replace("\r", "\n")
        entries = tomllib.loads(text, parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        reason = error if isinstance(error, tomllib.TOMLDecodeError) else type(error).__name__
        raise UsageError(f"{path} is not TOML in UTF-8 ({reason}). Mend it.") from None
    if DRAFT_WARNING.partition(".")[0] in text:
        notify(
            f"{path} still says that its levels come from the data. No ε covers what they show. "
            "Replace them, and then delete that comment",
            Weight.MAY_BE_WRONG,
        )
    if not entries:
        raise UsageError(f"{path} fixes no column. Add one, as in [age] cuts = [30, 60].")
    return entries


def _checked_entry(name: str, entry: object) -> DeclaredLevels:
    where = f"--levels: {name!r}"
    if not isinstance(entry, Mapping) or set(entry) - {"other"} not in ({"levels"}, {"cuts"}):
        raise UsageError(f"{where} must have either levels or cuts, and may have other = true.")
    has_cuts = "cuts" in entry
    values = entry["cuts"] if has_cuts else entry["levels"]
    most_values = MAX_BINS - 1 if has_cuts else MAX_BINS  # n cuts make n + 1 bins.
    if not isinstance(values, list | tuple) or not 0 < len(values) <= most_values:
        raise UsageError(f"{where} must have a list of values, for at most {MAX_BINS} levels.")
    other = entry.get("other", False)
    nested = any(isinstance(value, list | tuple | Mapping) for value in values)
    if nested or not isinstance(other, bool):
        raise UsageError(
            f"{where}: other is true or false, and each value is text, a number or a date."
        )
    texts = [clean(str(value)) for value in values]
    if not has_cuts:
        return {"levels": texts, "other": other}
    edges = _parse_cuts(texts).edges
    if None in edges or any(low >= high for low, high in pairwise(edges)):
        raise UsageError(f"{where}: cuts must all be numbers or all be dates, in rising order.")
    return {"cuts": texts, "other": other}


def level_names(fixed: DeclaredLevels) -> list[str]:
    """What to write for each code."""
    if cuts := fixed.get("cuts"):
        inner = [f"over {low} up to {high}" for low, high in pairwise(cuts)]
        return [f"up to {cuts[0]}", *inner, f"over {cuts[-1]}", "(other)"]
    return [*fixed["levels"], "(other)"]


def code_fixed(
    table: RawTable, name: str, rows: Rows, coding: CodingOptions, fixed: DeclaredLevels
) -> Column:
    """Code those rows of a column. Each row's code follows from its own value alone."""
    spellings, spelling_of = column_spellings(table, name, rows)
    values = trimmed(spellings)
    mark = "."
    if coding.decimal and not column_series(table, name).dtype.is_numeric():
        mark = coding.decimal
    if mark == "," and name in table.typed and values.str.contains(".", literal=True).any():
        raise UsageError(
            f"{table.source}: {name!r} holds numbers, and not text with decimal commas. "
            "Leave out --decimal."
        )
    is_missing = missing_among(coding.missing.in_column(name), values, mark)
    if "cuts" in fixed:
        lookup = _find_bins(values, is_missing, fixed["cuts"], mark, coding)
    else:
        lookup = _find_levels(name, values, fixed["levels"], mark, coding)

    codes = np.array(lookup.level_of_value).take(spelling_of)
    unlisted = codes == _UNLISTED
    unlisted_rows = int(unlisted.sum())
    if unlisted_rows and not fixed["other"]:
        raise UsageError(
            f"{table.at(rows[unlisted].min())}: --levels gives this value of {name!r} no level "
            f"({count(unlisted_rows, 'row')} in all). List it, check --decimal and --dates, "
            "or set other = true."
        )
    strays = rows[unlisted & ~is_missing.take(spelling_of)]
    other_level = lookup.levels
    return Column(
        name=name,
        codes=np.where(unlisted, other_level, codes).astype(np.min_scalar_type(other_level)),
        levels=lookup.levels + 1 if fixed["other"] else lookup.levels,
        kind=f"{lookup.kind.value}, fixed",
        missing=unlisted_rows,
        cuts=tuple(fixed.get("cuts", ())),
        ordered=lookup.levels if "cuts" in fixed else 0,
        last_is_missing=fixed["other"],
        fixed=True,
        doubts=(Doubt(Cause.UNLISTED, name, strays.min()),) if len(strays) else (),
    )


def _find_bins(
    values: pl.Series,
    is_missing: Iterable[bool],
    cuts: Sequence[str],
    mark: str,
    coding: CodingOptions,
) -> _Lookup:
    kind, edges = _parse_cuts(cuts)
    if kind is Kind.NUMBERS:
        parsed = _numbers(values, mark)
    else:
        parsed = [moment(value, coding.dates) for value in values]
    bins = [
        _UNLISTED if value is None or missing else bisect_left(edges, value)
        for value, missing in zip(parsed, is_missing, strict=True)
    ]
    return _Lookup(kind, len(edges) + 1, bins)


def _find_levels(
    name: str, values: pl.Series, levels: list[str], mark: str, coding: CodingOptions
) -> _Lookup:
    listed = _keys(name, pl.Series(levels), ".", coding)
    level_of = {key: level for level, key in enumerate(listed)}
    if len(level_of) < len(listed):
        raise UsageError(f"--levels: {name!r} lists one level twice. Remove one.")

    def loosely(key: object) -> object:
        return folded(key, keep_case=coding.keep_case) if isinstance(key, str) else key

    # A list may tell Ａ from A. Where it has only one of them, that stands for both.
    near = {loosely(key): level for key, level in level_of.items()}
    keys = _keys(name, values, mark, coding)
    found = [level_of.get(key, near.get(loosely(key), _UNLISTED)) for key in keys]
    return _Lookup(Kind.TEXT, len(listed), found)


def _parse_cuts(texts: Sequence[str]) -> _Cuts:
    numbers = _numbers(pl.Series(texts), ".")
    if None not in numbers:
        return _Cuts(Kind.NUMBERS, numbers)
    return _Cuts(Kind.DATES, [moment(text, None) for text in texts])


def _numbers(values: pl.Series, mark: str) -> list[Any]:
    """Each value as a Decimal, or None if it is no number."""
    texts = as_plain(values, mark, any_unit=True)
    return [None if text is None else Decimal(text) for text in texts]


def _keys(name: str, values: pl.Series, mark: str, coding: CodingOptions) -> list[object]:
    """A key for each value, which is equal for two spellings of one level, as 1 and 1.0 are."""
    keys: list[object] = []
    numbers = _numbers(values, mark)
    is_missing = missing_among(coding.missing.in_column(name), values, mark)
    for text, missing, number in zip(values, is_missing, numbers, strict=True):
        if missing:
            keys.append(None)
        elif number is not None and name not in coding.categorical:
            keys.append(number)
        else:
            keys.append(folded(text, keep_case=coding.keep_case, case_only=True))
    return keys
