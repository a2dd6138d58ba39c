"""JSON lines: an object on each line, whose keys name the columns."""

import json
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any, BinaryIO

import numpy as np
import polars as pl

from blindchi._base.errors import UsageError
from blindchi._base.limits import MAX_COLUMNS
from blindchi._base.memory import check_room
from blindchi._tables.readers.lines import Lines, open_text
from blindchi._tables.readers.typed import check_left_out
from blindchi._tables.table import RawTable, ReadOptions, check_size, too_many_columns
from blindchi._tables.text_column import TextColumn, concatenate, from_texts

_CHUNK_ROWS = 1 << 13


class _Number(str):
    """As it is written, since a float would round a long ID."""

    __slots__ = ()


class _Gathered:
    """One key's values. A line that lacks the key has none."""

    def __init__(self, rows_before: int) -> None:
        nothing = TextColumn(pl.Series([""]), np.zeros(rows_before, np.uint8))
        self.chunks = [nothing] if rows_before else []
        self.types: set[type] = set()

    def extend(self, values: list[Any]) -> None:
        self.types |= {*map(type, values)} - {type(None)}
        texts = [str(value) if isinstance(value, str | bool) else "" for value in values]
        self.chunks.append(from_texts(texts))


def read_json_lines(source: str, file: BinaryIO, options: ReadOptions) -> RawTable:
    gathered: dict[str, _Gathered] = {}
    lines: list[int] = []
    with open_text(file, "utf-8-sig") as text:
        records = _records(Lines(source, text))
        while batch := list(islice(records, _CHUNK_ROWS)):
            numbers, objects = zip(*batch, strict=True)
            for key in dict.fromkeys(chain.from_iterable(objects)):
                if key not in gathered:
                    gathered[key] = _Gathered(len(lines))
                if len(gathered) > MAX_COLUMNS + 2:
                    raise too_many_columns(source)
            lines += numbers
            check_room(len(lines))
            check_size(source, len(lines), len(gathered))
            for key, column in gathered.items():
                column.extend([own.get(key) for own in objects])

    if len(lines) == 1 and any(column.types & {list, dict} for column in gathered.values()):
        raise UsageError(f"{source} is one JSON document. Write a record on each line instead.")
    in_order = list(gathered.values())
    wanted = {name: in_order[k] for name, k in options.positions(source, list(gathered)).items()}
    nested = [name for name, column in wanted.items() if column.types & {list, dict}]
    check_left_out(source, nested, options)
    return RawTable(
        source=source,
        columns={
            name: concatenate(own.chunks) for name, own in wanted.items() if name not in nested
        },
        lines=np.array(lines),
        blank=np.zeros(len(lines), np.bool_),
        typed={name for name, column in wanted.items() if column.types == {_Number}},
    )


def _records(lines: Lines) -> Iterator[tuple[int, dict[str, Any]]]:
    decoder = json.JSONDecoder(
        parse_int=_Number, parse_float=_Number, parse_constant=_Number, object_pairs_hook=_object
    )
    for line in lines:
        if line.isspace():
            continue
        try:
            record = decoder.decode(line)
            if "\\ud" in line.lower():
                json.dumps(record, ensure_ascii=False).encode()  # Half of a surrogate pair fails.
        except (ValueError, RecursionError):
            record = None
        if not isinstance(record, dict):
            raise UsageError(
                f"{lines.source}, line {lines.taken} is not one JSON object with each key once. "
                "Mend that line."
            )
        yield lines.taken, record


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        raise ValueError
    return record
