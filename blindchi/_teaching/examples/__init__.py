"""`examples`: the files that a new user starts from."""

import csv
import io
import re
from importlib.resources import files
from os import PathLike
from pathlib import Path

from blindchi._base import arguments, demo_data
from blindchi._base.errors import notify
from blindchi._base.files import make_folder, read_start, save
from blindchi._base.text import listing
from blindchi._teaching.examples._solutions import solved

_SHIPPED = ["README.md", "tutorial.md", "exercises.py", "cheat.py"]
_TITLED_BLOCK = re.compile(r'^```python title="(.*?)"\n(.*?)^```', re.DOTALL | re.MULTILINE)


def examples(folder: str | PathLike[str]) -> list[Path]:
    """Write the tutorial, the exercises with solutions, and the demo's data. Gives their paths.

    A file that is there already and differs is someone's work, and is left as it is.
    """
    where = arguments.path("folder", folder)
    make_folder(where)
    written, kept = [], []
    for name, text in _contents().items():
        path, data = where / name, text.encode()
        if path.exists() and read_start(path, len(data) + 1) != data:
            kept.append(name)
        else:
            save(path, data)
            written.append(path)
    if kept:
        notify(f"your own {listing(kept, most=10)} stayed. For new copies, choose another folder")
    return written


def _contents() -> dict[str, str]:
    shipped = {name: files(__name__).joinpath(name).read_text("utf-8") for name in _SHIPPED}
    scripts = dict(_TITLED_BLOCK.findall(shipped["tutorial.md"]))
    scripts["solutions.py"] = solved(shipped["exercises.py"])
    hers, his = demo_data.tables(binary=False)
    labels = {"id": hers["member"], "y": [int(bool(left)) for left in hers["quit"]]}
    features = {"id": his.pop("member"), **his}
    members = labels | {name: hers[name] for name in ("trains_at_night", "visits")}
    tables = {"labels.csv": labels, "members.csv": members, "features.csv": features}
    return shipped | scripts | {name: _csv(table) for name, table in tables.items()}


def _csv(columns: demo_data.Columns) -> str:
    text = io.StringIO()
    rows = zip(*columns.values(), strict=True)
    csv.writer(text, lineterminator="\n").writerows([list(columns), *rows])
    return text.getvalue()
