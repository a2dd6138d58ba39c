"""How a protocol is used to score: what it is told, what it is given, and how it is read.

A protocol's kind is told by the names of its parameters. A new statistic is a new subclass.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, ClassVar

import attrs
import numpy as np

from blindchi._base.errors import UsageError
from blindchi._base.limits import LABEL_BITS, MAX_NOISY_CLASSES
from blindchi._results.feature import Counts, Feature, Statistic, anova_feature, feature
from blindchi._results.thresholds import UNIT, Thresholds
from blindchi._tables.variant import ColumnVariant
from blindchi.engine import StepError
from blindchi.spec import CAROL, FELIX, Protocol, Role
from blindchi.spec.ir import nodes
from blindchi.spec.protocols.chi_squared import chi_squared_of


@attrs.frozen
class Sizes:
    rows: int
    classes: int = 2
    levels: Sequence[int] = (2,)
    """Of each column."""
    thresholds: Thresholds = attrs.field(factory=Thresholds)
    statistic: Statistic = "pearson"
    """Felix takes any wide label for residuals, unless Carol shares the results."""
    variance: int = 1
    """Of the noise on each count, if there is any."""

    @property
    def is_wide(self) -> bool:
        """Whether Carol encrypts numbers, in place of classes."""
        return self.statistic != "pearson"

    @property
    def binary(self) -> bool:
        return max(self.classes, *self.levels) <= 2

    def one_binary_column(self) -> "Sizes":
        return Sizes(self.rows, thresholds=self.thresholds)


class ScoringSignature(ABC):
    marks: ClassVar[frozenset[str]]
    """The parameters that show a protocol to be of this kind."""
    uses_thresholds: ClassVar[bool] = False
    """Whether a result says only which thresholds are reached, so that --ladder applies."""
    takes_wide_labels: ClassVar[bool] = False
    adds_noise: ClassVar[bool] = False

    def __init__(self, protocol: Protocol) -> None:
        self.protocol = protocol
        self.takes_table = "levels" in _parameter_names(protocol)
        """Whether one run scores every column. If not, each run scores one binary column."""

    @staticmethod
    def of(protocol: Protocol) -> "ScoringSignature":
        names = set(_parameter_names(protocol))
        has_noise = bool(protocol.find(nodes.Gaussian))
        kind = next(kind for kind in _KINDS if kind.marks <= names and kind.adds_noise <= has_noise)
        return kind(protocol)

    def check(self) -> None:
        """Refuse a protocol that cannot score."""
        protocol = self.protocol
        if protocol.is_dealt or any(output.value.key for output in protocol.outputs):
            raise UsageError(
                f"{protocol.name} has encrypted inputs or outputs, so it cannot score: nobody "
                "would be there to deal or to read them. Call it from a protocol that has none."
            )
        inputs = {(node.holder, node.name) for node in protocol.find(nodes.Input)}
        if inputs != {(CAROL.holder, "c"), (FELIX.holder, "f")}:
            raise UsageError(f"to score, {protocol.name} must take Carol's c and Felix's f.")
        if protocol.rounds[0].sender is not CAROL.holder:
            raise UsageError(f"to score, {protocol.name} must begin with a message from Carol.")
        if protocol.output_of(CAROL.holder) is None:
            raise UsageError(f"to score, {protocol.name} must have an output for Carol.")

    def check_classes(self, classes: int) -> None:
        if self.adds_noise and classes > MAX_NOISY_CLASSES:
            raise UsageError(
                f"{self.protocol.name} takes at most {MAX_NOISY_CLASSES} classes, and the label "
                f"has {classes}. Group some together."
            )

    @property
    def fewest_classes(self) -> int:
        declared = self.protocol.find(nodes.Parameter)
        return max([2, *(node.least for node in declared if node.name == "classes")])

    def runs(self, columns: int) -> int:
        """How many runs it takes to score so many columns."""
        return 1 if self.takes_table else columns

    def parameters(self, sizes: Sizes) -> dict[str, Any]:
        """Those that the protocol asks for."""
        known = self._known(sizes)
        return {name: known[name] for name in _parameter_names(self.protocol) if name in known}

    def inputs(self, role: Role, columns: Sequence[Any], scored: int) -> list[dict[str, Any]]:
        """A role's inputs to each run. `columns` is Carol's label alone, or Felix's features."""
        if role is CAROL:
            [label] = columns
            return [{"c": label} for _ in range(self.runs(scored))]
        if self.takes_table:
            return [{"f": columns}]
        return [{"f": column} for column in columns]

    def read(self, outputs: Sequence[Any], sizes: Sizes) -> list[Fraction]:
        """Each column's score, from the output of each run."""
        return [self._score(value, sizes) for value in self._by_column(outputs, sizes)]

    def counts(self, outputs: Sequence[Any], sizes: Sizes) -> list[Counts | None]:
        """Each column's table, if its output is one of levels × classes."""

        def table(value: object, levels: int) -> Counts | None:
            if not isinstance(value, list) or not self._is_a_table(value, sizes.rows):
                return None
            is_ours = (len(value), len(value[0])) == (levels, sizes.classes)
            return tuple(map(tuple, value)) if is_ours else None

        return [*map(table, self._by_column(outputs, sizes), sizes.levels)]

    def _is_a_table(self, value: list[Any], rows: int) -> bool:
        return _is_table_of_counts(value, rows)

    def _by_column(self, outputs: Sequence[Any], sizes: Sizes) -> Sequence[Any]:
        values = outputs[0] if self.takes_table else outputs
        if not isinstance(values, Sequence) or len(values) != len(sizes.levels):
            raise UsageError(f"{self.protocol.name} does not give one result for each column.")
        return values

    @abstractmethod
    def most(self, sizes: Sizes) -> int:
        """A bound on any score."""

    @abstractmethod
    def feature(
        self, variant: ColumnVariant, score: Fraction, levels: int, sizes: Sizes, present: int
    ) -> Feature:
        """A column's line in the result. `present` counts the classes in the rows scored."""

    @abstractmethod
    def _score(self, value: object, sizes: Sizes) -> Fraction:
        """From one column's part of an output."""

    def _known(self, sizes: Sizes) -> dict[str, Any]:
        return {"n": sizes.rows, "classes": sizes.classes, "levels": sizes.levels}


class ChiSquared(ScoringSignature):
    """A column's output is its χ², or its table of counts."""

    marks = frozenset[str]()

    def most(self, sizes: Sizes) -> int:
        return sizes.rows * sizes.classes

    def feature(
        self, variant: ColumnVariant, score: Fraction, levels: int, sizes: Sizes, present: int
    ) -> Feature:
        return feature(variant, score, levels=levels, classes=present, rows=sizes.rows)

    def _score(self, value: object, sizes: Sizes) -> Fraction:
        if isinstance(value, list) and _is_table_of_counts(value, sizes.rows):
            value = chi_squared_of(value)
        if not isinstance(value, int | float | Fraction) or not 0 <= value <= self.most(sizes):
            raise StepError(f"{self.protocol.name} gave neither a χ² nor a table of counts")
        return Fraction(value)


class SumsOfSquares(ChiSquared):
    """The label may also be vectors of numbers. A column's output is then the like of χ²."""

    marks = frozenset({"bits", "classes", "levels"})
    takes_wide_labels = True

    def feature(
        self, variant: ColumnVariant, score: Fraction, levels: int, sizes: Sizes, present: int
    ) -> Feature:
        if sizes.statistic == "anova":
            return anova_feature(variant, score, levels=levels, rows=sizes.rows)
        if sizes.is_wide:  # The protocol scaled it by the classes that Felix was told of.
            score *= Fraction(present - 1, sizes.classes - 1)
        return super().feature(variant, score, levels, sizes, present)

    def _known(self, sizes: Sizes) -> dict[str, Any]:
        return super()._known(sizes) | ({"bits": LABEL_BITS} if sizes.is_wide else {})


class Verdicts(ScoringSignature):
    """A column's output is a bit for each threshold, and its score is how many it reaches."""

    marks = frozenset({"thresholds", "denominator"})
    uses_thresholds = True

    def most(self, sizes: Sizes) -> int:
        return len(sizes.thresholds)

    def feature(
        self, variant: ColumnVariant, score: Fraction, levels: int, sizes: Sizes, present: int
    ) -> Feature:
        # The thresholds had to be set by the classes that Felix was told of.
        return sizes.thresholds.feature(variant, int(score), levels=levels, classes=sizes.classes)

    def _score(self, value: object, sizes: Sizes) -> Fraction:
        reached = sum(bit == 1 for bit in value) if isinstance(value, list) else 0
        if value != [1] * reached + [0] * (self.most(sizes) - reached):
            raise StepError(f"{self.protocol.name} gave verdicts that fit no χ²")
        return Fraction(reached)

    def _known(self, sizes: Sizes) -> dict[str, Any]:
        least: list[int] = []
        for levels in sizes.levels:
            least += sizes.thresholds.thresholds(
                levels=levels, classes=sizes.classes, rows=sizes.rows
            )
        return super()._known(sizes) | {"thresholds": least, "denominator": UNIT}


class NoisyCounts(ChiSquared):
    """A column's output is its table of counts, with Gaussian noise on each. Carol scores that."""

    marks = frozenset({"classes", "levels", "variance"})
    adds_noise = True

    def _is_a_table(self, value: list[Any], rows: int) -> bool:
        cells = np.array(value, object)
        return cells.ndim == 2 and all(isinstance(cell, int) for cell in cells.flat)

    def _known(self, sizes: Sizes) -> dict[str, Any]:
        return super()._known(sizes) | {"variance": sizes.variance}


_KINDS: Sequence[type[ScoringSignature]] = (NoisyCounts, Verdicts, SumsOfSquares, ChiSquared)
"""The first whose marks a protocol has is its kind."""


def _parameter_names(protocol: Protocol) -> list[str]:
    return [node.name for node in protocol.find(nodes.Parameter)]


def _is_table_of_counts(value: list[Any], rows: int) -> bool:
    cells = np.array(value, object)
    if cells.ndim != 2 or not all(isinstance(cell, int) and cell >= 0 for cell in cells.flat):
        return False
    return bool(cells.sum() == rows)
