"""From a scoring's command line to the arguments of the API."""

import csv
from argparse import Namespace
from typing import Any

import attrs

from blindchi._base.errors import UsageError
from blindchi._scoring.settings import Settings


def chosen(options: Namespace) -> dict[str, Any]:
    """The options given, under the names that the API takes."""
    given = {name: getattr(options, name, None) for name in attrs.fields_dict(Settings)}
    for name in (
        "columns",
        "given",
        "baseline",
        "categorical",
        "ordered",
        "missing",
        "not_missing",
    ):
        if (text := given[name]) is not None:
            given[name] = _names(f"--{name.replace('_', '-')}", text)
    if given["cross"] is not None:
        given["cross"] = [_names("--cross", text) for text in options.cross]
    for name in ("epsilon", "fraction", "ladder"):
        if (text := given[name]) is not None:
            given[name] = text.split(",")
    return {name: value for name, value in given.items() if value is not None}


def _names(option: str, text: str) -> list[str]:
    """Read as a row of CSV, so that a quoted name may hold a comma."""
    rows = csv.reader(text.splitlines(), skipinitialspace=True)
    names = [name for row in rows for name in row if name.strip()]
    if not names:
        raise UsageError(f"{option} is empty. Give one or more, with commas between them.")
    return names
