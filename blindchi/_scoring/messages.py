"""What a scoring says besides the protocol's rounds. See docs/formats.md.

Each class holds its fields' names on the wire, and the limits on what a peer may announce.
"""

import operator
import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, Self

import attrs

from blindchi._base.errors import PeerError, UsageError
from blindchi._base.limits import MAX_BINS, MAX_CLASSES, MAX_COLUMNS, MAX_ROWS, MAX_VARIANCE
from blindchi._scoring.job import Job
from blindchi._session.packet import MAX_FIELDS, Packet, as_json, malformed
from blindchi._tables.coding.column import Column
from blindchi._tables.variant import LEAST_EPSILON, MOST_EPSILON, ColumnVariant

Discounts = Sequence[float | None]
"""For each table: the share of its χ² that counts, or None if its levels all have rows enough."""

_FRACTION = re.compile("[0-9]{1,2000}/[1-9][0-9]{0,2000}")
_MOST_CATALOGUE_BYTES = MAX_FIELDS - 4096  # A hello shares its packet.


@attrs.frozen
class RowCount:
    """In each side's hello, between its greeting and its nonce."""

    rows: int

    def encode(self) -> Packet:
        return Packet({"rows": self.rows})

    @classmethod
    def decode(cls, packet: Packet) -> Self:
        return cls(packet.number("rows", 1, MAX_ROWS))


@attrs.frozen
class Catalogue:
    """The columns that Felix offers."""

    variants: Sequence[ColumnVariant]
    levels: Sequence[int]
    smallest: Sequence[int | None]
    """The rows in each one's smallest level, rounded down to a power of two, if he says."""

    @classmethod
    def of(cls, columns: Sequence[Column], smallest: Sequence[int | None] = ()) -> Self:
        variants = [column.title for column in columns]
        levels = [column.levels for column in columns]
        own = cls(variants, levels, smallest or [None] * len(columns))
        if len(as_json(own.encode().fields)) > _MOST_CATALOGUE_BYTES:
            raise UsageError(
                "the names of the offered columns are over the limit of 8 MiB in all. Shorten "
                "them, or choose some with --columns."
            )
        return own

    def encode(self) -> Packet:
        names = [variant.column for variant in self.variants]
        fields: dict[str, object] = {"names": names, "levels": list(self.levels)}
        epsilons = [variant.epsilon for variant in self.variants]
        if any(epsilons):
            fields["epsilons"] = epsilons
        fractions = [variant.fraction for variant in self.variants]
        if any(fractions):
            fields["fractions"] = fractions
        if any(self.smallest):
            fields["smallest"] = list(self.smallest)
        return Packet(fields)

    @classmethod
    def decode(cls, packet: Packet) -> Self:
        names = packet.texts("names")
        levels = packet.numbers("levels", 1, MAX_BINS + 1)
        if len(names) > MAX_COLUMNS:
            raise PeerError(f"Felix announced more than the limit of {MAX_COLUMNS:,} columns.")
        epsilons = _amounts(packet, "epsilons", len(names), MOST_EPSILON)
        fractions = _amounts(packet, "fractions", len(names), 1)
        variants = list(map(ColumnVariant, names, epsilons, fractions))
        distinct = len(set(map(str, variants)))
        if not 0 < distinct == len(variants) == len(levels):
            raise malformed("names")
        smallest = _optional(packet, "smallest", len(names), _is_power_of_two)
        return cls(variants, levels, smallest)

    def at(self, places: Sequence[int]) -> "Catalogue":
        return Catalogue(
            [self.variants[place] for place in places],
            [self.levels[place] for place in places],
            [self.smallest[place] for place in places],
        )


@attrs.frozen
class NoiseTerms:
    """With the catalogue, if Felix adds noise to the counts."""

    epsilon: float
    variance: int

    def encode(self) -> Packet:
        return Packet({"spend": float(self.epsilon), "variance": self.variance})

    @classmethod
    def decode(cls, packet: Packet) -> Self:
        epsilon = packet.field("spend", float)
        if not LEAST_EPSILON <= epsilon <= MOST_EPSILON:
            raise malformed("spend")
        return cls(epsilon, packet.number("variance", 1, MAX_VARIANCE))


@attrs.frozen
class Selection:
    """Carol's answer to the catalogue."""

    classes: int
    columns: Sequence[int]
    """Places in the catalogue, in rising order."""
    is_wide: bool = False
    """Whether her label is numbers. She does not say what they stand for."""
    fewest: int | None = None
    """The rows that a level needs, rounded up to a power of two, if she wants any pooled."""

    def encode(self) -> Packet:
        fields = {"classes": self.classes, "columns": list(self.columns)}
        optional = {"wide": self.is_wide, "fewest": self.fewest}
        return Packet(fields | {name: value for name, value in optional.items() if value})

    @classmethod
    def decode(cls, packet: Packet, offered: int, *, may_be_wide: bool = False) -> Self:
        columns = packet.numbers("columns", 0, offered - 1)
        if not columns or columns != sorted(set(columns)):
            raise malformed("columns")
        is_wide = _flag(packet, "wide", is_allowed=may_be_wide)
        if "fewest" in packet.fields and not _is_power_of_two(packet.fields["fewest"]):
            raise malformed("fewest")
        classes = packet.number("classes", 2, MAX_CLASSES)
        return cls(classes, columns, is_wide, packet.fields.get("fewest"))


@attrs.frozen
class LevelsInUse:
    """With Felix's last round: how many levels of each pooled copy have rows."""

    counts: Sequence[int]

    def encode(self) -> Packet:
        return Packet({"in-use": list(self.counts)} if self.counts else {})

    @classmethod
    def decode(cls, packet: Packet, levels: Sequence[int]) -> Self:
        counts = packet.numbers("in-use", 1, MAX_BINS + 1) if levels else []
        if len(counts) != len(levels) or any(map(operator.gt, counts, levels)):
            raise malformed("in-use")
        return cls(counts)


@attrs.frozen(repr=False)
class Caution:
    """With any results that Carol gives Felix, so that he reaches her verdicts."""

    discounts: Discounts

    def encode(self) -> Packet:
        return Packet({"discounts": list(self.discounts)})

    @classmethod
    def decode(cls, packet: Packet, job: Job) -> Self | None:
        if "discounts" not in packet.fields:
            return None
        return cls(_amounts(packet, "discounts", len(job.variants), 1))


@attrs.frozen(repr=False)
class Scores:
    """Each column's score as it is written, since a commitment is to the text."""

    texts: Sequence[str]

    @classmethod
    def of(cls, scores: Sequence[Fraction]) -> Self:
        return cls([f"{score.numerator}/{score.denominator}" for score in scores])

    @property
    def values(self) -> list[Fraction]:
        return [Fraction(text) for text in self.texts]

    def encode(self) -> Packet:
        return Packet({"scores": list(self.texts)})

    @classmethod
    def decode(cls, packet: Packet, job: Job) -> Self:
        scores = cls(packet.texts("scores"))
        if len(scores.texts) != len(job.variants):
            raise malformed("scores")
        if not all(map(_FRACTION.fullmatch, scores.texts)) or max(scores.values) > job.most:
            raise malformed("scores")
        return scores


@attrs.frozen(repr=False)
class SharedResults:
    """Carol's last word under --share."""

    scores: Scores
    present: int
    """How many classes occur in the rows scored."""
    is_numeric: bool = False

    def encode(self) -> Packet:
        numeric = {"numeric": True} if self.is_numeric else {}
        return self.scores.encode() | Packet({"present": self.present, **numeric})

    @classmethod
    def decode(cls, packet: Packet, job: Job) -> Self:
        sizes = job.sizes
        is_numeric = _flag(packet, "numeric", is_allowed=sizes.is_wide and sizes.classes == 2)
        return cls(
            Scores.decode(packet, job), packet.number("present", 1, sizes.classes), is_numeric
        )


@attrs.frozen(repr=False)
class Opening:
    """What a side committed to under --two-stream."""

    scores: Scores
    salt: bytes

    def encode(self) -> Packet:
        return self.scores.encode() | Packet({"salt": self.salt.hex()})

    @classmethod
    def decode(cls, packet: Packet, job: Job) -> Self:
        return cls(Scores.decode(packet, job), packet.token("salt"))


def _flag(packet: Packet, name: str, *, is_allowed: bool) -> bool:
    """A field that is true, or absent."""
    if name in packet.fields and not (is_allowed and packet.field(name, bool)):
        raise malformed(name)
    return name in packet.fields


def _amounts(packet: Packet, name: str, columns: int, most: float) -> list[float | None]:
    return _optional(packet, name, columns, lambda x: isinstance(x, float) and 0 < x <= most)


def _is_power_of_two(value: object) -> bool:
    return type(value) is int and 0 < value <= MAX_ROWS and value.bit_count() == 1


def _optional(
    packet: Packet, name: str, columns: int, is_valid: Callable[[object], bool]
) -> list[Any]:
    """An optional list, with a number or a null for each column."""
    if name not in packet.fields:
        return [None] * columns
    values = packet.field(name, list)
    if len(values) != columns or not all(value is None or is_valid(value) for value in values):
        raise malformed(name)
    return values
