"""Reading a saved result. Each field is checked here, so that no output can trip over one."""

import re
import sys
from collections.abc import Mapping, Sequence
from datetime import date
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin

import attrs

from blindchi._results.evidence import in_classes_present
from blindchi._results.feature import CONFIDENCE_LEVELS, Feature

T = TypeVar("T")

_MOST = 2**53
_MOST_DOF = 2**28
"""The time to sum a tail grows with it."""
_BOUNDS: Mapping[str, tuple[float, float]] = {
    **dict.fromkeys(["p_value", "p_adjusted", "p_cautious", "p_deciding", "fraction"], (0, 1)),
    **dict.fromkeys(["cramers_v", "cramers_v_at_least", "effect_size", "auc"], (0, 1)),
    **dict.fromkeys(["rates_matched", "rates_rest"], (0, 1)),
    **dict.fromkeys(["auc_gain", "variance_share", "worth_range"], (-1, 1)),
    **dict.fromkeys(["mean_matched", "mean_rest"], (-sys.float_info.max, sys.float_info.max)),
    **dict.fromkeys(["rows", "classes", "levels"], (1, _MOST)),
    "confidence": (CONFIDENCE_LEVELS[0], CONFIDENCE_LEVELS[-1]),
    "noisy_counts": (-_MOST, _MOST),
    "dof": (0, _MOST_DOF),
    "f_statistic": (0, _MOST**2),
}
"""Any other number is from 0 to _MOST."""
_SURROGATE = re.compile("[\ud800-\udfff]")
_PLAIN_KINDS = {str: "text", bool: "true or false"}


class Damaged(Exception):
    """The text names a field, and says what is wrong with it."""


def structured(kind: type[T], fields: object, place: str = "") -> T:
    """An attrs class from its JSON. Fields that a later release may have added are passed over."""
    if not isinstance(fields, dict):
        raise Damaged(f"{place} must be an object")
    values = {}
    for field in attrs.fields(kind):  # type: ignore[arg-type]
        own = f"{place}.{field.name}".lstrip(".")
        if field.name in fields and field.name != "inputs":
            values[field.name] = _value(field.type, fields[field.name], field.name, own)
        elif field.default is attrs.NOTHING:
            raise Damaged(f"{own} is missing")
    return kind(**values)


def check_features(features: Sequence[Feature]) -> None:
    """Refuse fields that are each of their type, but do not fit together."""
    for k, feature in enumerate(features):
        first = features[0]
        goes_with = {
            **dict.fromkeys(["chi2", "p_value", "cramers_v"], first.chi2),
            **dict.fromkeys(["significant", "p_cautious", "p_deciding"], first.significant),
            "residual_dof": feature.f_statistic,
        }
        for name, other in goes_with.items():
            if (getattr(feature, name) is None) != (other is None):
                raise Damaged(f"features[{k}].{name} does not fit the other fields")
        for name in ("name", "column", "cannot_tell"):  # A data frame could not hold them.
            if _SURROGATE.search(getattr(feature, name) or ""):
                raise Damaged(f"features[{k}].{name} is not valid Unicode")
        if feature.noisy_counts and len({len(level) for level in feature.noisy_counts}) != 1:
            raise Damaged(f"features[{k}].noisy_counts is not a table of levels by classes")
        if not _has_sound_counts(feature):
            raise Damaged(f"features[{k}].counts is not a table of levels by classes")


def _has_sound_counts(feature: Feature) -> bool:
    counts = feature.counts
    if counts is None:
        return True
    if len({len(level) for level in counts}) != 1 or not any(map(any, counts)):
        return False
    return feature.information_value is None or len(in_classes_present(counts)[0]) == 2


def _value(kind: Any, value: object, name: str, place: str) -> Any:
    origin = get_origin(kind)
    members = get_args(kind)
    if origin in (Union, UnionType):
        [present] = (member for member in members if member is not NoneType)
        return None if value is None else _value(present, value, name, place)
    if origin is Literal:
        if value not in members:
            raise Damaged(f"{place} must be one of {', '.join(members)}")
        return value
    if origin is tuple:
        return _tuple(members, value, name, place)
    if origin in (dict, Mapping):
        if not isinstance(value, dict):
            raise Damaged(f"{place} must be an object")
        return {key: _value(members[1], own, name, place) for key, own in value.items()}
    if attrs.has(kind):
        return structured(kind, value, place)
    if kind is date:
        return _date(value, place)
    if kind in (int, float):
        return _number(kind, value, name, place)
    if not isinstance(value, kind):
        raise Damaged(f"{place} must be {_PLAIN_KINDS[kind]}")
    return value


def _tuple(members: Sequence[Any], value: object, name: str, place: str) -> tuple[Any, ...]:
    if not isinstance(value, list):
        raise Damaged(f"{place} must be a list")
    if members[-1] is not ... and len(value) != len(members):
        raise Damaged(f"{place} must have {len(members)} entries")
    return tuple(_value(members[0], own, name, f"{place}[{k}]") for k, own in enumerate(value))


def _date(value: Any, place: str) -> date:
    try:
        return date.fromisoformat(value)
    except (TypeError, ValueError):
        raise Damaged(f"{place} must be a date, as in 2025-01-31") from None


def _number(kind: type, value: Any, name: str, place: str) -> Any:
    least, most = _BOUNDS.get(name, (0, _MOST))
    if type(value) not in (int, kind) or not least <= value <= most:
        noun = "a whole number" if kind is int else "a number"
        raise Damaged(f"{place} must be {noun} from {least:g} to {most:g}")
    return value
