"""`explain`."""

from argparse import Namespace
from typing import Any

from blindchi._base.errors import UsageError
from blindchi._base.files import check_writable, save
from blindchi._cli.arguments import configured, inputs_besides
from blindchi._cli.terminal import working
from blindchi._teaching.explain import explain as explained

_SUFFIXES = {".txt": "text", ".mmd": "mermaid", ".tex": "latex", ".html": "html"}


def explain(options: Namespace) -> None:
    inputs = inputs_besides("out", options)
    if options.out:
        check_writable(options.out, inputs)
    protocol, parameters = configured(options)
    with working(f"explaining {protocol.name}"):
        text = explained(protocol, _format(options), parameters)
    if options.out:
        save(options.out, text.encode(), inputs=inputs)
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
