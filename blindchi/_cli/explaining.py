"""`inspect` and `explain`."""

import json
from argparse import Namespace
from typing import Any

import attrs

from blindchi._base.errors import UsageError
from blindchi._base.files import check_writable, save
from blindchi._cli.arguments import configured
from blindchi._cli.choices import chosen
from blindchi._cli.terminal import working

_SUFFIXES = {".txt": "text", ".mmd": "mermaid", ".tex": "latex", ".html": "html"}


def inspect(options: Namespace) -> None:
    from blindchi._api.inspection import inspect

    given: dict[str, Any] = chosen(options) | {"by_position": options.id is None}
    found = inspect(options.table, **given)
    if options.json:
        print(json.dumps({"format": 1, **attrs.asdict(found)}, indent=2))
    else:
        print(found)


def explain(options: Namespace) -> None:
    from blindchi._teaching.explain import explain

    if options.out:
        check_writable(options.out)
    protocol, parameters = configured(options)
    with working(f"explaining {protocol.name}"):
        text = explain(protocol, _format(options), parameters)
    if options.out:
        save(options.out, text.encode())
    else:
        print(text, end="")


def _format(options: Namespace) -> Any:
    """The one asked for, or else the one that the name of --out implies."""
    if options.format or not options.out:
        return options.format or "text"
    suffix = options.out.suffix.lower()
    if suffix not in _SUFFIXES:
        raise UsageError(f"--out must end in one of {', '.join(_SUFFIXES)}, or have a --format.")
    return _SUFFIXES[suffix]
