"""Scoring columns with a protocol: what it is given, and how its output is read."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import attrs
import numpy as np

from blindchi._errors import UsageError, listing
from blindchi._fit import Sizes, alternatives, takes_table
from blindchi._results import Result, feature
from blindchi._tables.levels import Coding, Column
from blindchi._tables.pairing import pair_rows
from blindchi._tables.sheet import Sheet
from blindchi._tables.sides import code_features, code_label, labelled
from blindchi.backends import Backend
from blindchi.engine import IncompatibleError, Party, Plan, Progress, exchange
from blindchi.spec import CAROL, FELIX, Protocol
from blindchi.spec import _nodes as nodes
from blindchi.spec.protocols._statistic import chi_squared_of


@attrs.frozen(kw_only=True)
class Job:
    """All that is public about a scoring."""

    protocol: Protocol
    backend: Backend[Any]
    sizes: Sizes
    names: Sequence[str]

    def plan(self) -> Plan:
        """The plan of every run: there is one for all columns, or one for each."""
        protocol = self.protocol
        inputs = {(node.holder, node.name) for node in protocol.find(nodes.Input)}
        if inputs != {(CAROL.holder, "c"), (FELIX.holder, "f")}:
            raise UsageError(
                f"to score columns, {protocol.name} must take Carol's c and Felix's f."
            )
        try:
            plan = Plan(protocol, self.backend, **self.sizes.asked_by(protocol))
        except IncompatibleError as error:
            raise UsageError(
                f"{error}. {alternatives(protocol, self.backend, self.sizes)}"
            ) from None
        if not takes_table(protocol):
            self._check_binary()
        return plan

    def features_by_run(self, columns: Sequence[Column]) -> Iterator[Any]:
        if takes_table(self.protocol):
            yield np.stack([column.codes for column in columns])
        else:
            yield from (column.codes for column in columns)

    def result(self, outputs: Sequence[Any], traffic: int) -> Result:
        """Read Carol's output from each run."""
        values = outputs[0] if takes_table(self.protocol) else outputs
        if not isinstance(values, Sequence) or len(values) != len(self.names):
            raise UsageError(
                f"{self.protocol.name} does not give Carol one result for each column."
            )
        features = [
            feature(
                name,
                self._chi2(value),
                levels=levels,
                classes=self.sizes.classes,
                rows=self.sizes.rows,
            )
            for name, levels, value in zip(self.names, self.sizes.levels, values, strict=True)
        ]
        return Result(
            protocol=self.protocol.name,
            backend=self.backend.name,
            key_bits=self.backend.key_bits,
            rows=self.sizes.rows,
            classes=self.sizes.classes,
            bytes=traffic,
            features=features,
        )

    def _chi2(self, value: object) -> Fraction:
        """A column's result is its χ², or its table of counts."""
        rows, classes = self.sizes.rows, self.sizes.classes
        if isinstance(value, list):
            cells = np.array(value, object)
            whole = cells.ndim == 2 and all(isinstance(k, int) and k >= 0 for k in cells.flat)
            value = chi_squared_of(value) if whole and cells.sum() == rows else None
        if not isinstance(value, int | float | Fraction) or not 0 <= value <= rows * classes:
            raise UsageError(f"{self.protocol.name} gave Carol neither a χ² nor a table.")
        return Fraction(value)

    def _check_binary(self) -> None:
        name = self.protocol.name
        if self.sizes.classes > 2:
            raise UsageError(
                f"{name} takes two classes, and the label has {self.sizes.classes}. "
                "Use --protocol contingency."
            )
        if wide := [
            n for n, levels in zip(self.names, self.sizes.levels, strict=True) if levels > 2
        ]:
            raise UsageError(
                f"{name} takes columns of two levels, missing values included, unlike "
                f"{listing(wide)}. Use --protocol contingency, choose with --columns, "
                "or cut numbers with --bins 2."
            )


def prepare(
    labels: Sheet,
    features: Sheet,
    *,
    id_column: str | None,
    label: str,
    names: Sequence[str],
    coding: Coding,
    drop_missing_labels: bool = False,
) -> tuple[Column, list[Column]]:
    """Align two sheets on this machine, then code each."""
    ours, theirs = pair_rows(labels, features, id_column)
    kept = labelled(labels, label, ours, drop=drop_missing_labels)
    return (
        code_label(labels, label, ours[kept], coding),
        code_features(features, names, theirs[kept], coding),
    )


def score_locally(
    protocol: Protocol,
    backend: Backend[Any],
    label: Column,
    columns: Sequence[Column],
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Play both parties. Each gets its own input alone, and only bytes pass between them."""
    job = Job(
        protocol=protocol,
        backend=backend,
        sizes=Sizes(len(label.codes), label.levels, [column.levels for column in columns]),
        names=[column.name for column in columns],
    )
    plan, outputs, traffic = job.plan(), [], 0
    for f in job.features_by_run(columns):
        carol = Party(plan, CAROL, {"c": label.codes}, progress=progress)
        felix = Party(plan, FELIX, {"f": f}, progress=progress)
        traffic += sum(map(len, exchange(carol, felix)))
        outputs.append(carol.output())
    return job.result(outputs, traffic)
