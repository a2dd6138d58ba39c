"""A first draft of a --levels file, from the levels that a table was found to have."""

import json
from collections.abc import Sequence

from blindchi._base.errors import UsageError
from blindchi._base.text import printable
from blindchi._tables.coding.column import Column
from blindchi._tables.coding.declared import DRAFT_WARNING, code_fixed, fixed_levels
from blindchi._tables.coding.options import DeclaredLevels
from blindchi._tables.party_table import PartyTable


def drafted(table: PartyTable, columns: Sequence[Column]) -> str:
    """As TOML. `columns` are the table's own, with no noise."""
    comment = "".join(f"# {sentence}.\n" for sentence in DRAFT_WARNING.split(". "))
    return "\n".join([comment, *(_section(table, column) for column in columns)])


def _section(table: PartyTable, column: Column) -> str:
    entry = table.offering.fixed.get(column.name) or _entry(table, column)
    if entry is None:
        return f"# {printable(_quoted(column.name))} is left out: its levels must be set by hand.\n"
    kind = "cuts" if "cuts" in entry else "levels"
    values = ", ".join(map(_quoted, entry.get("cuts") or entry["levels"]))
    other = "other = true\n" if entry["other"] else ""
    return f"[{_quoted(column.name)}]\n{kind} = [{values}]\n{other}"


def _entry(table: PartyTable, column: Column) -> DeclaredLevels | None:
    """None unless it would give each level that was found some rows."""
    if column.cuts:
        listed = {"cuts": list(column.cuts)}
    else:
        listed = {"levels": table.class_names(column)[: column.levels - column.last_is_missing]}
    try:
        [entry] = fixed_levels({column.name: listed | {"other": True}}).values()
        coded = code_fixed(table.sheet, column.name, table.rows, table.coding, entry)
    except UsageError:
        return None
    if coded.missing > column.missing + len(table.rows) / 2:  # It does not read as it did.
        return None
    entry["other"] = coded.missing > 0
    return entry


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
