"""The facts of a run in a saved result. The file may come from anyone, so each is checked."""

import json
from pathlib import Path
from typing import Any, TypeVar

import attrs

from blindchi._base.errors import UsageError
from blindchi._base.files import as_text, read_start
from blindchi._base.limits import MAX_CLASSES, MAX_COLUMNS, MAX_ROWS, MAX_VARIANCE
from blindchi._results.feature import Statistic
from blindchi._results.result import FORMAT
from blindchi._results.run_record import RunRecord
from blindchi.backends.interface import MAX_KEY_BITS

T = TypeVar("T")

_MOST_BYTES = 64 << 20
_LONGEST_NAME = 200
_MOST_KEY_BITS = 16 * MAX_KEY_BITS
"""A user's backend may have longer keys than any that is built in."""
_STATISTICS: tuple[Statistic, ...] = ("pearson", "residual", "anova")


@attrs.frozen(kw_only=True)
class Column:
    levels: int
    dof: int
    has_a_ladder: bool


@attrs.frozen(kw_only=True)
class SavedFacts:
    protocol: str
    backend: str
    key_bits: int
    rows: int
    classes: int
    statistic: Statistic
    scored: int
    shown: list[Column]
    learned: dict[str, str]
    variance: int
    run: RunRecord | None
    """None in a result that was saved without it."""


class _Damaged(Exception):
    """The text names a field, and never quotes the file."""


def read_facts(path: Path) -> SavedFacts:
    data = read_start(path, _MOST_BYTES)
    try:
        fields = json.loads(as_text(data))
    except (ValueError, RecursionError):
        fields = None
    fix = "Give a file that a run wrote with --json or --out RESULT.json."
    if not isinstance(fields, dict) or "features" not in fields:
        raise UsageError(f"{path} is not a result in JSON. {fix}")
    try:
        if _whole(fields, "format", 1, 1 << 32) != FORMAT:
            raise UsageError(f"{path} is in a later format. Upgrade blindchi.")
        return _facts(fields)
    except _Damaged as field:
        raise UsageError(f"{path} is damaged: {field} is missing or not valid. {fix}") from None


def _facts(fields: dict[str, Any]) -> SavedFacts:
    shown = [*map(_column, _each(fields, "features", dict))]
    defaults: dict[str, Any] = {"scored": len(shown), "learned": {}, "statistic": "pearson"}
    fields = defaults | fields
    _require(fields["statistic"] in _STATISTICS, "statistic")
    learned = _field(fields, "learned", dict)
    noise = {} if fields.get("noise") is None else _field(fields, "noise", dict)
    facts = SavedFacts(
        variance=_whole(noise, "variance", 1, MAX_VARIANCE) if noise else 1,
        protocol=_name(fields, "protocol"),
        backend=_name(fields, "backend"),
        key_bits=_whole(fields, "key_bits", 1, _MOST_KEY_BITS),
        rows=_whole(noise or fields, "rows", 1, MAX_ROWS),
        classes=_whole(fields, "classes", 1, MAX_CLASSES),
        statistic=fields["statistic"],
        scored=_whole(fields, "scored", max(1, len(shown)), MAX_COLUMNS),
        shown=shown,
        learned={party: text for party, text in learned.items() if isinstance(text, str)},
        run=None if fields.get("run") is None else _record(_field(fields, "run", dict)),
    )
    if facts.run:
        _require(facts.run.classes >= facts.classes, "classes")
        _require(facts.scored <= len(facts.run.levels) <= 2 * facts.scored, "levels")
        _require({column.levels for column in shown} <= set(facts.run.levels), "levels")
    return facts


def _column(fields: dict[str, Any]) -> Column:
    return Column(
        levels=_whole(fields, "levels", 1, MAX_ROWS),
        dof=_whole(fields, "dof", 0, MAX_ROWS * MAX_CLASSES),
        has_a_ladder=fields.get("cramers_v_at_least") is not None,
    )


def _record(fields: dict[str, Any]) -> RunRecord:
    _require(fields.keys() == attrs.fields_dict(RunRecord).keys(), "run")
    levels = _each(fields, "levels", int)
    _require(all(count >= 1 for count in levels), "levels")
    ladder = _field(fields, "ladder", list)
    _require(all(type(value) in (int, float) and 0 < value <= 1 for value in ladder), "ladder")
    hashes = {
        name: None if fields[name] is None else _name(fields, name)
        for name in ("own_protocol", "source")
    }
    return RunRecord(
        classes=_whole(fields, "classes", 2, MAX_CLASSES),
        levels=levels,
        ladder=ladder,
        two_stream=_field(fields, "two_stream", bool),
        own_backend=_field(fields, "own_backend", bool),
        **hashes,
    )


def _field(fields: dict[str, Any], name: str, kind: type[T]) -> T:
    value = fields.get(name)
    if type(value) is not kind:
        raise _Damaged(repr(name))
    return value


def _each(fields: dict[str, Any], name: str, kind: type[T]) -> list[T]:
    values = _field(fields, name, list)
    _require(len(values) <= MAX_COLUMNS and all(type(value) is kind for value in values), name)
    return values


def _whole(fields: dict[str, Any], name: str, least: int, most: int) -> int:
    value = _field(fields, name, int)
    _require(least <= value <= most, name)
    return value


def _name(fields: dict[str, Any], name: str) -> str:
    value = _field(fields, name, str)
    _require(0 < len(value) <= _LONGEST_NAME, name)
    return value


def _require(condition: bool, name: str) -> None:
    if not condition:
        raise _Damaged(repr(name))
