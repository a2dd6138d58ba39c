"""Felix's list of what he offers, as a letter."""

from collections.abc import Sequence

from blindchi._base.errors import PeerError
from blindchi._base.limits import MAX_BINS, MAX_COLUMNS
from blindchi._session.packet import Packet, malformed
from blindchi._tables.coding.inferred import Column
from blindchi._tables.variant import MOST_EPSILON, ColumnVariant


def catalogue(columns: Sequence[Column]) -> Packet:
    copies = {"epsilons": [c.epsilon for c in columns], "fractions": [c.fraction for c in columns]}
    fields = {"names": [c.name for c in columns], "levels": [c.levels for c in columns]}
    return Packet(fields | {name: values for name, values in copies.items() if any(values)})


def read_catalogue(letter: Packet) -> tuple[list[ColumnVariant], list[int]]:
    names, levels = letter.texts("names"), letter.numbers("levels", 1, MAX_BINS + 1)
    if len(names) > MAX_COLUMNS:
        raise PeerError(f"Felix announced more than the limit of {MAX_COLUMNS:,} columns.")

    def amounts(field: str, most: float) -> list[float | None]:
        values = letter.field(field, list) if field in letter.fields else [None] * len(names)
        fitting = (x is None or (isinstance(x, float) and 0 < x <= most) for x in values)
        if len(values) != len(names) or not all(fitting):
            raise malformed(field)
        return values

    titles = [
        *map(ColumnVariant, names, amounts("epsilons", MOST_EPSILON), amounts("fractions", 1))
    ]
    if not 0 < len({*map(str, titles)}) == len(titles) == len(levels):
        raise malformed("names")
    return titles, levels
