"""Carol's label, as she scores with it."""

from collections.abc import Callable
from typing import Self

import attrs
import numpy as np

from blindchi._labels.residuals import rounded
from blindchi._scoring import entries
from blindchi._scoring.settings import Settings
from blindchi._session.journal import Journal
from blindchi._session.packet import Packet
from blindchi._tables.coding.column import Codes, Column
from blindchi._tables.party_table import PartyTable
from blindchi._tables.table import Rows

_ENTRY = "<f8"


@attrs.frozen(eq=False, repr=False)
class Label:
    """A numeric label has no column, and plain classes have no numbers."""

    column: Column | None
    numbers: Packet | None

    @classmethod
    def of(
        cls,
        settings: Settings,
        table: Callable[[], PartyTable],
        coded: Callable[[], list[Column]],
        journal: Journal,
    ) -> Self:
        """`table` is called only if the journal lacks her numbers, and `coded` only for classes."""
        [column] = [None] if settings.numeric_label else coded()
        if settings.statistic == "pearson":
            return cls(column, None)
        numbers = journal.once(entries.VECTORS, lambda: _wide_vectors(table(), column, settings))
        return cls(column, numbers)

    @property
    def classes(self) -> int:
        """A numeric label counts as two, as it takes one vector."""
        return self.column.levels if self.column else 2

    def at(self, places: Rows | None) -> "Scored":
        """On the rows that both have, if that is not all.

        Felix chooses those. If she recounted her classes on them, or stopped at a fault in them, he
        could learn whether two people share a label.
        """
        rows = slice(None) if places is None else places
        codes = self.column.codes[rows] if self.column else None
        if self.numbers is not None:
            # Rounded only now, so that a huge value in another row does not use up the range.
            vectors = rounded(
                np.array([np.frombuffer(blob, _ENTRY)[rows] for blob in self.numbers.blobs])
            )
            return Scored(vectors, vectors[0] if codes is None else codes)
        if codes is None:
            raise TypeError("a label has classes or numbers")
        return Scored(codes, codes)


@attrs.frozen(eq=False, repr=False)
class Scored:
    encrypted: Codes
    """Her input to the protocol."""
    codes: Codes
    """Each row's class or, for a numeric label, its number."""


def _wide_vectors(table: PartyTable, column: Column | None, settings: Settings) -> Packet:
    """As the journal keeps them. `column` has her classes, unless the label is numeric."""
    from blindchi._labels import wide  # SciPy's optimiser is slow to load.

    known = wide.Known(settings.given, settings.baseline)
    if column is None:
        vectors = wide.of_a_number(table, str(table.label), known)
    else:
        vectors = wide.of_classes(table, column, known)
    return Packet(blobs=[vector.astype(_ENTRY).tobytes() for vector in vectors])
