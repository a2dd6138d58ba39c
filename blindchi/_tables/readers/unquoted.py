"""A quick parser for a block of CSV lines that has no quotes and nothing irregular."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from blindchi._base.memory import check_room
from blindchi._tables.readers.fields import Fields, whole_columns
from blindchi._tables.readers.records import Cells

_NEEDS_STRICT_PARSER = (b'"', b"\r", b"\0")
_ROOM_FOR_A_BYTE = 16


class Block(NamedTuple):
    rows: int
    columns: list[Cells]


def parse_unquoted(
    text: str, separator: str, width: int, wanted: Sequence[int], longest: int
) -> Block | None:
    """The columns at the `wanted` positions, or None if the block needs the strict parser.

    Every line must end, have `width` values of at most `longest` bytes, and not be blank.
    """
    check_room(size=_ROOM_FOR_A_BYTE * len(text))
    data = _as_bytes(text)
    if not data.endswith(b"\n"):
        return None
    if any(byte in data for byte in _NEEDS_STRICT_PARSER):
        return None
    fields = _find_fields(data, separator, width)
    if fields is None or fields.longest.max() > longest:
        return None

    columns: dict[int, Cells] = {**whole_columns(fields, wanted)}
    if not columns and _may_have_a_blank_line(fields, separator):
        return None
    if others := [position for position in wanted if position not in columns]:
        from blindchi._tables.readers.unquoted_text import text_columns  # Polars is slow to import.

        columns |= text_columns(data, fields, separator, others)
    return Block(len(fields.ends), [columns[position] for position in wanted])


def _as_bytes(text: str) -> bytes:
    if "\r" in text:  # Quicker to rule out than the pair is.
        text = text.replace("\r\n", "\n")
    return text.encode(errors="replace")


def _find_fields(data: bytes, separator: str, width: int) -> Fields | None:
    """None if a line has another number of values than `width`."""
    octets = np.frombuffer(data, np.uint8)
    ends_line = octets == ord("\n")
    ends = np.flatnonzero((octets == ord(separator)) | ends_line)
    rows = int(np.count_nonzero(ends_line))
    last_in_each_row = ends[width - 1 :: width]
    if len(ends) != rows * width or not ends_line[last_in_each_row].all():
        return None
    return Fields.of(octets, ends, width)


def _may_have_a_blank_line(fields: Fields, separator: str) -> bool:
    """Only visible ASCII shows that a line is not blank: other bytes may be Unicode spaces."""
    octets = fields.octets
    visible = (octets > ord(" ")) & (octets <= ord("~")) & (octets != ord(separator))
    line_starts = fields.ends[:, 0] - fields.lengths[:, 0]
    return not np.logical_or.reduceat(visible, line_starts).all()
