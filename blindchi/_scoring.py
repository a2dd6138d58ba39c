"""Scoring columns with a protocol: what it is given, and how its output is read."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import attrs
import numpy as np

from blindchi._errors import UsageError, listing
from blindchi._results import Result, feature
from blindchi._tables.levels import Coding, Column
from blindchi._tables.pairing import pair_rows
from blindchi._tables.sheet import Sheet
from blindchi._tables.sides import code_features, code_label, labelled
from blindchi.backends import Backend
from blindchi.engine import Party, Plan, Progress, exchange
from blindchi.spec import CAROL, FELIX, Protocol
from blindchi.spec import _nodes as nodes


@attrs.frozen(kw_only=True)
class Job:
    """All that is public about a scoring."""

    protocol: Protocol
    backend: Backend[Any]
    rows: int
    classes: int
    names: Sequence[str]
    levels: Sequence[int]

    def plan(self) -> Plan:
        """The plan of every run: there is one for all columns, or one for each."""
        protocol = self.protocol
        inputs = {(node.holder, node.name) for node in protocol.find(nodes.Input)}
        if inputs != {(CAROL.holder, "c"), (FELIX.holder, "f")}:
            raise UsageError(
                f"to score columns, {protocol.name} must take Carol's c and Felix's f."
            )
        if not takes_table(protocol):
            self._check_binary()
        known = {"n": self.rows, "classes": self.classes, "levels": self.levels}
        return Plan(protocol, self.backend, **{k: known[k] for k in known.keys() & _asks(protocol)})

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
            feature(name, self._chi2(value), levels=levels, classes=self.classes, rows=self.rows)
            for name, levels, value in zip(self.names, self.levels, values, strict=True)
        ]
        return Result(
            protocol=self.protocol.name,
            backend=self.backend.name,
            key_bits=self.backend.key_bits,
            rows=self.rows,
            classes=self.classes,
            bytes=traffic,
            features=features,
        )

    def _chi2(self, value: object) -> Fraction:
        if (
            not isinstance(value, int | float | Fraction)
            or not 0 <= value <= self.rows * self.classes
        ):
            raise UsageError(f"{self.protocol.name} gave Carol something other than a χ².")
        return Fraction(value)

    def _check_binary(self) -> None:
        name = self.protocol.name
        if self.classes > 2:
            raise UsageError(
                f"{name} takes two classes, and the label has {self.classes}. "
                "Use --protocol contingency."
            )
        if wide := [n for n, levels in zip(self.names, self.levels, strict=True) if levels > 2]:
            raise UsageError(
                f"{name} takes columns of two levels, missing values included, unlike "
                f"{listing(wide)}. Use --protocol contingency, choose with --columns, "
                "or cut numbers with --bins 2."
            )


def takes_table(protocol: Protocol) -> bool:
    """Whether one run scores every column. If not, each run scores one binary column."""
    return "levels" in _asks(protocol)


def _asks(protocol: Protocol) -> set[str]:
    return {node.name for node in protocol.find(nodes.Parameter)}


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
        rows=len(label.codes),
        classes=label.levels,
        names=[column.name for column in columns],
        levels=[column.levels for column in columns],
    )
    plan, outputs, traffic = job.plan(), [], 0
    for f in job.features_by_run(columns):
        carol = Party(plan, CAROL, {"c": label.codes}, progress=progress)
        felix = Party(plan, FELIX, {"f": f}, progress=progress)
        traffic += sum(map(len, exchange(carol, felix)))
        outputs.append(carol.output())
    return job.result(outputs, traffic)
