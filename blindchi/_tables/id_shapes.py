"""The shapes of one side's IDs, such as +99 9999, which say how they are written and not who."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from blindchi._tables.ids import shown

_MOST_CHARACTERS = 40
_MOST_SHAPES = 2
_TOO_UNLIKELY = 0.001
_LOCAL_DATE = r"\b\d\d?[-./]\d\d?[-./]\d{4}\b|\b\d{4}[./]\d\d?[./]\d\d?\b"


def described(ids: pl.Series) -> str:
    """As in "have the pattern 'aa99'", where 9 is any digit and a any letter."""
    kinds = _kinds(ids)
    commonest = kinds.value_counts().sort("count", "kind", descending=True)["kind"]
    return _like([ids.filter(kinds == kind)[0] for kind in commonest.head(_MOST_SHAPES)])


def never_matched(ids: pl.Series, matched: NDArray[np.bool_]) -> str:
    """Any shape that so many have that some should have matched, described."""
    frame = pl.DataFrame({"kind": _kinds(ids), "id": ids, "matched": matched})
    kinds = frame.group_by("kind").agg(pl.len(), pl.first("id"), pl.sum("matched"))
    by_chance = (1 - matched.mean()) ** pl.col("len")
    lost = kinds.filter(pl.col("matched") == 0, by_chance < _TOO_UNLIKELY)
    examples = lost.sort("len", "kind", descending=True)["id"].head(_MOST_SHAPES)
    return _like(examples.to_list()) if len(lost) else ""


def on_dates(ids: pl.Series) -> str:
    """The order of day and month is never guessed, as a wrong one would match other rows."""
    if ids.str.contains(_LOCAL_DATE).all():
        return "A date in an ID matches a date cell only if it is written as 2024-01-31"
    return ""


def _kinds(ids: pl.Series) -> pl.Series:
    """Each word becomes 9 if it is all digits, and otherwise a. What is between them stays."""
    worded = ids.str.replace_all(r"\d*\p{L}[\p{L}\d]*", "a")
    return worded.str.replace_all(r"\d+", "9").alias("kind")


def _like(examples: list[str]) -> str:
    masks = pl.Series(examples).str.slice(0, _MOST_CHARACTERS).str.replace_all(r"\d", "9")
    masks = masks.str.replace_all(r"[\p{L}--\p{Lu}]", "a").str.replace_all(r"\p{Lu}", "A")
    return f"have the pattern {' or '.join(map(shown, masks))}"
