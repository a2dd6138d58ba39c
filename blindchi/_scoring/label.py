"""Carol's label, as she scores with it."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import islice
from typing import Self

import attrs
import numpy as np

from blindchi._labels.known import Fit, Known
from blindchi._labels.residuals import rounded
from blindchi._results import coverage
from blindchi._results.skew import Skew
from blindchi._scoring import entries
from blindchi._scoring.settings import Settings
from blindchi._session.journal import Journal
from blindchi._session.packet import Packet
from blindchi._tables.coding.column import Codes, Column, Floats
from blindchi._tables.distinct import counts_of
from blindchi._tables.party_table import PartyTable
from blindchi._tables.table import Rows

_ENTRY = "<f8"
_PARTS = ("categories", "numbers", "predictions")


@attrs.frozen(eq=False, repr=False, slots=False)
class Scored:
    """The label on some rows. A numeric one has no classes, and plain classes have no fit."""

    classes: Codes | None
    fit: Fit | None

    @cached_property
    def encrypted(self) -> Codes:
        """Her input to the protocol."""
        if self.fit is not None:
            # Rounded only now, so that a huge value in another row does not use up the range.
            return rounded(self.fit.vectors)
        if self.classes is None:
            raise TypeError("a label has classes or numbers")
        return self.classes

    @property
    def rows(self) -> int:
        return int(self.encrypted.shape[-1])

    @cached_property
    def totals(self) -> list[int] | None:
        return None if self.classes is None else counts_of(self.classes).tolist()

    @property
    def present(self) -> int:
        """How many classes occur. A number that varies counts as two."""
        if self.totals is None:
            return 1 + bool(self.encrypted.any() or self.quality)
        return sum(map(bool, self.totals))

    @property
    def quality(self) -> float | None:
        """Of her own model. With none, an AUC is 0.5."""
        if self.fit is not None:
            return self.fit.quality
        return 0.5 if self.present == 2 else None

    def skew(self, rows: int) -> Skew:
        """As it would be in so many rows."""
        if self.fit is None and self.totals:
            return Skew.of_classes(self.totals, rows)
        return Skew.of_vectors(self.encrypted, self.totals, rows)


@attrs.frozen(eq=False, repr=False)
class Label:
    """On all her rows."""

    column: Column | None
    names: Sequence[str]
    """Of the classes."""
    whole: Scored
    known: Known | None
    """Kept only if she may have to fit her model again."""

    @classmethod
    def of(
        cls,
        settings: Settings,
        table: Callable[[], PartyTable],
        coded: Callable[[], list[Column]],
        journal: Journal,
        *,
        is_current: bool = True,
    ) -> Self:
        """`table` is called only if the journal lacks something, and `coded` only for classes."""
        [column] = [None] if settings.numeric_label else coded()
        names = [f"class {code + 1}" for code in range(column.levels if column else 0)]
        if column and is_current:
            entry = journal.once(entries.CLASSES, lambda: _class_names(table(), column))
            names = entry.texts("names")
        codes = column.codes if column else None
        if settings.statistic == "pearson":
            return cls(column, names, Scored(codes, None), None)
        entry = journal.once(entries.VECTORS, lambda: _wide_label(table(), column, settings))
        fit, known = _unpack(entry)
        return cls(column, names, Scored(codes, fit), known)

    @property
    def classes(self) -> int:
        """A numeric label counts as two, as it takes one vector."""
        return self.column.levels if self.column else 2

    def at(self, places: Rows | None, journal: Journal) -> Scored:
        """On the rows that both have, if that is not all.

        Felix chooses those. If she recounted her classes on them, or stopped at a fault in them, he
        could learn whether two people share a label.
        """
        if places is None:
            return self.whole
        codes = self.column.codes[places] if self.column else None
        fit, known = self.whole.fit, self.known
        if known and (known.categories or known.predictions):
            entry = journal.once(entries.REFITTED, lambda: _pack(self._fitted(known.at(places))))
            fit, _ = _unpack(entry)
        elif fit:
            fit = fit._replace(vectors=fit.vectors[:, places])
        return Scored(codes, fit)

    def coverage(self, places: Rows) -> coverage.Coverage:
        if self.column:
            return coverage.of_classes(self.column.codes, self.names, places)
        if self.known:
            return coverage.of_a_number(self.known.label, places)
        return coverage.Coverage(rows=self.whole.rows, matched=len(places))

    def _fitted(self, known: Known) -> Fit:
        from blindchi._labels import fitting  # SciPy's optimiser is slow to load.

        if self.column is None:
            return fitting.of_a_number(known)
        return fitting.of_classes(known, self.classes)


def _class_names(table: PartyTable, column: Column) -> Packet:
    return Packet({"names": table.class_names(column)})


def _wide_label(table: PartyTable, column: Column | None, settings: Settings) -> Packet:
    """As the journal keeps it. `column` has her classes, unless the label is numeric."""
    from blindchi._labels import wide  # SciPy's optimiser is slow to load.

    named = wide.Named(settings.given, tuple(settings.baseline))
    is_final = not settings.matching.may_drop_rows
    if column is None:
        known, fit = wide.of_a_number(table, str(table.label), named)
    else:
        known, fit = wide.of_classes(table, column, named, wants_auc=is_final)
    return _pack(fit) if is_final else _pack(fit) | _pack_known(known)


def _pack(fit: Fit) -> Packet:
    return Packet({"terms": fit.terms, "quality": fit.quality}, _blobs(fit.vectors))


def _pack_known(known: Known) -> Packet:
    parts = [getattr(known, name) for name in _PARTS]
    arrays = [known.label, *(array for part in parts for array in part)]
    return Packet({"known": [*map(len, parts)]}, _blobs(arrays))


def _blobs(arrays: Iterable[Floats]) -> list[bytes]:
    return [array.astype(_ENTRY).tobytes() for array in arrays]


def _unpack(entry: Packet) -> tuple[Fit, Known | None]:
    """An earlier release kept the vectors alone."""
    fields = entry.fields
    arrays = [np.frombuffer(blob, _ENTRY) for blob in entry.blobs]
    known = None
    if sizes := fields.get("known"):
        vectors = len(arrays) - 1 - sum(sizes)
        rest = iter(arrays[vectors:])
        known = Known(next(rest), *(list(islice(rest, size)) for size in sizes))
        del arrays[vectors:]
    return Fit(np.array(arrays), fields.get("terms", 0), fields.get("quality")), known
