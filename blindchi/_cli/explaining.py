"""`inspect` and `explain`."""

import json
from argparse import Namespace
from typing import Any

import attrs

from blindchi._base.errors import UsageError
from blindchi._base.files import check_writable, save
from blindchi._cli.scoring import chosen

_SUFFIXES = {".txt": "text", ".mmd": "mermaid", ".tex": "latex", ".html": "html"}


def inspect(options: Namespace) -> None:
    from blindchi._api.inspection import inspect

    given: dict[str, Any] = chosen(options) | {"by_position": options.id is None}
    found = inspect(options.table, **given)
    print(json.dumps({"format": 1, **attrs.asdict(found)}, indent=2) if options.json else found)


def explain(options: Namespace) -> None:
    from blindchi._cli.auditing import parameters
    from blindchi._teaching.explanation import explain

    to: Any = options.format or "text"
    if options.out:
        check_writable(options.out)
        if not (to := options.format or _SUFFIXES.get(options.out.suffix.lower())):
            raise UsageError(
                f"--out must end in one of {', '.join(_SUFFIXES)}, or have a --format."
            )
    text = explain(options.protocol, to, parameters(options.set))
    if options.out:
        save(options.out, text.encode())
    else:
        print(text, end="")
