"""From a scoring's command line to the arguments of the API."""

import csv
from argparse import Namespace
from typing import Any

from blindchi._base.errors import UsageError
from blindchi._scoring.choices import OPTIONS, Kind, spelt


def chosen(options: Namespace) -> dict[str, Any]:
    """The options given, under the names that the API takes."""
    given = {name: getattr(options, name, None) for name in OPTIONS}
    return {name: _parsed(name, value) for name, value in given.items() if value is not None}


def _parsed(name: str, value: Any) -> Any:
    match OPTIONS[name].kind:
        case Kind.COLUMNS | Kind.PREDICTIONS | Kind.VALUES:
            return _names(f"--{spelt(name)}", value)
        case Kind.CROSSES:
            return [_names(f"--{spelt(name)}", text) for text in value]
        case Kind.AMOUNTS:
            return value.split(",")
    return value


def _names(option: str, text: str) -> list[str]:
    """Read as a row of CSV, so that a quoted name may hold a comma."""
    rows = csv.reader(text.splitlines(), skipinitialspace=True)
    names = [name for row in rows for name in row if name.strip()]
    if not names:
        raise UsageError(f"{option} is empty. Give one or more, with commas between them.")
    return names
