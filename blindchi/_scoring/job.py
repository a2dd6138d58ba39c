"""Scoring columns with a protocol: its plan, and how its output is read."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import attrs
import numpy as np

from blindchi._base.errors import UsageError, notify
from blindchi._base.limits import MAX_CELLS
from blindchi._base.text import listing
from blindchi._results.feature import feature, ranked
from blindchi._results.result import Result
from blindchi._scoring.compatibility import Sizes, alternatives, gives_verdicts, takes_table
from blindchi._tables.variant import ColumnVariant
from blindchi.backends import Backend
from blindchi.backends.registry import zero_tester
from blindchi.engine import IncompatibleError, Plan, StepError
from blindchi.engine.plan import by_key
from blindchi.spec import CAROL, FELIX, Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.protocols.chi_squared import chi_squared_of


@attrs.frozen(kw_only=True)
class Job:
    """All that is public about a scoring."""

    protocol: Protocol
    backend: Backend[Any]
    sizes: Sizes
    titles: Sequence[ColumnVariant]
    learned: Mapping[str, str]
    """What each party comes to know, in words."""

    @property
    def most(self) -> int:
        """A bound on any score."""
        sizes = self.sizes
        return len(sizes.ladder) if gives_verdicts(self.protocol) else sizes.rows * sizes.classes

    @property
    def names(self) -> list[str]:
        return [*map(str, self.titles)]

    def plan(self) -> Plan:
        """The plan of every run: there is one for all columns, or one for each."""
        protocol, sizes = self.protocol, self.sizes
        inputs = {(node.holder, node.name) for node in protocol.find(nodes.Input)}
        if inputs != {(CAROL.holder, "c"), (FELIX.holder, "f")}:
            raise UsageError(f"to score, {protocol.name} must take Carol's c and Felix's f.")
        if protocol.rounds[0].sender is not CAROL.holder:
            raise UsageError(f"to score, {protocol.name} must begin with a message from Carol.")
        if sum(sizes.levels) * sizes.classes > MAX_CELLS:
            raise UsageError(
                f"levels × classes over all columns is over the limit of {MAX_CELLS:,} cells. "
                "Score fewer columns at a time, or use fewer bins."
            )
        try:
            plan = Plan(
                protocol, by_key(protocol, self.backend, zero_tester), **sizes.asked_by(protocol)
            )
        except IncompatibleError as error:
            raise UsageError(f"{error}. {alternatives(protocol, self.backend, sizes)}") from None
        if not takes_table(protocol):
            self.check_binary(protocol.name)
        return plan

    def check_binary(self, what: str) -> None:
        if self.sizes.classes > 2:
            raise UsageError(
                f"{what} takes two classes, and the label has {self.sizes.classes}. "
                "By itself, the default protocol takes any number."
            )
        if wide := [n for n, k in zip(self.names, self.sizes.levels, strict=True) if k > 2]:
            raise UsageError(
                f"{what} takes columns of two levels, missing and unsold values included, unlike "
                f"{listing(wide)}. Choose with --columns, or cut numbers with --bins 2. "
                "By itself, the default protocol takes any column."
            )

    def check_expected(
        self, rarest_class: float | None, rarest_levels: Sequence[float] | None
    ) -> None:
        """Point out expected counts below 5. A side alone must take the other's totals as even."""
        rows = self.sizes.rows
        C = rarest_class or rows / self.sizes.classes
        R = rarest_levels or [rows / k for k in self.sizes.levels]
        columns = zip(self.names, self.sizes.levels, R, strict=True)
        if sparse := [name for name, k, total in columns if k > 1 and total * C < 5 * rows]:
            notify(
                f"too few rows for the χ² approximation in {listing(sparse)}: a cell's expected "
                "count is below 5, so p is rough"
            )

    def scores(self, outputs: Sequence[Any]) -> list[Fraction]:
        """Read Carol's output from each run."""
        values = outputs[0] if takes_table(self.protocol) else outputs
        if not isinstance(values, Sequence) or len(values) != len(self.titles):
            raise UsageError(f"{self.protocol.name} does not give one result for each column.")
        return [*map(self._score, values)]

    def result(self, scores: Sequence[Fraction], traffic: int, classes: int) -> Result:
        """`classes` counts those that occur in the rows scored."""
        rows, ladder = self.sizes.rows, self.sizes.ladder
        columns = zip(self.titles, self.sizes.levels, scores, strict=True)
        if gives_verdicts(self.protocol):
            # The thresholds had to be set by the classes that Felix was told of.
            told = self.sizes.classes
            features = [ladder.feature(t, int(s), levels=k, classes=told) for t, k, s in columns]
        else:
            features = [feature(t, s, levels=k, classes=classes, rows=rows) for t, k, s in columns]
        return Result(
            protocol=self.protocol.name,
            backend=self.backend.name,
            key_bits=self.backend.key_bits,
            rows=rows,
            classes=classes,
            bytes=traffic,
            scored=len(features),
            learned=self.learned,
            features=ranked(features),
        )

    def _score(self, value: object) -> Fraction:
        """A column's result is its χ², its table of counts, or a bit for each threshold."""
        if gives_verdicts(self.protocol):
            rungs = sum(bit == 1 for bit in value) if isinstance(value, list) else 0
            if value != [1] * rungs + [0] * (self.most - rungs):
                raise StepError(f"{self.protocol.name} gave verdicts that fit no χ²")
            return Fraction(rungs)
        if isinstance(value, list):
            cells = np.array(value, object)
            whole = cells.ndim == 2 and all(isinstance(k, int) and k >= 0 for k in cells.flat)
            value = chi_squared_of(value) if whole and cells.sum() == self.sizes.rows else None
        if not isinstance(value, int | float | Fraction) or not 0 <= value <= self.most:
            raise StepError(f"{self.protocol.name} gave neither a χ² nor a table of counts")
        return Fraction(value)
