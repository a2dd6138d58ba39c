"""Reading the options that several commands share."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from blindchi._base.assignments import sizes
from blindchi._base.files import as_text, read_start
from blindchi._base.loading import family_of, files_among, with_lists
from blindchi.spec import Protocol


def configured(options: Namespace) -> tuple[Protocol, dict[str, Any]]:
    """The protocol that PROTOCOL and --set give, and its parameters."""
    protocol, parameters = family_of(options.protocol).at(sizes(options.set))
    return protocol, with_lists(protocol, parameters)


def inputs_besides(output: str, options: Namespace) -> list[Path]:
    """Every file that the command line names, but for this option's."""
    return files_among(value for name, value in vars(options).items() if name != output)


def secret(text: str | None, path: Path) -> str:
    """From the command line, or from a file, where other users of the machine cannot see it."""
    return as_text(read_start(path, 4096), "replace") if text is None else text
