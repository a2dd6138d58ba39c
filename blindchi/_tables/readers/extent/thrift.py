"""Thrift's compact protocol, in which Parquet writes its metadata."""

from typing import Any, BinaryIO

from blindchi._tables.readers.extent.allowance import Damaged

Struct = dict[int, Any]
"""By the number of each field."""

_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST, _SET, _MAP, _STRUCT = range(1, 13)
_LONG_LIST = 15
_MOST_KEPT = 1 << 16
"""A longer string is no name, and is passed over."""


def read_struct(file: BinaryIO) -> Struct:
    fields: Struct = {}
    number = 0
    while header := _byte(file):
        step, kind = divmod(header, 16)
        number = number + step if step else _signed(file)
        fields[number] = kind == _TRUE if kind in (_TRUE, _FALSE) else _value(file, kind)
    return fields


def _value(file: BinaryIO, kind: int) -> Any:
    if _I16 <= kind <= _I64:
        return _signed(file)
    if kind == _STRUCT:
        return read_struct(file)
    if kind == _BINARY:
        size = _unsigned(file)
        return file.read(size) if size <= _MOST_KEPT else file.seek(size, 1)
    if kind in (_LIST, _SET):
        size, inner = divmod(_byte(file), 16)
        return [_value(file, inner) for _ in range(_unsigned(file) if size == _LONG_LIST else size)]
    if kind in (_TRUE, _FALSE, _BYTE):
        return _byte(file)
    if kind == _DOUBLE:
        return [_byte(file) for _ in range(8)]
    raise Damaged


def _byte(file: BinaryIO) -> int:
    if data := file.read(1):
        return data[0]
    raise Damaged


def _unsigned(file: BinaryIO) -> int:
    value = 0
    for shift in range(0, 64, 7):
        byte = _byte(file)
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            return value
    raise Damaged


def _signed(file: BinaryIO) -> int:
    zigzag = _unsigned(file)
    return (zigzag >> 1) ^ -(zigzag & 1)
