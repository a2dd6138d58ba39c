"""One side's parties in all the runs of a job, kept in step so that a round is one letter."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import attrs

from blindchi._scoring.compatibility import Sizes, takes_table
from blindchi._scoring.job import Job
from blindchi._session.journal import Journal
from blindchi._session.packet import Packet, malformed
from blindchi._tables.coding.inferred import Codes
from blindchi.backends.registry import zero_tester
from blindchi.engine import Party, Plan, Progress
from blindchi.engine.parallel.tasks import Workers
from blindchi.engine.plan import by_key
from blindchi.engine.streaming import ByteStream
from blindchi.spec import CAROL, Role
from blindchi.spec.mirror import mirror


class Streams:
    """`columns` is Carol's label alone, or Felix's features.

    In a second stream each feature is scored again, with Felix holding the key.
    """

    def __init__(
        self,
        job: Job,
        role: Role,
        columns: Sequence[Codes],
        *,
        two_stream: bool,
        session: bytes,
        journal: Journal,
        progress: Callable[[Progress], None],
        workers: Workers,
    ) -> None:
        self.job, self._role, self._journal, self.traffic = job, role, journal, 0
        self._parties: list[Party] = []

        def start(plan: Plan, name: str, inputs: Sequence[Any]) -> list[Party]:
            first = len(self._parties)
            self._parties += [
                Party(
                    plan,
                    role,
                    {name: own},
                    session=b"%s/%d" % (session, k),
                    progress=progress,
                    executor=workers.executor,
                    jobs=workers.jobs,
                )
                for k, own in enumerate(inputs, first)
            ]
            return self._parties[first:]

        plan, table, width = job.plan(), takes_table(job.protocol), len(job.titles)
        if role is CAROL:
            self._scoring = start(plan, "c", [*columns] * (1 if table else width))
        else:
            self._scoring = start(plan, "f", [columns] if table else columns)
        carols = job.protocol.output_of(CAROL.holder)
        self.tolerance = 2 * Fraction(plan.value(carols.tolerance) if carols else 0)
        if two_stream:
            job.check_binary("--two-stream")
            sizes = Sizes(job.sizes.rows, ladder=job.sizes.ladder).asked_by(job.protocol)
            second = Plan(
                mirror(job.protocol), by_key(job.protocol, job.backend, zero_tester), **sizes
            )
            if role is CAROL:
                start(second, "f", [columns if table else columns[0]] * width)
            else:
                self._scoring = start(second, "c", columns)

    @property
    def due(self) -> int:
        """The bytes that the other side's next letter must carry. 0 once all runs are over."""
        return sum(party.expected_size or 0 for party in self._parties)

    def speak(self) -> Packet:
        ready = [p for p in self._parties if not p.finished and p.expected_size is None]
        letters = [self._journal.send(party) for party in ready]
        parts, flows = [p for a in letters for p in a.parts], [f for a in letters for f in a.flows]
        self.traffic += sum(map(len, parts)) + sum(map(len, flows))
        return Packet({}, parts, flows)

    def hear(self, letter: Packet) -> None:
        listening = [party for party in self._parties if party.expected_size]
        messages: list[bytes | ByteStream] = [*letter.parts, *letter.flows]
        if len(messages) != len(listening):
            raise malformed("parts")
        for party, message in zip(listening, messages, strict=True):
            if isinstance(message, ByteStream):
                party.receive_stream(message)
            else:
                party.receive(message)
            self.traffic += len(message)

    def scores(self) -> list[Fraction]:
        """Each column's result, from the stream in which this side holds the key."""
        if self._role is CAROL:
            return self.job.scores([party.output() for party in self._scoring])
        one = attrs.evolve(self.job, titles=self.job.titles[:1])
        return [score for party in self._scoring for score in one.scores([party.output()])]
