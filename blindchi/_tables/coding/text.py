"""Which values are missing, and which spellings of a text are the same."""

import unicodedata

import polars as pl

from blindchi._tables.table import INVISIBLE, clean

_MISSING = ["", "na", "n/a", "#n/a", "nan", "null", "?"]


def trimmed(values: pl.Series) -> pl.Series:
    """The values without spaces or invisible marks at their ends."""
    return values.str.strip_chars().str.strip_chars(INVISIBLE).str.strip_chars()


def is_missing(values: pl.Series) -> pl.Series:
    return trimmed(values).str.to_lowercase().is_in(_MISSING)


def folded(value: str, *, keep_case: bool) -> str:
    """The form in which texts are compared: two with the same form are one level."""
    text = clean(value)
    if keep_case:
        return text
    return clean(unicodedata.normalize("NFD", text).casefold())
