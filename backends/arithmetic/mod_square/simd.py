"""The batches of `gmp`, on the C kernel. Each is laid out as chains of products side by side.

The number and the shapes of the chains follow from public sizes alone. Secrets choose only which
cells a chain reads and writes.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np
from gmpy2 import invert, mpz

from blindchi.backends.arithmetic.bucket_sums import Groups, assign_buckets, batches, radices
from blindchi.backends.arithmetic.mod_square.gmp import ModSquare, Powers, best_window, digit_count
from blindchi.backends.arithmetic.mod_square.limbs import Indices, Kernel, LimbArrays, Words
from blindchi.backends.arithmetic.terms import Term

_LANES = 8
_SEGMENT = 64
"""The most terms that share a chain of squarings. It bounds the memory of their tables."""
_NO_TERM = Term(0, mpz(1), 0)


class _PowerTable(NamedTuple):
    """cells[starts[i] + digit] is base i to the power of that digit."""

    cells: Words
    starts: Indices


class _Segment(NamedTuple):
    """Some of one run's terms, longest first."""

    run: int
    terms: list[Term[mpz]]


class SimdModSquare(ModSquare):
    def __init__(self, n: int, kernel: Kernel) -> None:
        super().__init__(n)
        self._limbs = LimbArrays(self.n, kernel)

    def powers(self, bases: Sequence[mpz], exponent: int) -> list[mpz]:
        bits = max(exponent.bit_length(), 1)
        window = best_window(bits)
        table = self._power_table(self._limbs.of(bases), window)
        [digits] = _digits([exponent], digit_count(bits, window), window)
        chains = table.starts[:, None] + digits[::-1]
        return self._products(table.cells, chains, window)

    def sums(
        self, start: mpz, factors: Sequence[mpz], groups: Groups, counts: Sequence[int]
    ) -> Iterator[mpz]:
        """Each lane takes a batch of groupings. Its buckets are cells that follow the factors."""
        length = len(factors)
        cells = self._limbs.of([*factors, start])
        empty_bucket = cells[-1].copy()
        remaining = batches(counts, length)
        while lanes := list(islice(remaining, _LANES)):
            buckets = [assign_buckets(batch, groups, counts) for batch in lanes]
            edges = length + np.cumsum([0, *(bucket.size for bucket in buckets)])
            first_buckets = edges[:-1]
            cells = self._at_least(int(edges[-1]), cells)
            cells[length:] = empty_bucket

            targets = np.column_stack([bucket.numbers for bucket in buckets]) + first_buckets
            self._limbs.update(cells, targets, targets, np.arange(length)[:, None])

            # Neighbouring lanes whose buckets have one shape are folded together.
            shapes = [radices(batch, counts) for batch in lanes]
            for shape, alike in groupby(range(len(lanes)), shapes.__getitem__):
                sums = self._fold(cells, first_buckets[list(alike)], shape)
                yield from self._limbs.values(cells[sums])

    def horner(self, runs: Sequence[Sequence[mpz]], width: int) -> list[mpz]:
        length = max(map(len, runs), default=1)
        padded: list[mpz] = []
        for run in runs:
            padded += run
            padded += [mpz(1)] * (length - len(run))
        highest_first = np.arange(len(padded)).reshape(-1, length)[:, ::-1]
        return self._products(self._limbs.of(padded), highest_first, width)

    def multi_powers(self, start: mpz, runs: Sequence[Sequence[Term[mpz]]]) -> list[mpz]:
        segments = _segments(runs)
        results = [mpz(1)] * len(runs)
        for first in range(0, len(segments), _LANES):
            lanes = segments[first : first + _LANES]
            for segment, value in zip(lanes, self._straus(lanes), strict=True):
                results[segment.run] = self.multiply(results[segment.run], value)
        return results

    def _tabulated(self, base: mpz, places: int, window: int) -> Powers:
        bases = [base]
        while len(bases) < places:  # Each needs the last, so the lanes are no help.
            bases += super().powers(bases[-1:], 1 << window)
        table = self._power_table(self._limbs.of(bases), window)

        def powers(exponents: Sequence[int]) -> list[mpz]:
            return self._products(table.cells, table.starts + _digits(exponents, places, window))

        return powers

    def _products(self, cells: Words, chains: Indices, squarings: int | list[int] = 0) -> list[mpz]:
        return self._limbs.values(self._limbs.products(cells, chains, squarings))

    def _at_least(self, count: int, cells: Words) -> Words:
        if count <= len(cells):
            return cells
        return np.concatenate([cells, self._limbs.empty(count - len(cells))])

    def _power_table(self, bases: Words, window: int) -> _PowerTable:
        """The powers below 2^window of each base."""
        cells = self._limbs.empty(len(bases) << window)
        starts = np.arange(len(bases)) << window
        cells[starts] = self._limbs.one
        cells[starts + 1] = bases
        higher = np.arange(2, 1 << window)[:, None] + starts
        self._limbs.update(cells, higher, higher - 1, starts + 1)
        return _PowerTable(cells, starts)

    def _fold(self, cells: Words, first_buckets: Indices, shape: Sequence[int]) -> Indices:
        """Fold sets of buckets in place, a digit at a time. Gives where the sums end up."""
        buckets = first_buckets[:, None] + np.arange(np.prod(shape))
        sums = []
        for radix in shape:
            by_digit = buckets.reshape(len(first_buckets), radix, -1)
            wanted = by_digit[:, :-1]
            # No sum is wanted of the last digit, so its buckets can gather for the next fold.
            buckets = by_digit[:, -1]
            if buckets.shape[1] > 1:
                self._limbs.update(cells, buckets[None], buckets, *wanted.swapaxes(0, 1))
            sums.append(self._reduce(cells, wanted))
        return np.concatenate(sums, axis=1).ravel()

    def _reduce(self, cells: Words, factors: Indices) -> Indices:
        """Multiply along the last axis, in place and by halves. Gives where the products are."""
        size = factors.shape[-1]
        while half := size // 2:
            kept = factors[..., :half]
            self._limbs.update(cells, kept[None], kept, factors[..., size - half : size])
            size -= half
        return factors[..., 0]

    def _straus(self, segments: Sequence[_Segment]) -> list[mpz]:
        """A chain for each segment. All have one shape: that of the longest terms in any."""
        length = max(len(segment.terms) for segment in segments)
        terms: list[Term[mpz]] = []
        for segment in segments:
            terms += segment.terms
            terms += [_NO_TERM] * (length - len(segment.terms))
        bits = np.array([term.bits for term in terms]).reshape(-1, length).max(axis=0)
        window = best_window(int(bits.mean()))
        places = max(digit_count(int(bits[0]), window), 1)

        table = self._power_table(self._signed_bases(terms, length), window)
        digits = _digits([abs(term.scalar) for term in terms], places, window)
        entries = (table.starts[:, None] + digits).reshape(len(segments), length, places)

        factors = []
        squarings: list[int] = []
        for place in reversed(range(places)):
            # The terms long enough to have a digit here, which are the first so many.
            joining = max(int((bits > place * window).sum()), 1)
            factors.append(entries[:, :joining, place])
            squarings += [window] + [0] * (joining - 1)
        return self._products(table.cells, np.hstack(factors), squarings[1:])

    def _signed_bases(self, terms: Sequence[Term[mpz]], length: int) -> Words:
        """Each ciphertext, or for a negative scalar its inverse. All are inverted either way."""
        bases = self._limbs.of([term.ciphertext for term in terms])
        negative = np.array([[term.scalar < 0] for term in terms])
        return np.where(negative, self._inverses(bases, length), bases)

    def _inverses(self, bases: Words, length: int) -> Words:
        """Invert runs of `length` cells, by one inversion of each run's product."""
        cells = np.concatenate([bases, bases, bases])
        # Each of the three copies is indexed by [place in the run, run].
        given, prefix, inverse = np.arange(len(cells)).reshape(3, -1, length).swapaxes(1, 2)
        # prefix[k] = Π given[0..k]
        self._limbs.update(cells, prefix[1:], prefix[:-1], given[1:])
        totals = self._limbs.values(cells[prefix[-1]])
        # inverse[k] = 1 / prefix[k], from the last k down
        cells[inverse[-1]] = self._limbs.of([invert(total, self.square) for total in totals])
        self._limbs.update(cells, inverse[-2::-1], inverse[:0:-1], given[:0:-1])
        # inverse[k] = prefix[k − 1] / prefix[k] = 1 / given[k]
        self._limbs.update(cells, inverse[1:], inverse[1:], prefix[:-1])
        return cells[2 * len(bases) :]


def _segments(runs: Sequence[Sequence[Term[mpz]]]) -> list[_Segment]:
    """In order of length, so that those which run side by side need little padding."""
    segments = []
    for number, run in enumerate(runs):
        for first in range(0, len(run), _SEGMENT):
            terms = sorted(run[first : first + _SEGMENT], key=lambda term: -term.bits)
            segments.append(_Segment(number, terms))
    return sorted(segments, key=lambda segment: len(segment.terms))


def _digits(exponents: Sequence[int], count: int, window: int) -> Indices:
    """The lowest `count` digits of each exponent, lowest first.

    A digit has at most 16 bits, so it lies within the three bytes from where it starts.
    """
    size = digit_count(count * window, 8) + 2
    data = b"".join([int(exponent).to_bytes(size, "little") for exponent in exponents])
    octets = np.frombuffer(data, np.uint8).reshape(-1, size).astype(np.int64)
    first, shift = np.divmod(np.arange(count) * window, 8)
    three_bytes = octets[:, first] | (octets[:, first + 1] << 8) | (octets[:, first + 2] << 16)
    return np.asarray((three_bytes >> shift) & ((1 << window) - 1))
