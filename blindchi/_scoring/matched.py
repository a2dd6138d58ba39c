"""Files that have a party's IDs: those that both parties have, or a noised copy of a table."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from blindchi._base.errors import Weight, notify
from blindchi._base.files import save
from blindchi._base.text import count, csv_text
from blindchi._tables.party_table import PartyTable
from blindchi._tables.table import Rows

_FORMULA = re.compile(r"\s*([=@]|[-+].*[(|!])", re.DOTALL)
"""An ID such as -7 or +44 20 can run nothing, and must stay as it is to be joined on."""


def save_matched(path: Path, table: PartyTable, places: Rows, inputs: Iterable[Path]) -> None:
    """As CSV, in the order and the spelling of her own table."""
    save_with_ids(path, table, np.sort(table.rows[places]), {}, inputs)


def save_with_ids(
    path: Path,
    table: PartyTable,
    rows: Rows,
    others: Mapping[str, Sequence[str]],
    inputs: Iterable[Path],
) -> None:
    """The IDs of those rows, and then the other columns."""
    from blindchi._tables.series import column_text  # Polars is slow to import.

    columns = [[name, *column_text(table.sheet, name, rows)] for name in table.key]
    columns += [[name, *cells] for name, cells in others.items()]
    formulas = 0
    for cells in columns:
        for place, cell in enumerate(cells):
            if _FORMULA.match(cell):
                cells[place] = f"'{cell}"
                formulas += 1
    save(path, csv_text(zip(*columns, strict=True)).encode(), inputs=inputs)
    if formulas:
        escaped = count(formulas, "cell" if others else "ID")
        notify(
            f"{path}: an apostrophe is put before {escaped} that a spreadsheet would run as a "
            "formula",
            Weight.DECIDED,
        )
