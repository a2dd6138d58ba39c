"""Which spellings of a text are the same."""

import re
import unicodedata

import polars as pl

from blindchi._tables.table import INVISIBLE, clean

UNSEEN = "[\u00ad\u061c\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]"
"""Marks of direction, and of where a line may break. No word is spelt with them."""
_OTHER_WIDTHS = [0x3000, *range(0xFF00, 0xFFF0)]
_USUAL_WIDTH = {
    point: int(parts[1], 16)
    for point in _OTHER_WIDTHS
    if (parts := unicodedata.decomposition(chr(point)).split())
}


def trimmed(values: pl.Series) -> pl.Series:
    """The values without spaces or invisible marks at their ends."""
    return values.str.strip_chars().str.strip_chars(INVISIBLE).str.strip_chars()


def folded(value: str, *, keep_case: bool, case_only: bool = False) -> str:
    """The form in which texts are compared: two with the same form are one level.

    It is not NFKC, which would make 10² and 102 the same.
    """
    text = clean(value)
    if keep_case:
        return text
    if not case_only:
        text = " ".join(re.sub(UNSEEN, "", text).translate(_USUAL_WIDTH).split())
        text = text.removesuffix(".") or text
    return clean(unicodedata.normalize("NFD", text).casefold())
