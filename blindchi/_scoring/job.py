"""Scoring some columns with a protocol: its plans, and its result."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from blindchi._base.errors import UsageError
from blindchi._base.limits import MAX_CELLS
from blindchi._base.text import listing
from blindchi._results.feature import Feature, Statistic
from blindchi._results.result import Result
from blindchi._results.run_record import RunRecord
from blindchi._scoring.compatibility import alternatives
from blindchi._scoring.own_protocol import hashes_of
from blindchi._scoring.signature import ScoringSignature, Sizes
from blindchi._tables.variant import ColumnVariant
from blindchi.backends import Backend
from blindchi.backends.registry import is_users_own, zero_tester
from blindchi.engine import IncompatibleError, Plan
from blindchi.engine.plan import by_key
from blindchi.spec import Protocol
from blindchi.spec.mirror import mirror


@attrs.frozen(kw_only=True)
class Job:
    """All that is public about a scoring."""

    signature: ScoringSignature
    backend: Backend[Any]
    sizes: Sizes
    variants: Sequence[ColumnVariant]
    """Of each table. Any pooled copies come last."""
    learned: Mapping[str, str] = attrs.field(factory=dict)
    """What each party comes to know, in words."""
    two_stream: bool = False

    @property
    def protocol(self) -> Protocol:
        return self.signature.protocol

    @property
    def most(self) -> int:
        """A bound on any score."""
        return self.signature.most(self.sizes)

    def scored_by(self, statistic: Statistic) -> "Job":
        return attrs.evolve(self, sizes=attrs.evolve(self.sizes, statistic=statistic))

    def plan(self) -> Plan:
        """The plan of every run: there is one for all columns, or one for each."""
        self.signature.check()
        if sum(self.sizes.levels) * self.sizes.classes > MAX_CELLS:
            raise UsageError(
                f"levels × classes over all columns is over the limit of {MAX_CELLS:,} cells. "
                "Score fewer columns at a time, or use fewer bins."
            )
        self.signature.check_classes(self.sizes.classes)
        try:
            plan = self._plan(self.protocol, self.sizes)
        except IncompatibleError as error:
            advice = alternatives(self.protocol, self.backend, self.sizes)
            raise UsageError(f"{error}. {advice}") from None
        if not self.signature.takes_table:
            self._check_binary(self.protocol.name)
        return plan

    def mirrored_plan(self) -> Plan:
        """The plan of each column's run in the second stream, where Felix holds the key."""
        self._check_binary("--two-stream")
        return self._plan(mirror(self.protocol), self.sizes.one_binary_column())

    def result(self, features: Sequence[Feature], traffic: int, present: int) -> Result:
        """`present` counts the classes that occur in the rows scored."""
        return Result(
            protocol=self.protocol.name,
            backend=self.backend.name,
            key_bits=self.backend.key_bits,
            rows=self.sizes.rows,
            classes=present,
            statistic=self.sizes.statistic,
            bytes=traffic,
            scored=len(features),
            learned=self.learned,
            features=tuple(features),
            run=self._record(),
        )

    def _record(self) -> RunRecord:
        hashes = hashes_of(self.protocol)
        return RunRecord(
            classes=self.sizes.classes,
            levels=self.sizes.levels,
            ladder=self.sizes.thresholds.strengths,
            two_stream=self.two_stream,
            own_backend=is_users_own(self.backend),
            own_protocol=hashes.behaviour,
            source=hashes.source,
        )

    def _plan(self, protocol: Protocol, sizes: Sizes) -> Plan:
        backends = by_key(self.protocol, self.backend, zero_tester)
        return Plan(protocol, backends, **self.signature.parameters(sizes))

    def _check_binary(self, what: str) -> None:
        if self.sizes.classes > 2:
            raise UsageError(
                f"{what} takes two classes, and the label has {self.sizes.classes}. "
                "By itself, the default protocol takes any number."
            )
        columns = zip(self.variants, self.sizes.levels, strict=True)
        if wide := [str(variant) for variant, levels in columns if levels > 2]:
            raise UsageError(
                f"{what} takes columns of two levels, missing and unsold values included, unlike "
                f"{listing(wide)}. Choose with --columns, or cut numbers with --bins 2. "
                "By itself, the default protocol takes any column."
            )
