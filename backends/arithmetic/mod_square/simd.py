"""The batches of `_ring`, on the C kernel. Each is laid out as chains of products side by side.

The number and the shapes of the chains follow from public sizes alone. Secrets choose only which
cells a chain reads and writes.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby, islice

import numpy as np
from gmpy2 import invert, mpz

from blindchi.backends.arithmetic.bucket_sums import Groups, batches, bucket_numbers
from blindchi.backends.arithmetic.mod_square.gmp import ModSquare, Powers, best_window, digits
from blindchi.backends.arithmetic.mod_square.limbs import Indices, Kernel, LimbArrays, Words
from blindchi.backends.interface import Term

_LANES = 8
_SEGMENT = 64
"""The most terms that share a chain of squarings. It bounds the memory of their tables."""


class SimdModSquare(ModSquare):
    def __init__(self, n: int, kernel: Kernel) -> None:
        super().__init__(n)
        self._cells = LimbArrays(self.n, kernel)

    def powers(self, bases: Sequence[mpz], exponent: int) -> list[mpz]:
        bits = max(exponent.bit_length(), 1)
        window = best_window(bits)
        table, rows = self._table(self._cells.of(bases), window)
        [places] = _digits([exponent], digits(bits, window), window)
        return self._cells.values(self._cells.products(table, rows[:, None] + places[::-1], window))

    def sums(
        self, start: mpz, factors: Sequence[mpz], groups: Groups, counts: Sequence[int]
    ) -> Iterator[mpz]:
        cells, remaining = self._cells.of([*factors, start]), batches(counts, len(factors))
        empty_bucket = cells[-1].copy()
        while some := list(islice(remaining, _LANES)):
            numbers, sizes = zip(*(bucket_numbers(b, groups, counts) for b in some), strict=True)
            firsts = len(factors) + np.cumsum([0, *sizes[:-1]])
            if (lacking := len(factors) + sum(sizes) - len(cells)) > 0:
                cells = np.concatenate([cells, self._cells.empty(lacking)])
            cells[len(factors) :] = empty_bucket
            buckets = np.column_stack(numbers) + firsts
            self._cells.update(cells, buckets, buckets, np.arange(len(factors))[:, None])
            radices = [[counts[q] + 1 for q in batch] for batch in some]
            for radix, same in groupby(range(len(some)), radices.__getitem__):
                yield from self._cells.values(cells[self._fold(cells, firsts[[*same]], radix)])

    def horner(self, runs: Sequence[Sequence[mpz]], width: int) -> list[mpz]:
        length = max(map(len, runs), default=1)
        padded = [value for run in runs for value in [*run, *[mpz(1)] * (length - len(run))]]
        factors = np.arange(len(padded)).reshape(-1, length)[:, ::-1]
        return self._cells.values(self._cells.products(self._cells.of(padded), factors, width))

    def multi_powers(self, start: mpz, runs: Sequence[Sequence[Term[mpz]]]) -> list[mpz]:
        segments = [
            (k, sorted(run[first : first + _SEGMENT], key=lambda term: -term.bits))
            for k, run in enumerate(runs)
            for first in range(0, len(run), _SEGMENT)
        ]
        segments.sort(key=lambda segment: len(segment[1]))
        results = [mpz(1)] * len(runs)
        for first in range(0, len(segments), _LANES):
            owners, some = zip(*segments[first : first + _LANES], strict=True)
            for k, value in zip(owners, self._straus(some), strict=True):
                results[k] = self.multiply(results[k], value)
        return results

    def _tabulated(self, base: mpz, rows: int, window: int) -> Powers:
        bases = [base]
        while len(bases) < rows:
            bases += super().powers(bases[-1:], 1 << window)
        table, firsts = self._table(self._cells.of(bases), window)
        return lambda exponents: self._cells.values(
            self._cells.products(table, firsts + _digits(exponents, rows, window))
        )

    def _table(self, bases: Words, window: int) -> tuple[Words, Indices]:
        """The powers below 2^window of each base, and where each base's begin."""
        table, rows = self._cells.empty(len(bases) << window), np.arange(len(bases)) << window
        table[rows], table[rows + 1] = self._cells.one, bases
        later = np.arange(2, 1 << window)[:, None] + rows
        self._cells.update(table, later, later - 1, rows + 1)
        return table, rows

    def _fold(self, cells: Words, firsts: Indices, radices: Sequence[int]) -> Indices:
        """Fold sets of buckets in place, a digit at a time. Gives where the sums end up."""
        buckets, sums = firsts[:, None] + np.arange(np.prod(radices)), []
        for radix in radices:
            parts = buckets.reshape(len(firsts), radix, -1)
            parts, buckets = parts[:, :-1], parts[:, -1]
            if (size := buckets.shape[1]) > 1:
                self._cells.update(cells, buckets[None], buckets, *parts.swapaxes(0, 1))
            while half := size // 2:
                kept = parts[..., :half]
                self._cells.update(cells, kept[None], kept, parts[..., size - half : size])
                size -= half
            sums.append(parts[..., 0])
        return np.concatenate(sums, axis=1).ravel()

    def _straus(self, segments: Sequence[Sequence[Term[mpz]]]) -> list[mpz]:
        """A chain for each segment, whose terms must come longest first."""
        length, filler = max(map(len, segments)), Term(0, mpz(1), 0)
        terms = [t for terms in segments for t in [*terms, *[filler] * (length - len(terms))]]
        bits = np.array([term.bits for term in terms]).reshape(-1, length).max(axis=0)
        window = best_window(int(bits.mean()))
        places = max(digits(int(bits[0]), window), 1)

        bases = self._cells.of([term.ciphertext for term in terms])
        negative = np.array([[term.scalar < 0] for term in terms])
        table, rows = self._table(np.where(negative, self._inverses(bases, length), bases), window)
        entries = rows[:, None] + _digits([abs(term.scalar) for term in terms], places, window)
        entries = entries.reshape(len(segments), length, places)
        due = [max(int((bits > place * window).sum()), 1) for place in range(places)]
        factors = np.hstack([entries[:, : due[place], place] for place in reversed(range(places))])
        squarings = [gap for count in reversed(due) for gap in [window, *[0] * (count - 1)]]
        return self._cells.values(self._cells.products(table, factors, squarings[1:]))

    def _inverses(self, bases: Words, length: int) -> Words:
        """Invert runs of `length` cells, by one inversion of each run's product."""
        cells = np.concatenate([bases, bases, bases])
        given, up, down = np.arange(len(cells)).reshape(3, -1, length).swapaxes(1, 2)
        self._cells.update(cells, up[1:], up[:-1], given[1:])  # up[k] = Π given[0..k]
        totals = self._cells.values(cells[up[-1]])
        cells[down[-1]] = self._cells.of([invert(total, self.square) for total in totals])
        self._cells.update(cells, down[-2::-1], down[:0:-1], given[:0:-1])  # down[k] = 1 / up[k]
        self._cells.update(cells, down[1:], down[1:], up[:-1])
        return cells[2 * len(bases) :]


def _digits(exponents: Sequence[int], count: int, window: int) -> Indices:
    """The lowest `count` digits of each exponent, lowest first. A digit has at most 16 bits."""
    size = digits(count * window, 8) + 2
    data = b"".join([int(exponent).to_bytes(size, "little") for exponent in exponents])
    octets = np.frombuffer(data, np.uint8).reshape(-1, size).astype(np.int64)
    first, shift = np.divmod(np.arange(count) * window, 8)
    three = octets[:, first] | octets[:, first + 1] << 8 | octets[:, first + 2] << 16
    return np.asarray(three >> shift & (1 << window) - 1)
