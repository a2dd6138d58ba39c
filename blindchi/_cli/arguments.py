"""Reading the options that several commands share."""

import json
import re
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from blindchi._base.errors import UsageError
from blindchi._base.files import as_text, read_start
from blindchi._base.loading import family_of, files_among, with_lists
from blindchi.spec import Protocol


def configured(options: Namespace) -> tuple[Protocol, dict[str, Any]]:
    """The protocol that PROTOCOL and --set give, and its parameters."""
    protocol, parameters = family_of(options.protocol).at(sizes(options.set))
    return protocol, with_lists(protocol, parameters)


def sizes(texts: Iterable[str]) -> dict[str, Any]:
    """Each text sets one or more, as in n=1000,levels=2,5. A list may have brackets, or not."""
    values = {}
    for setting in assignments(texts):
        name, _, text = setting.partition("=")
        value = json_list(text)
        if not value:
            raise UsageError("--set takes NAME=VALUE, as in n=1000 or levels=2,5.")
        values[name] = value if len(value) > 1 else value[0]
    return values


def assignments(texts: Iterable[str]) -> list[str]:
    """Cut each text before every NAME= in it."""
    return [part for text in texts for part in re.split(r"[,\s]+(?=[^,=\s]+=)", text.strip())]


def json_list(text: str) -> list[Any]:
    """With or without its brackets. It is empty if the text is no list."""
    try:
        found: list[Any] = json.loads(text if text.lstrip().startswith("[") else f"[{text}]")
    except (ValueError, RecursionError):
        return []
    return found


def inputs_besides(output: str, options: Namespace) -> list[Path]:
    """Every file that the command line names, but for this option's."""
    return files_among(value for name, value in vars(options).items() if name != output)


def secret(text: str | None, path: Path) -> str:
    """From the command line, or from a file, where other users of the machine cannot see it."""
    return as_text(read_start(path, 4096), "replace") if text is None else text
