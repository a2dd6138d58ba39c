"""A Parquet file's extent. The numbers of the fields are those of parquet.thrift."""

import io
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import BinaryIO

from blindchi._tables.readers.extent.allowance import Damaged, check_depth
from blindchi._tables.readers.extent.thrift import Struct, read_struct

_TAIL = 8
# FileMetaData, RowGroup, ColumnChunk
_SCHEMA, _ROW_GROUPS, _COLUMNS, _META_DATA = 2, 4, 1, 3
# SchemaElement
_TYPE, _TYPE_LENGTH, _NAME, _NUM_CHILDREN = 1, 2, 4, 5
_INT96, _FIXED_LENGTH = 3, 7
# ColumnMetaData, SizeStatistics
_ENCODINGS, _PATH, _NUM_VALUES, _COMPRESSED = 2, 3, 5, 7
_DATA_PAGE, _DICTIONARY_PAGE, _SIZE_STATISTICS, _UNENCODED = 9, 11, 16, 1
_DELTA_BYTE_ARRAY = 7
# PageHeader
_PAGE_UNCOMPRESSED, _PAGE_COMPRESSED = 2, 3


class ParquetExtent:
    def __init__(self, source: str, file: BinaryIO) -> None:
        end = file.seek(-_TAIL, io.SEEK_END)
        size = int.from_bytes(file.read(4), "little")
        if size > end:
            raise Damaged
        file.seek(end - size)
        footer = read_struct(io.BytesIO(file.read(size)))
        elements = footer[_SCHEMA]
        check_depth(source, max(_depths(elements)))
        self.int96 = any(element.get(_TYPE) == _INT96 for element in elements)
        self._widths = {
            element[_NAME]: element[_TYPE_LENGTH]
            for element in elements
            if element.get(_TYPE) == _FIXED_LENGTH
        }
        self._chunks: defaultdict[bytes, list[Struct]] = defaultdict(list)
        for group in footer[_ROW_GROUPS]:
            for chunk in group[_COLUMNS]:
                self._chunks[chunk[_META_DATA][_PATH][0]].append(chunk[_META_DATA])

    def unpacked_size(self, file: BinaryIO, column: str) -> int:
        name = column.encode()
        total = 0
        for chunk in self._chunks[name]:
            sizes = [sum(_page_sizes(file, chunk)), self._widths.get(name, 0) * chunk[_NUM_VALUES]]
            if _DELTA_BYTE_ARRAY in chunk[_ENCODINGS]:  # Its pages hold only what each value adds.
                sizes.append(chunk.get(_SIZE_STATISTICS, {}).get(_UNENCODED, 0))
            total += max(sizes)
        return total


def _depths(elements: Sequence[Struct]) -> Iterator[int]:
    """The schema is a tree, written out from the top, with each element's number of children."""
    children_to_come: list[int] = []
    for element in elements:
        while children_to_come and children_to_come[-1] <= 0:
            children_to_come.pop()
        if children_to_come:
            children_to_come[-1] -= 1
        yield len(children_to_come)
        children_to_come.append(element.get(_NUM_CHILDREN, 0))


def _page_sizes(file: BinaryIO, chunk: Struct) -> Iterator[int]:
    """From each page's own header, as that is what a reader makes room by."""
    place = chunk.get(_DICTIONARY_PAGE) or chunk[_DATA_PAGE]
    end = place + chunk[_COMPRESSED]
    while place < end and chunk[_NUM_VALUES]:
        file.seek(place)
        header = read_struct(file)
        if min(header[_PAGE_UNCOMPRESSED], header[_PAGE_COMPRESSED]) < 0:
            raise Damaged
        place = file.tell() + header[_PAGE_COMPRESSED]
        yield header[_PAGE_UNCOMPRESSED]
