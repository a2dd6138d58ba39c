"""`inspect`."""

import json
from argparse import Namespace
from typing import Any

import attrs

from blindchi._api import inspection
from blindchi._cli.choices import chosen


def inspect(options: Namespace) -> None:
    given: dict[str, Any] = chosen(options) | {"by_position": options.id is None}
    found = inspection.inspect(options.table, write_levels=options.write_levels, **given)
    if options.json:
        print(json.dumps({"format": 1, **attrs.asdict(found)}, indent=2))
    else:
        print(found)
