"""JSON lines: an object on each line, whose keys name the columns."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any, BinaryIO

import attrs
import numpy as np
import polars as pl

from blindchi._base.errors import UsageError, Weight, notify
from blindchi._base.limits import MAX_COLUMNS
from blindchi._base.memory import check_room
from blindchi._base.text import listing
from blindchi._tables.readers.charset import encoding_of
from blindchi._tables.readers.lines import Lines, open_text
from blindchi._tables.readers.typed import check_left_out
from blindchi._tables.table import RawTable, ReadOptions, check_size, clean, too_many_columns
from blindchi._tables.text_column import TextColumn, concatenate, from_texts

_CHUNK_ROWS = 1 << 13
_MOST_ABSENT = 20_000_000
_MOST_ABSENT_FOR_EACH_PRESENT = 200


class _Number(str):
    """As it is written, since a float would round a long ID."""

    __slots__ = ()


class _Gathered:
    """One key's values. A line that lacks the key has none."""

    def __init__(self) -> None:
        self.types: set[type] = set()
        self._chunks: list[TextColumn] = []
        self._rows = 0

    def extend(self, start: int, rows: int, places: Sequence[int], values: list[Any]) -> None:
        """With a batch of rows, of which those at these places have the key."""
        self._pad(start)
        self.types |= {*map(type, values)} - {type(None)}
        texts = [str(value) if isinstance(value, str | bool) else "" for value in values]
        if len(texts) == rows:
            self._chunks.append(from_texts(texts))
        else:
            self._chunks.append(_scattered(texts, places, rows))
        self._rows += rows

    def whole(self, rows: int) -> pl.Series:
        self._pad(rows)
        return concatenate(self._chunks)

    def _pad(self, rows: int) -> None:
        if self._rows < rows:
            self._chunks.append(_scattered([], [], rows - self._rows))
            self._rows = rows


def _scattered(texts: list[str], places: Sequence[int], rows: int) -> TextColumn:
    """These texts at these places, and nothing in the other rows."""
    code_of = {"": 0}
    found = [code_of.setdefault(text, len(code_of)) for text in texts]
    codes = np.zeros(rows, np.min_scalar_type(len(code_of)))
    codes[places] = found
    return TextColumn(pl.Series(list(code_of), dtype=pl.String), codes)


def read_json_lines(source: str, file: BinaryIO, options: ReadOptions) -> RawTable:
    with open_text(file, encoding_of(source, file, options)) as text:
        gathered, lines = _gather(source, _records(Lines(source, text)), options)
    if len(lines) == 1 and any(column.types & {list, dict} for column in gathered.values()):
        raise UsageError(f"{source} is one JSON document. Write a record on each line instead.")
    if options.header and not options.may_guess:
        options = _only_those_named(source, gathered, options)
    keys = _in_order(source, list(gathered), options)
    wanted = {name: gathered[keys[k]] for name, k in options.positions(source, keys).items()}
    nested = [name for name, column in wanted.items() if column.types & {list, dict}]
    check_left_out(source, nested, options)
    return RawTable(
        source=source,
        columns={
            name: column.whole(len(lines)) for name, column in wanted.items() if name not in nested
        },
        lines=np.array(lines),
        blank=np.zeros(len(lines), np.bool_),
        typed={name for name, column in wanted.items() if column.types == {_Number}},
    )


def _gather(
    source: str, records: Iterator[tuple[int, dict[str, Any]]], options: ReadOptions
) -> tuple[dict[str, _Gathered], list[int]]:
    """Every key, with its values if it may be wanted, and the line of each row."""
    gathered: dict[str, _Gathered] = {}
    wanted: set[str] = set()
    lines: list[int] = []
    present = 0
    while batch := list(islice(records, _CHUNK_ROWS)):
        start = len(lines)
        lines += [line for line, _ in batch]
        objects = [record for _, record in batch]
        places = _places_by_key(objects)
        for key in places:
            if key not in gathered:
                gathered[key] = _Gathered()
                if options.others or not options.header or options.count_named([key]):
                    wanted.add(key)
            if len(gathered) > MAX_COLUMNS + 2:
                raise too_many_columns(source)
        # A lone line is looked at whole, as it may be a document.
        taken = [key for key in places if key in wanted or len(lines) == 1]
        present += sum(len(places[key]) for key in taken)
        _check_density(source, present, absent=len(lines) * len(wanted) - present)
        check_size(source, len(lines), len(wanted))
        check_room(len(lines), size=len(lines) * len(wanted))
        for key in taken:
            values = [objects[place][key] for place in places[key]]
            gathered[key].extend(start, len(batch), places[key], values)
    return gathered, lines


def _places_by_key(records: Sequence[Mapping[str, Any]]) -> Mapping[str, Sequence[int]]:
    keys = dict.fromkeys(chain.from_iterable(records), range(len(records)))
    if sum(map(len, records)) == len(keys) * len(records):  # Every line has every key.
        return keys
    places: defaultdict[str, list[int]] = defaultdict(list)
    for place, record in enumerate(records):
        for key in record:
            places[key].append(place)
    return places


def _check_density(source: str, present: int, absent: int) -> None:
    """A key that a line lacks costs no bytes in the file, and as much time as any value."""
    if absent > max(_MOST_ABSENT, _MOST_ABSENT_FOR_EACH_PRESENT * present):
        raise UsageError(
            f"{source} has many keys that few of its lines have, and is over the limit of "
            f"{_MOST_ABSENT:,} absent values. Choose some with --columns."
        )


def _only_those_named(
    source: str, gathered: dict[str, _Gathered], options: ReadOptions
) -> ReadOptions:
    """Whether a key occurs at all may hang on one row, so under noise it must decide nothing."""
    named = [key for key in gathered if options.count_named([key])]
    if options.others and (others := listing(key for key in sorted(gathered) if key not in named)):
        notify(
            f"{source}: skipped {others}, which --levels does not fix. That a line has such a key "
            "is something that noise would not hide. --columns offers it all the same",
            Weight.LEFT_OUT,
        )
    found = {key.casefold() for key in map(clean, named)}
    for name in options.names:
        if name.casefold() not in found and name not in options.ids:
            notify(f"{source}: no line has {name!r}, so it is all missing", Weight.MAY_BE_WRONG)
            gathered[name] = _Gathered()
    return attrs.evolve(options, others=False)


def _in_order(source: str, keys: list[str], options: ReadOptions) -> list[str]:
    """By name. In order of appearance, the columns would tell which keys the first lines lack."""
    if options.header:
        return sorted(keys)
    if not options.may_guess:
        raise UsageError(
            f"{source}: --no-header numbers the keys as they first appear, which noise would not "
            "hide. Leave it out, as JSON lines name their columns."
        )
    return keys


def _records(lines: Lines) -> Iterator[tuple[int, dict[str, Any]]]:
    decoder = json.JSONDecoder(
        parse_int=_Number, parse_float=_Number, parse_constant=_Number, object_pairs_hook=_object
    )
    for line in lines:
        if line.isspace():
            continue
        try:
            record = decoder.decode(line.lstrip("\ufeff"))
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
