"""NAME=NUMBERS, as people type it."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from blindchi._base.errors import UsageError

_LIKE_BITS = re.compile("[01]{2,}")


def sizes(texts: Iterable[str]) -> dict[str, Any]:
    """Each text sets one or more, as in n=1000,levels=2,5. A list may have brackets, or not."""
    values = {}
    for setting in _assignments(texts):
        name, _, text = setting.partition("=")
        value = json_list(text)
        if not value:
            raise UsageError("--set takes NAME=VALUE, as in n=1000 or levels=2,5.")
        values[name] = value if len(value) > 1 else value[0]
    return values


def inputs(option: str, texts: Iterable[str]) -> Any:
    """By name, or as they are if there is one and it has none. None if there are none."""
    found: dict[str, Any] = {}
    for assignment in _assignments(texts):
        name, _, text = assignment.rpartition("=")
        columns = [json_list(column) for column in text.split("/")]
        if not all(columns):
            usual = f"{option} takes NAME=NUMBERS, as in c=1,0,1 or f=0,1,1/2,0,1."
            raise UsageError(" ".join([usual, *how_to_type_bits(name, text)]))
        if name in found or "" in found or (found and not name):
            raise UsageError(f"{option} must give each input once, by its name.")
        found[name] = columns if len(columns) > 1 else columns[0]
    return found.get("", found or None)


def how_to_type_bits(name: str, text: str) -> Iterator[str]:
    """A sentence, if that is what the text looks like."""
    columns = text.split("/")
    if all(map(_LIKE_BITS.fullmatch, columns)):
        spelt = "/".join(",".join(column) for column in columns)
        yield f"For a list of bits, type {f'{name}=' * bool(name)}{spelt}."


def typed(value: Any) -> str:
    """A number, a list or a table, as the options take it."""
    if not isinstance(value, list | tuple):
        return str(value)
    is_a_table = any(isinstance(entry, list | tuple) for entry in value)
    return ("/" if is_a_table else ",").join(map(typed, value))


def json_list(text: str) -> list[Any]:
    """With or without its brackets. It is empty if the text is no list."""
    try:
        found: list[Any] = json.loads(text if text.lstrip().startswith("[") else f"[{text}]")
    except (ValueError, RecursionError):
        return []
    return found


def _assignments(texts: Iterable[str]) -> list[str]:
    """Cut each text before every NAME= in it."""
    return [part for text in texts for part in re.split(r"[,\s]+(?=[^,=\s]+=)", text.strip())]
