"""The quick way through a block of CSV lines that has no quotes and no surprises."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from blindchi._tables.text_column import TextColumn

_KEEP = np.array([0, 0xFF, 0xFFFF], np.uint16)


def plain_columns(
    text: str, separator: str, width: int, wanted: Sequence[int], longest: int
) -> tuple[int, list[TextColumn]] | None:
    """The number of lines and the wanted columns, or None if the strict parser must look.

    Every line must end, have `width` values of at most `longest` bytes, and not be blank.
    """
    data = (text.replace("\r\n", "\n") if "\r" in text else text).encode(errors="replace")
    if (
        not separator.isascii()
        or data[-1:] != b"\n"
        or any(c in data for c in (b'"', b"\r", b"\0"))
    ):
        return None
    octets = np.frombuffer(data, np.uint8)
    feeds = octets == ord("\n")
    breaks = (octets == ord(separator)) | feeds
    ends, rows = np.flatnonzero(breaks).astype(np.int32), int(np.count_nonzero(feeds))
    if len(ends) != rows * width or not feeds[ends[width - 1 :: width]].all():
        return None
    starts = np.concatenate([np.zeros(1, np.int32), ends[:-1] + 1]).reshape(rows, width)
    lengths = ends.reshape(rows, width) - starts
    most, visible = lengths.max(axis=0), (octets > 32) & (octets < 127) & ~breaks
    if most.max() > longest or not np.logical_or.reduceat(visible, starts[:, 0]).all():
        return None

    columns: dict[int, TextColumn] = {}
    if short := [position for position in wanted if most[position] <= 2]:
        # A value of one or two bytes is its own code, which spares making a string of each.
        pairs = np.ndarray(len(data), "<u2", data + b"\0", strides=1)
        keys = (pairs.copy().take(starts) & _KEEP.take(lengths, mode="clip")).T[short]
        seen = np.bincount(keys.ravel()) > 0
        texts = [key.to_bytes(2, "little").rstrip(b"\0") for key in np.flatnonzero(seen).tolist()]
        spellings = pl.Series([text.decode() for text in texts], dtype=pl.String)
        codes = (np.cumsum(seen) - 1).astype(np.min_scalar_type(len(texts))).take(keys)
        columns |= {
            position: TextColumn(spellings, row) for position, row in zip(short, codes, strict=True)
        }
    if long := sorted({*wanted} - {*short}):
        frame = pl.read_csv(
            separator.join("x" * width).encode() + b"\n" + data,  # Polars treats line 1 apart.
            has_header=False,
            columns=long,
            separator=separator,
            quote_char=None,
            infer_schema=False,
        )
        columns |= {
            p: TextColumn(s[1:].fill_null("")).compact() for p, s in zip(long, frame, strict=True)
        }
    return rows, [columns[position] for position in wanted]
