"""The columns of an unquoted block that hold more than plain whole numbers."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from blindchi._tables.readers.fields import Fields
from blindchi._tables.text_column import TextColumn, compact

_SHORT_BYTES = 2
_MASK_BY_LENGTH = np.array([0, 0xFF, 0xFFFF], np.uint16)


def text_columns(
    data: bytes, fields: Fields, separator: str, wanted: Sequence[int]
) -> dict[int, TextColumn]:
    columns: dict[int, TextColumn] = {}
    if short := [position for position in wanted if fields.longest[position] <= _SHORT_BYTES]:
        columns |= _short_columns(data, fields, short)
    if long := sorted(set(wanted) - set(short)):
        columns |= _long_columns(data, separator, len(fields.longest), long)
    return columns


def _short_columns(data: bytes, fields: Fields, positions: list[int]) -> dict[int, TextColumn]:
    """Read values of up to two bytes as 16-bit keys, which spares making a string of each."""
    pair_at_offset = np.ndarray(len(data), "<u2", data + b"\0", strides=1)
    keys = pair_at_offset.copy().take(fields.starts)
    keys &= _MASK_BY_LENGTH.take(fields.lengths, mode="clip")
    keys = keys.T[positions]
    occurs = np.bincount(keys.ravel()) > 0
    texts = [_text_of_key(key) for key in np.flatnonzero(occurs).tolist()]
    spellings = pl.Series(texts, dtype=pl.String)
    code_of_key = (np.cumsum(occurs) - 1).astype(np.min_scalar_type(len(texts)))
    return {
        position: TextColumn(spellings, codes)
        for position, codes in zip(positions, code_of_key.take(keys), strict=True)
    }


def _text_of_key(key: int) -> str:
    return key.to_bytes(_SHORT_BYTES, "little").rstrip(b"\0").decode()


def _long_columns(
    data: bytes, separator: str, width: int, positions: list[int]
) -> dict[int, TextColumn]:
    # Polars treats the first line apart from the rest, so it is given one to throw away.
    dummy_line = separator.join(["dummy"] * width).encode() + b"\n"
    frame = pl.read_csv(
        dummy_line + data,
        has_header=False,
        columns=positions,
        separator=separator,
        quote_char=None,
        infer_schema=False,
    )
    return {
        position: compact(values[1:].fill_null(""))
        for position, values in zip(positions, frame, strict=True)
    }
