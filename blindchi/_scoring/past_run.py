"""The run that gave a saved result, put together again for an audit.

A name in the file only ever chooses among what is built in. All else comes from the command line,
which may supply what the file lacks, and may not contradict it.
"""

import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import attrs

from blindchi._base.errors import UsageError
from blindchi._base.limits import MAX_CELLS, MAX_CLASSES
from blindchi._base.loading import family_of, named_backend, with_lists
from blindchi._base.text import count
from blindchi._results.saved_facts import SavedFacts, read_facts
from blindchi._results.thresholds import Thresholds
from blindchi._scoring.own_protocol import hashes_of
from blindchi._scoring.signature import ScoringSignature, Sizes
from blindchi.backends import Backend
from blindchi.backends.registry import is_built_in, is_users_own, zero_tester
from blindchi.engine.plan import checked_parameters
from blindchi.spec import Protocol
from blindchi.spec.ir.nodes import Input, Parameter
from blindchi.spec.protocols import PROTOCOLS

_LADDER = re.compile(r"\(Cramér's V of ([01](?:\.\d+)?(?:, [01](?:\.\d+)?)*)\)")
_OR_AFRESH = "To audit something else, leave out --like, and give the sizes with --set."


@attrs.frozen(slots=False, kw_only=True)
class PastRun:
    path: Path
    named_protocol: str | None
    named_backend: str | None
    key_bits: int | None
    set_sizes: Mapping[str, Any]

    @property
    def protocol(self) -> Protocol:
        return self._configured[0]

    @cached_property
    def backend(self) -> Backend[Any]:
        facts = self._facts
        if self.key_bits not in (None, facts.key_bits):
            raise self._differs(f"{facts.key_bits}-bit keys")
        was_own = not is_built_in(facts.backend) or bool(facts.run and facts.run.own_backend)
        if was_own and self.named_backend is None:
            raise self._not_given("backend", facts.backend, "--backend FILE.py:CLASS")
        backend = named_backend(self.named_backend or facts.backend, facts.key_bits)
        is_the_same = (backend.name, backend.key_bits) == (facts.backend, facts.key_bits)
        if not is_the_same or (facts.run and is_users_own(backend) != was_own):
            whose = "a user's" if was_own else "the built-in"
            raise self._differs(f"{whose} backend {facts.backend!r} at {facts.key_bits} bits")
        # A scoring takes the tester for such keys even if it leaves the backend unused.
        is_unused = self.protocol.keys == self.protocol.zero_test_keys
        return zero_tester(backend) if is_unused else backend

    @cached_property
    def shapes(self) -> list[dict[str, Any]]:
        """The parameters of the first stream, and of a second if they differ."""
        first = self._parameters(self._sizes)
        for name, value in self._given.items():
            may_be_lacking = self._facts.run is None and name != "n"
            if not may_be_lacking and first.get(name) != value:
                raise self._differs(f"another value of {name}")
        first |= self._given
        # The second stream only swaps the parties' names, so the protocol's proof serves for it.
        second = self._parameters(self._sizes.one_binary_column())
        return [first, second] if self._has_two_streams and second != first else [first]

    def for_any_rows(self, shape: Mapping[str, Any]) -> dict[str, Any] | None:
        """The shape with n left free, if a proof for that may be had, and covers the run."""
        lengths = {node.rows for node in self.protocol.find(Input)}
        n_is_rows = any(own.name == "n" and own in lengths for own in self.protocol.find(Parameter))
        if self._signature.takes_table or not n_is_rows:
            return None
        return {name: value for name, value in shape.items() if name != "n"}

    def remarks(self) -> Iterator[str]:
        """How an audit at these shapes stands to the run."""
        facts = self._facts
        yield (
            f"This scope includes the run in {self.path.name}, of {count(facts.rows, 'row')}. It "
            "covers the protocol's rounds, and not how rows were matched or results shared."
        )
        runs = self._signature.runs(facts.scored) + facts.scored * self._has_two_streams
        if runs > 1:
            yield f"That run played the protocol {runs:,} times, and the bounds of those add up."
        if facts.run is None:
            yield (
                "The result has no record of its run. So it is taken on trust that its protocol "
                "and backend were these, that every class had a row, and that the columns were "
                "all those listed, in that order. --set gives other classes or levels."
            )
            return
        source = facts.run.source
        if facts.run.own_protocol and (source is None or source != hashes_of(self.protocol).source):
            yield (
                "The protocol's source is not known to be the run's. It is taken on trust that "
                "the two do the same, as they did on trial runs."
            )
        if facts.run.own_backend:
            yield "It is taken on trust that the backend is the run's, as it has the same name."

    @cached_property
    def _facts(self) -> SavedFacts:
        return read_facts(self.path)

    @cached_property
    def _configured(self) -> tuple[Protocol, dict[str, Any]]:
        facts = self._facts
        was_own = facts.protocol not in PROTOCOLS or bool(facts.run and facts.run.own_protocol)
        if was_own and self.named_protocol is None:
            raise self._not_given("protocol", facts.protocol, "FILE.py:NAME")
        family = family_of(self.named_protocol or PROTOCOLS[facts.protocol])
        protocol, given = family.at(self.set_sizes)
        if protocol.name != facts.protocol:
            raise self._differs(f"the protocol {facts.protocol!r}")
        ScoringSignature.of(protocol).check()
        if facts.run and hashes_of(protocol).behaviour != facts.run.own_protocol:
            raise self._differs(f"another protocol of the name {facts.protocol!r}")
        return protocol, checked_parameters(protocol, with_lists(protocol, given))

    @property
    def _given(self) -> dict[str, Any]:
        return self._configured[1]

    @cached_property
    def _signature(self) -> ScoringSignature:
        return ScoringSignature.of(self.protocol)

    def _parameters(self, sizes: Sizes) -> dict[str, Any]:
        """A run leaves at its default each one that it does not set."""
        declared = self.protocol.find(Parameter)
        defaults = {own.name: own.default for own in declared if own.default is not None}
        return checked_parameters(self.protocol, defaults | self._signature.parameters(sizes))

    @cached_property
    def _sizes(self) -> Sizes:
        facts = self._facts
        if run := facts.run:
            classes, levels, ladder = run.classes, run.levels, run.ladder
        else:
            classes, levels, ladder = self._old_classes(), self._old_levels(), self._old_ladder()
        if classes > MAX_CLASSES or classes * sum(levels) > MAX_CELLS:
            raise UsageError(f"no run has as many classes and levels as {self.path} would need.")
        thresholds = Thresholds(ladder)
        return Sizes(facts.rows, classes, levels, thresholds, facts.statistic, facts.variance)

    @property
    def _has_two_streams(self) -> bool:
        facts = self._facts
        if facts.run:
            return facts.run.two_stream
        output = self.protocol.gives or f"the output of {self.protocol.name}"
        return output in facts.learned.get("Felix", "")

    # A result without a record tells most of it in other ways.

    def _old_classes(self) -> int:
        varied = (column for column in self._facts.shown if column.levels > 1)
        by_dof = (column.dof // (column.levels - 1) + 1 for column in varied)
        return int(self._given.get("classes") or max(2, self._facts.classes, *by_dof))

    def _old_levels(self) -> tuple[int, ...]:
        facts = self._facts
        if not self._signature.takes_table:
            return (2,)
        levels = self._given.get("levels") or [column.levels for column in facts.shown]
        if len(levels) != facts.scored:
            raise UsageError(
                f"{self.path} lists {len(facts.shown):,} of the {facts.scored:,} columns that were "
                "scored, and has no record of its run. Give the levels of all of them, in Felix's "
                "order, as in --set levels=2,5."
            )
        return tuple(levels)

    def _old_ladder(self) -> tuple[float, ...]:
        facts = self._facts
        if stated := _LADDER.search(facts.learned.get("Carol", "")):
            return tuple(map(float, stated[1].split(", ")))
        if any(column.has_a_ladder for column in facts.shown) and "thresholds" not in self._given:
            raise UsageError(
                f"{self.path} does not say what its --ladder was. Run the scoring again, or give "
                "each column's least χ², times 2^64, with --set thresholds=N,N."
            )
        return ()

    def _not_given(self, kind: str, name: str, how: str) -> UsageError:
        return UsageError(
            f"the run in {self.path} used a {kind} that is not built in, {name!r}, and no code is "
            f"loaded on a result's word. Give it again: blindchi audit {how} --like {self.path}"
        )

    def _differs(self, what: str) -> UsageError:
        return UsageError(f"the run in {self.path} had {what}. {_OR_AFRESH}")
