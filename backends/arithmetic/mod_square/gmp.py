"""Batches of products and powers mod n², on gmpy2. `_vector` gives the same results faster."""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce

from gmpy2 import invert, mpz, powmod

from blindchi.backends.arithmetic.bucket_sums import Groups, shared_sums
from blindchi.backends.interface import Term

Powers = Callable[[Sequence[int]], list[mpz]]

_TABLE_BYTES = 48 << 20


class ModSquare:
    def __init__(self, n: int) -> None:
        self.n, self.square = mpz(n), mpz(n * n)
        self._starts: dict[tuple[mpz, int], mpz] = {}

    def multiply(self, left: mpz, right: mpz) -> mpz:
        return left * right % self.square

    def powers(self, bases: Sequence[mpz], exponent: int) -> list[mpz]:
        return [powmod(base, exponent, self.square) for base in bases]

    def powers_of(self, base: mpz, bits: int, count: int) -> Powers:
        """Prepare for about `count` powers of one base, with exponents below 2^bits.

        A table of base^(digit · 2^(window·k)) makes each cost one product a digit. Which entries
        are read depends on the exponent, and shows through the processor's cache.
        """

        def products(window: int) -> int:
            return (count + (1 << window)) * digits(bits, window)

        entry = self.square.bit_length() // 8
        fitting = [w for w in range(1, 13) if (digits(bits, w) << w) * entry <= _TABLE_BYTES]
        window = min(fitting or [1], key=products)
        if products(window) >= count * bits:
            return lambda exponents: [powmod(base, a, self.square) for a in exponents]
        return self._tabulated(base, digits(bits, window), window)

    def sums(
        self, start: mpz, factors: Sequence[mpz], groups: Groups, counts: Sequence[int]
    ) -> Iterator[mpz]:
        """The products of `factors` by group, as `shared_sums` makes them."""
        return shared_sums(self.multiply, start, factors, groups, counts)

    def horner(self, runs: Sequence[Sequence[mpz]], width: int) -> list[mpz]:
        """For each run, Π run[k]^(2^(k·width))."""

        def step(high: mpz, low: mpz) -> mpz:
            return self.multiply(powmod(high, 1 << width, self.square), low)

        return [reduce(step, reversed(run)) for run in runs]

    def multi_powers(self, start: mpz, runs: Sequence[Sequence[Term[mpz]]]) -> list[mpz]:
        """For each run, Π ciphertext^scalar, with one chain of squarings (Straus's method).

        The work follows each term's public `bits`, not its scalar: every base is inverted, and a
        zero digit costs a product that is thrown away. Starting from 1 would be faster for short
        scalars, and show it, so the chain starts from a full-size value that is divided out again.
        """
        return [self._multi_power(start, run) for run in runs]

    def _multi_power(self, start: mpz, terms: Sequence[Term[mpz]]) -> mpz:
        top = max((term.bits for term in terms), default=0)
        factors: list[list[tuple[mpz, bool]]] = [[] for _ in range(top)]
        for scalar, ciphertext, bits in terms:
            window = best_window(bits)
            base = (ciphertext, invert(ciphertext, self.square))[scalar < 0]
            table = [base, base]
            while len(table) < 1 << window:
                table.append(self.multiply(table[-1], base))
            for position in range(0, bits, window):
                digit = abs(scalar) >> position & (1 << window) - 1
                factors[position].append((table[digit], digit != 0))
        result = start
        for due in reversed(factors):
            result = self.multiply(result, result)
            for factor, wanted in due:
                result = (result, self.multiply(result, factor))[wanted]
        if (start, top) not in self._starts:
            self._starts[start, top] = powmod(start, -(1 << top), self.square)
        return self.multiply(result, self._starts[start, top])

    def _tabulated(self, base: mpz, rows: int, window: int) -> Powers:
        table, square, mask = [], self.square, (1 << window) - 1
        for _ in range(rows):
            row = [mpz(1)]
            for _ in range(1 << window):
                row.append(row[-1] * base % square)
            base = row.pop()
            table.append(row)

        def power(exponent: int) -> mpz:
            result = mpz(1)
            for row in table:
                result = result * row[exponent & mask] % square
                exponent >>= window
            return result

        return lambda exponents: [*map(power, exponents)]


def digits(bits: int, window: int) -> int:
    return -(-bits // window)


def best_window(bits: int) -> int:
    """For one power of one base: its table and its digits together cost least."""
    return min(range(1, 7), key=lambda window: (1 << window) + digits(bits, window))
