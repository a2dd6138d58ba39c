"""The runs of a protocol that score a job, and the scores that they give.

In a second stream each feature is scored again with the roles swapped, so Felix holds the key.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

from blindchi._results.feature import Counts
from blindchi._scoring.job import Job
from blindchi._scoring.preflight import note_broken_rules
from blindchi._session.lockstep import Lockstep, Run
from blindchi._tables.coding.column import Codes
from blindchi.engine import Plan
from blindchi.spec import CAROL, FELIX, Role

FIRST_STREAM = "first stream"
SECOND_STREAM = "second stream"


class ScoringRuns:
    """`columns` is Carol's label alone, or Felix's features."""

    def __init__(
        self,
        job: Job,
        role: Role,
        columns: Sequence[Codes],
        start: Callable[[Sequence[Run]], Lockstep],
    ) -> None:
        self.job = job
        self._role = role
        self.plan = plan = job.plan()
        note_broken_rules(plan)
        inputs = job.signature.inputs(role, columns, len(job.variants))
        self._first = _runs(FIRST_STREAM, plan, inputs)
        self._second = self._mirrored(columns) if job.two_stream else []
        self.lockstep = start([*self._first, *self._second])
        self.tolerance = 2 * _tolerance(plan)
        """How far the two streams' scores may differ, as each may be off by the protocol's."""

    def scores(self) -> list[Fraction]:
        """Each column's score, from the stream in which this side holds the key."""
        signature = self.job.signature
        if self._role is CAROL:
            return signature.read(self._her_outputs, self.job.sizes)
        sizes = self.job.sizes.one_binary_column()
        scores = []
        for run in self._second:
            scores += signature.read([self._output(run)], sizes)
        return scores

    def counts(self) -> list[Counts | None]:
        """Carol's tables, if the protocol gives them."""
        return self.job.signature.counts(self._her_outputs, self.job.sizes)

    @cached_property
    def _her_outputs(self) -> list[Any]:
        return [self._output(run) for run in self._first]

    def _mirrored(self, columns: Sequence[Codes]) -> list[Run]:
        """A run for each feature, in which it plays the label and the label plays a feature."""
        job = self.job
        plan = job.mirrored_plan()
        if self._role is CAROL:
            inputs = job.signature.inputs(FELIX, columns, 1) * len(job.variants)
        else:
            inputs = [
                inputs for column in columns for inputs in job.signature.inputs(CAROL, [column], 1)
            ]
        return _runs(SECOND_STREAM, plan, inputs)

    def _output(self, run: Run) -> Any:
        return self.lockstep.parties[run.name].output()


def run_name(stream: str, place: int) -> str:
    """Part of the state file's format."""
    return f"{stream}/{place}"


def _runs(stream: str, plan: Plan, inputs: Sequence[dict[str, Any]]) -> list[Run]:
    return [
        Run(run_name(stream, place), plan, inputs_of_run)
        for place, inputs_of_run in enumerate(inputs)
    ]


def _tolerance(plan: Plan) -> Fraction:
    output = plan.protocol.output_of(CAROL.holder)
    return Fraction(plan.value(output.tolerance) if output else 0)
