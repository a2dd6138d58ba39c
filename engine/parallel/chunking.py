"""Cutting a vector's work into chunks, each a task. No result depends on where tasks run."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any, TypeVar

import attrs

from blindchi.backends import Backend, PublicKey, Randomness, SystemRandomness
from blindchi.backends.arithmetic.bucket_sums import Groups, batches
from blindchi.engine.parallel.tasks import Workers

T = TypeVar("T")

# Entries in a chunk, by the work of one. At 2,048 bits, gmpy2 takes about 0.3 s over a chunk.
FROM_TABLES, SHORT_POWER, FULL_POWER = 512, 64, 24

_USUAL_BYTES = 512
_SUM_ROWS, _SUM_BATCHES, _LANES = 1 << 14, 128, 8


@attrs.frozen
class Batches:
    """The work under one key."""

    workers: Workers = attrs.field(factory=Workers)
    scale: float = 1
    """How many times as many entries make a chunk as at 2,048 bits."""

    @classmethod
    def of(cls, backend: Backend[Any], workers: Workers) -> "Batches":
        return cls(
            workers if backend.parallelism else Workers(),
            (_USUAL_BYTES / backend.ciphertext_size) ** 2,
        )

    def each(
        self,
        operation: Callable[..., Iterable[T]],
        entries: Sequence[Any],
        size: int,
        *arguments: object,
        waiting: Callable[[], None],
    ) -> Iterator[T]:
        """operation(chunk, *arguments) for each chunk of the entries."""
        size = _LANES * max(1, round(size * self.scale / _LANES))
        # A worker draws from its own operating system. Any other source has a state, which
        # workers would each copy and so repeat.
        stateful = any(
            isinstance(a, Randomness) and type(a) is not SystemRandomness for a in arguments
        )
        works = (
            partial(operation, entries[start : start + size], *arguments)
            for start in range(0, len(entries), size)
        )
        return (Workers() if stateful else self.workers).run(works, waiting)

    def sums(
        self,
        key: PublicKey[T],
        ciphertexts: Iterable[T],
        groups: Groups,
        counts: Sequence[int],
        parts: int,
        report: Callable[[int, int], None],
    ) -> list[T]:
        """Sum each part by group. Ciphertexts are taken as they are needed, and not kept."""
        ciphertexts, rows, width = iter(ciphertexts), groups.shape[1], sum(counts)
        chunks = max(1, -(-rows // _SUM_ROWS))
        edges = [(k * rows // chunks, (k + 1) * rows // chunks) for k in range(chunks)]

        def tiles() -> Iterator[Callable[[], Iterable[T]]]:
            for done, (start, stop) in enumerate(edges * parts):
                chunk = list(islice(ciphertexts, stop - start))
                firsts = [batch[0] for batch in batches(counts, len(chunk))]
                # Each tile converts its whole chunk, so split only as the chunks run out.
                pieces = -(-self.workers.jobs // (chunks * parts - done))
                step = _LANES * (1 + len(firsts) // (pieces * _LANES))
                firsts = firsts[:: min(step, _SUM_BATCHES)]
                for low, high in zip(firsts, [*firsts[1:], len(counts)], strict=False):
                    own = groups[low:high, start:stop]
                    yield partial(key.sum_by_group, chunk, own, counts[low:high])

        totals, done, due = list[T](), 0, parts * chunks * width
        report(done, due)
        small = rows * len(counts) * parts < self.scale * _SUM_ROWS * _SUM_BATCHES / 4
        workers = Workers() if small else self.workers
        for partial_sum in workers.run(tiles(), lambda: report(done, due)):
            if done // width % chunks:
                place = len(totals) - width + done % width
                totals[place] = key.add(totals[place], partial_sum)
            else:
                totals.append(partial_sum)
            report(done := done + 1, due)
        return totals
