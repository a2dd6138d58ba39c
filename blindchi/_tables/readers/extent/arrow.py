"""An Arrow file's extent. Its metadata is FlatBuffers, laid out by File.fbs and Message.fbs."""

import io
import struct
from collections.abc import Iterator
from itertools import islice
from typing import Any, BinaryIO, NamedTuple

import attrs

from blindchi._tables.readers.extent.allowance import Damaged, check_depth

_TAIL = 10
_CONTINUATION = -1
# Footer, Message, Schema, Field, Union
_SCHEMA, _DICTIONARIES, _RECORD_BATCHES = 1, 2, 3
_HEADER_TYPE, _HEADER, _BODY_LENGTH = 1, 2, 3
_FIELDS, _TYPE_TYPE, _TYPE, _DICTIONARY, _CHILDREN, _MODE = 1, 2, 3, 4, 5, 0
_IS_DICTIONARY = 2
# DictionaryBatch, RecordBatch
_DATA = 1
_LENGTH, _NODES, _BUFFERS, _COMPRESSION, _VIEW_BUFFERS = range(5)
_BUFFERS_OF_TYPE = {1: 0, 4: 3, 5: 3, 13: 1, 14: 1, 16: 1, 19: 3, 20: 3, 22: 0, 25: 3, 26: 3}
"""By its number in Schema.fbs. Any other has two, and a view or a dense union has more."""
_UNION, _VIEWS = 14, (23, 24)


@attrs.define
class ArrowExtent:
    """Sizes are the bytes that compressed buffers unpack to."""

    columns: list[int] = attrs.field(factory=list)
    dictionaries: int = 0
    rows: int = 0
    values: int = 0
    """Those inside lists too."""


class _Table(NamedTuple):
    data: bytes
    start: int

    @classmethod
    def at(cls, data: bytes, pointer: int) -> "_Table":
        return cls(data, pointer + _read(data, "<I", pointer))

    def place(self, field: int) -> int | None:
        layout = self.start - _read(self.data, "<i", self.start)
        slot = 4 + 2 * field
        offset = slot < _read(self.data, "<H", layout) and _read(self.data, "<H", layout + slot)
        return self.start + offset if offset else None

    def number(self, field: int, form: str) -> int:
        place = self.place(field)
        return 0 if place is None else _read(self.data, form, place)

    def table(self, field: int) -> "_Table":
        if (place := self.place(field)) is None:
            raise Damaged
        return self.at(self.data, place)

    def entries(self, field: int, width: int) -> range:
        """Where each entry of a vector starts."""
        if self.place(field) is None:
            return range(0)
        start = self.table(field).start + 4
        end = start + width * _read(self.data, "<I", start - 4)
        if end > len(self.data):
            raise Damaged
        return range(start, end, width)

    def tables(self, field: int) -> list["_Table"]:
        return [self.at(self.data, place) for place in self.entries(field, 4)]

    def structs(self, field: int, form: str) -> list[tuple[Any, ...]]:
        places = self.entries(field, struct.calcsize(form))
        return [struct.unpack_from(form, self.data, place) for place in places]


def arrow_extent(source: str, file: BinaryIO, *, is_stream: bool) -> ArrowExtent:
    end = file.seek(0, io.SEEK_END)
    if is_stream:
        messages = _streamed(file, end)
        schema = next(messages, (_Table(b"", 0), 0))[0].table(_HEADER)
    else:
        footer = _footer(file, end)
        messages = _listed(file, end, footer)
        schema = footer.table(_SCHEMA)
    _check_depth(source, schema)
    fields = schema.tables(_FIELDS)
    extent = ArrowExtent([0] * len(fields))
    for message, body in messages:
        header = message.table(_HEADER)
        if message.number(_HEADER_TYPE, "<B") == _IS_DICTIONARY:
            extent.dictionaries += sum(_unpacked_sizes(file, header.table(_DATA), body))
            continue
        extent.rows += max(0, header.number(_LENGTH, "<q"))
        extent.values += sum(max(0, length) for length, _ in header.structs(_NODES, "<qq"))
        sizes = _unpacked_sizes(file, header, body)
        views = (count for (count,) in header.structs(_VIEW_BUFFERS, "<q"))
        for place, field in enumerate(fields):
            extent.columns[place] += sum(islice(sizes, _buffers_of(field, views)))
    return extent


def _buffers_of(field: _Table, views: Iterator[int]) -> int:
    """How many it has in a batch. `views` gives the further ones of each view in turn."""
    if field.place(_DICTIONARY) is not None:
        return 2
    kind = field.number(_TYPE_TYPE, "<B")
    count = _BUFFERS_OF_TYPE.get(kind, 2)
    if kind in _VIEWS:
        count += next(views, 0)
    if kind == _UNION:
        count += field.table(_TYPE).number(_MODE, "<h")
    return count + sum(_buffers_of(child, views) for child in field.tables(_CHILDREN))


def _check_depth(source: str, schema: _Table) -> None:
    fields = schema.tables(_FIELDS)
    depth = 0
    seen = 0
    while fields:
        depth += 1
        check_depth(source, depth)
        children = []
        for field in fields:
            children += field.tables(_CHILDREN)
            if seen + len(children) > len(schema.data):  # Fields that share their children.
                raise Damaged
        seen += len(children)
        fields = children


def _footer(file: BinaryIO, end: int) -> _Table:
    size = _take(file, end - _TAIL, "<I")
    if size > end - _TAIL:
        raise Damaged
    file.seek(end - _TAIL - size)
    return _Table.at(file.read(size), 0)


def _listed(file: BinaryIO, end: int, footer: _Table) -> Iterator[tuple[_Table, int]]:
    for field in (_DICTIONARIES, _RECORD_BATCHES):
        for offset, size, body_size in footer.structs(field, "<qi4xq"):
            found = _message(file, offset, end)
            if found is None or not 0 <= body_size <= end:
                raise Damaged
            yield found[0], offset + size


def _streamed(file: BinaryIO, end: int) -> Iterator[tuple[_Table, int]]:
    place = 0
    while place < end and (found := _message(file, place, end)):
        yield found
        message, body = found
        place = body + message.number(_BODY_LENGTH, "<Q")
    if place > end:
        raise Damaged


def _message(file: BinaryIO, place: int, end: int) -> tuple[_Table, int] | None:
    """With where its body starts. None marks the end of a stream."""
    size = _take(file, place, "<i")
    if size == _CONTINUATION:
        size = _take(file, place + 4, "<i")
    if not 0 <= size <= end - file.tell():
        raise Damaged
    return (_Table.at(file.read(size), 0), file.tell()) if size else None


def _unpacked_sizes(file: BinaryIO, batch: _Table, body: int) -> Iterator[int]:
    """A compressed buffer begins with its size when unpacked."""
    if batch.place(_COMPRESSION) is not None:
        for offset, length in batch.structs(_BUFFERS, "<qq"):
            yield length and max(0, _take(file, body + offset, "<q"))


def _take(file: BinaryIO, place: int, form: str) -> int:
    file.seek(place)
    return _read(file.read(struct.calcsize(form)), form, 0)


def _read(data: bytes, form: str, place: int) -> int:
    if not 0 <= place <= len(data) - struct.calcsize(form):
        raise Damaged
    return int(struct.unpack_from(form, data, place)[0])
