"""An Arrow file's extent. Its metadata is FlatBuffers, laid out by File.fbs and Message.fbs."""

import io
import struct
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple

import attrs

from blindchi._tables.readers.extent.allowance import Damaged, check_depth

_TAIL = 10
_CONTINUATION = -1
# Footer, Message, Schema, Field
_SCHEMA, _DICTIONARIES, _RECORD_BATCHES = 1, 2, 3
_HEADER_TYPE, _HEADER, _BODY_LENGTH = 1, 2, 3
_FIELDS, _CHILDREN = 1, 5
_IS_SCHEMA, _IS_DICTIONARY = 1, 2
# DictionaryBatch, RecordBatch
_DATA = 1
_LENGTH, _BUFFERS, _COMPRESSION = 0, 2, 3


@attrs.define
class ArrowExtent:
    columns: int = 0
    rows: int = 0
    size: int = 0
    """The bytes that its compressed buffers unpack to."""
    at_once: int = 0
    """Those of them that it takes to read a column: the dictionaries, and each batch's largest."""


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
    extent = ArrowExtent()
    end = file.seek(0, io.SEEK_END)
    if is_stream:
        messages = _streamed(file, end)
    else:
        footer = _footer(file, end)
        extent.columns = _columns_in(source, footer.table(_SCHEMA))
        messages = _listed(file, end, footer)
    for message, body in messages:
        kind, header = message.number(_HEADER_TYPE, "<B"), message.table(_HEADER)
        if kind == _IS_SCHEMA:
            extent.columns = _columns_in(source, header)
            continue
        batch = header.table(_DATA) if kind == _IS_DICTIONARY else header
        sizes = list(_unpacked_sizes(file, batch, body))
        extent.size += sum(sizes)
        if kind == _IS_DICTIONARY:
            extent.at_once += sum(sizes)
        else:
            extent.at_once += max(sizes, default=0)
            extent.rows += max(0, batch.number(_LENGTH, "<q"))
    return extent


def _columns_in(source: str, schema: _Table) -> int:
    columns = fields = schema.tables(_FIELDS)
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
    return len(columns)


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
            if length:
                yield max(0, _take(file, body + offset, "<q"))


def _take(file: BinaryIO, place: int, form: str) -> int:
    file.seek(place)
    return _read(file.read(struct.calcsize(form)), form, 0)


def _read(data: bytes, form: str, place: int) -> int:
    if not 0 <= place <= len(data) - struct.calcsize(form):
        raise Damaged
    return int(struct.unpack_from(form, data, place)[0])
