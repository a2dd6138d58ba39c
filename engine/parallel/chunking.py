"""Cutting a vector's work into chunks, each a task. No result depends on where tasks run."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice, pairwise
from typing import Any, TypeVar

import attrs

from blindchi.backends import Backend, PublicKey, Randomness, SystemRandomness
from blindchi.backends.arithmetic.bucket_sums import Groups, batches
from blindchi.backends.vectors import even_slices
from blindchi.engine.parallel.tasks import Work, Workers

T = TypeVar("T")

# Entries in a chunk, by the work of one. At 2,048 bits, gmpy2 takes about 0.3 s over a chunk.
FROM_TABLES = 512
SHORT_POWER = 64
FULL_POWER = 24

_USUAL_BYTES = 512
"""A ciphertext's size at 2,048 bits."""
_LANES = 8
"""A kernel works on so many entries side by side, so tasks take multiples of it."""
_SUM_ROWS = 1 << 14
_SUM_BATCHES = 128
"""The most rows, and the most batches of groupings, in one task of a grouped sum."""


@attrs.frozen
class Batches:
    """The work under one key."""

    workers: Workers = attrs.field(factory=Workers)
    scale: float = 1
    """How many times as many entries make a chunk as at 2,048 bits."""

    @classmethod
    def of(cls, backend: Backend[Any], workers: Workers) -> "Batches":
        usable = workers if backend.parallelism else Workers()
        scale = (_USUAL_BYTES / backend.ciphertext_size) ** 2
        return cls(usable, scale)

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
        works = (
            partial(operation, entries[start : start + size], *arguments)
            for start in range(0, len(entries), size)
        )
        workers = Workers() if any(map(_is_stateful_source, arguments)) else self.workers
        return workers.run(works, waiting)

    def run(self, tasks: Sequence[Work[T]], report: Callable[[int, int], None]) -> Iterator[T]:
        """Tasks that a backend has cut for itself."""
        return chain.from_iterable(self.results(tasks, len(tasks), report))

    def results(
        self, tasks: Iterable[Work[T]], total: int, report: Callable[[int, int], None]
    ) -> Iterator[list[T]]:
        done = 0

        def progress() -> None:
            report(done, total)

        progress()
        for results in self.workers.run((partial(_whole, task) for task in tasks), progress):
            done += 1
            progress()
            yield results

    def drawing_from(self, randomness: Randomness) -> "Batches":
        return Batches(Workers(), self.scale) if _is_stateful_source(randomness) else self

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
        rows = groups.shape[1]
        chunks = even_slices(rows, _SUM_ROWS) or [slice(0, 0)]  # With no rows, each sum is 0.
        sums_per_chunk = sum(counts)
        due = parts * len(chunks) * sums_per_chunk
        done = 0

        def progress() -> None:
            report(done, due)

        progress()

        # A sum of under a quarter of a full task is not worth handing over.
        is_small = rows * len(counts) * parts < self.scale * _SUM_ROWS * _SUM_BATCHES / 4
        workers = Workers() if is_small else self.workers
        tiles = self._tiles(key, iter(ciphertexts), groups, counts, chunks * parts)
        totals: list[T] = []
        for partial_sum in workers.run(tiles, progress):
            chunk, group = divmod(done, sums_per_chunk)
            if chunk % len(chunks) == 0:  # A part's first chunk.
                totals.append(partial_sum)
            else:
                place = len(totals) - sums_per_chunk + group
                totals[place] = key.add(totals[place], partial_sum)
            done += 1
            progress()
        return totals

    def _tiles(
        self,
        key: PublicKey[T],
        ciphertexts: Iterator[T],
        groups: Groups,
        counts: Sequence[int],
        chunks: Sequence[slice],
    ) -> Iterator[Work[T]]:
        """The tasks of a grouped sum. Each takes one chunk of rows, and some of the groupings."""
        for number, rows in enumerate(chunks):
            chunk = list(islice(ciphertexts, rows.stop - rows.start))
            # Each tile converts its whole chunk, so split only as the chunks run out.
            chunks_left = len(chunks) - number
            pieces = -(-self.workers.jobs // chunks_left)
            for groupings in _split_groupings(counts, len(chunk), pieces):
                yield partial(key.sum_by_group, chunk, groups[groupings, rows], counts[groupings])


def _whole(task: Work[T]) -> Iterator[list[T]]:
    yield list(task())


def _is_stateful_source(argument: object) -> bool:
    """A worker draws from its own operating system. Any other source it would copy, and repeat."""
    return isinstance(argument, Randomness) and type(argument) is not SystemRandomness


def _split_groupings(counts: Sequence[int], rows: int, pieces: int) -> list[slice]:
    """Into about so many pieces, cut only between the batches that share their additions."""
    batch_starts = [batch[0] for batch in batches(counts, rows)]
    batches_per_piece = _LANES * (1 + len(batch_starts) // (pieces * _LANES))
    starts = batch_starts[:: min(batches_per_piece, _SUM_BATCHES)]
    return [slice(start, stop) for start, stop in pairwise([*starts, len(counts)])]
