"""Two operations on whole vectors, which a scheme may do in a way of its own.

Each has three steps: the key's owner asks, the other party answers, and the owner opens the answer.
An answer is final. It is masked and re-randomised, and nothing is computed from it.

The defaults take one ciphertext for each entry. A subclass may use any number, and says how many.
The keys are the backend's own, whose classes this module cannot name without a cycle.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any, Protocol, TypeVar

import attrs

from blindchi.backends.arithmetic.bucket_sums import Groups
from blindchi.backends.arithmetic.terms import Term
from blindchi.backends.sampling.sources import Randomness

T = TypeVar("T")


class Spread(Protocol):
    """Runs tasks, perhaps on other cores or machines, and gives what they yield in order.

    A task must pickle, and must not draw from the step's randomness: give it a seed.
    """

    def __call__(self, tasks: Sequence[Callable[[], Iterable[T]]], /) -> Iterator[T]: ...


def in_turn(tasks: Sequence[Callable[[], Iterable[T]]], /) -> Iterator[T]:
    return chain.from_iterable(task() for task in tasks)


def even_slices(length: int, most: int) -> list[slice]:
    """As few as will do, of nearly equal length."""
    count = -(-length // most)
    return [slice(k * length // count, (k + 1) * length // count) for k in range(count)]


@attrs.frozen
class SharedSums:
    """Shares mod `modulus` of the sum of each vector over each group of rows."""

    rows: int
    vectors: int
    largest: int
    """No entry is negative, or above this."""
    counts: Sequence[int]
    """How many groups each grouping has."""
    modulus: int

    @property
    def asked(self) -> int:
        """How many ciphertexts `ask` gives."""
        return self.vectors * self.rows

    @property
    def answered(self) -> int:
        """How many `answer` gives."""
        return self.vectors * sum(self.counts)

    def ask(
        self, secret: Any, entries: Sequence[int], randomness: Randomness, spread: Spread = in_turn
    ) -> Iterable[Any]:
        """`entries` are the vectors, one after another."""
        yield from secret.encrypt_many(entries, randomness)

    def answer(
        self,
        public: Any,
        asked: Sequence[Any],
        groups: Groups,
        masks: Sequence[int],
        randomness: Randomness,
        spread: Spread = in_turn,
    ) -> Iterable[Any]:
        """`groups` is as for `sum_by_group`, and sums go by vector, then grouping, then group.

        Each mask is uniform over a range that is a large multiple of `modulus`.
        """
        parts = (asked[k * self.rows : (k + 1) * self.rows] for k in range(self.vectors))
        sums = chain.from_iterable(
            public.sum_by_group(vector, groups, self.counts) for vector in parts
        )
        return _final(public, sums, masks, randomness)

    def open(self, secret: Any, answers: Sequence[Any], spread: Spread = in_turn) -> Iterable[int]:
        """Each sum plus its mask. Only its residue mod `modulus` need be right."""
        yield from secret.decrypt_many(answers)


@attrs.frozen
class DotProducts:
    """For each run of entries, Σ entry·scalar + addend, and nothing else."""

    runs: Sequence[int]
    """The length of each."""
    scalar_bits: int
    """|scalar| < 2^scalar_bits."""
    result_bits: int
    """0 ≤ result < 2^result_bits. An entry may be any integer."""

    @property
    def asked(self) -> int:
        return sum(self.runs)

    @property
    def answered(self) -> int:
        return len(self.runs)

    def ask(
        self, secret: Any, entries: Sequence[int], randomness: Randomness, spread: Spread = in_turn
    ) -> Iterable[Any]:
        yield from secret.encrypt_many(entries, randomness)

    def answer(
        self,
        public: Any,
        asked: Sequence[Any],
        scalars: Sequence[int],
        addends: Sequence[int],
        randomness: Randomness,
        spread: Spread = in_turn,
    ) -> Iterable[Any]:
        pairs = zip(scalars, asked, strict=True)
        terms = (Term(scalar, entry, self.scalar_bits) for scalar, entry in pairs)
        products = public.combine([list(islice(terms, length)) for length in self.runs])
        return _final(public, products, addends, randomness)

    def open(self, secret: Any, answers: Sequence[Any], spread: Spread = in_turn) -> Iterable[int]:
        yield from secret.decrypt_many(answers)


def _final(
    public: Any, values: Iterable[Any], addends: Sequence[int], randomness: Randomness
) -> Iterable[Any]:
    masked = [public.add_plain(*pair) for pair in zip(values, addends, strict=True)]
    yield from public.refresh_many(masked, randomness)
