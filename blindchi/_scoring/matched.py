"""The file of the IDs that both parties have, for --matched."""

import re
from collections.abc import Iterable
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
    from blindchi._tables.series import column_text  # Polars is slow to import.

    rows = np.sort(table.rows[places])
    columns = [[name, *column_text(table.sheet, name, rows)] for name in table.key]
    formulas = 0
    for cells in columns:
        for place, cell in enumerate(cells):
            if _FORMULA.match(cell):
                cells[place] = f"'{cell}"
                formulas += 1
    save(path, csv_text(zip(*columns, strict=True)).encode(), inputs=inputs)
    if formulas:
        notify(
            f"{path}: an apostrophe is put before {count(formulas, 'ID')} that a spreadsheet "
            "would run as a formula",
            Weight.DECIDED,
        )
