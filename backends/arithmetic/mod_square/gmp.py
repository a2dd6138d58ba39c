"""Batches of products and powers mod n², on gmpy2. `simd` gives the same results faster."""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce

from gmpy2 import invert, mpz, powmod

from blindchi.backends.arithmetic.bucket_sums import Groups, shared_sums
from blindchi.backends.arithmetic.terms import Term

Powers = Callable[[Sequence[int]], list[mpz]]

_TABLE_BYTES = 48 << 20
_FIXED_BASE_WINDOWS = range(1, 13)
_ONE_OFF_WINDOWS = range(1, 7)


class ModSquare:
    """Arithmetic mod n². A window is a digit's width, when an exponent is read in digits."""

    def __init__(self, n: int) -> None:
        self.n = mpz(n)
        self.square = mpz(n * n)
        self._corrections: dict[tuple[mpz, int], mpz] = {}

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
            return (count + (1 << window)) * digit_count(bits, window)

        def table_bytes(window: int) -> int:
            entries = digit_count(bits, window) << window
            return entries * (self.square.bit_length() // 8)

        fitting = [window for window in _FIXED_BASE_WINDOWS if table_bytes(window) <= _TABLE_BYTES]
        window = min(fitting, key=products, default=1)
        if products(window) >= count * bits:  # Too few powers to repay a table.
            return lambda exponents: [powmod(base, exponent, self.square) for exponent in exponents]
        return self._tabulated(base, digit_count(bits, window), window)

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
        squarings = max((term.bits for term in terms), default=0)
        # For each bit position, the (factor, wanted) pairs that join the chain there. They are
        # plain tuples because there is one for every digit of every scalar.
        due: list[list[tuple[mpz, bool]]] = [[] for _ in range(squarings)]
        for scalar, ciphertext, bits in terms:
            window = best_window(bits)
            inverse = invert(ciphertext, self.square)  # Whatever the sign.
            table = self._digit_powers(inverse if scalar < 0 else ciphertext, window)
            magnitude = abs(scalar)
            digit_mask = (1 << window) - 1
            for position in range(0, bits, window):
                digit = (magnitude >> position) & digit_mask
                due[position].append((table[digit], digit != 0))
        result = start
        for factors in reversed(due):
            result = self.multiply(result, result)
            for factor, wanted in factors:
                product = self.multiply(result, factor)  # Wanted or not.
                result = product if wanted else result
        return self.multiply(result, self._correction(start, squarings))

    def _digit_powers(self, base: mpz, window: int) -> list[mpz]:
        """base^digit for each digit. That of 0 is a full-size stand-in, and not 1."""
        table = [base, base]
        while len(table) < 1 << window:
            table.append(self.multiply(table[-1], base))
        return table

    def _correction(self, start: mpz, squarings: int) -> mpz:
        """The factor that cancels `start` after so many squarings."""
        if (start, squarings) not in self._corrections:
            self._corrections[start, squarings] = powmod(start, -(1 << squarings), self.square)
        return self._corrections[start, squarings]

    def _tabulated(self, base: mpz, places: int, window: int) -> Powers:
        """For exponents of `places` digits. The table has a row for each place."""
        square = self.square
        digit_mask = (1 << window) - 1
        table = []
        for _ in range(places):
            row = [mpz(1)]
            for _ in range(1 << window):
                row.append(row[-1] * base % square)
            base = row.pop()  # base^(2^window), which the next row is made from.
            table.append(row)

        def power(exponent: int) -> mpz:
            result = mpz(1)
            for row in table:
                result = result * row[exponent & digit_mask] % square
                exponent >>= window
            return result

        return lambda exponents: [*map(power, exponents)]


def digit_count(bits: int, window: int) -> int:
    return -(-bits // window)


def best_window(bits: int) -> int:
    """For one power of one base: its table and its digits together cost least."""
    return min(_ONE_OFF_WINDOWS, key=lambda window: (1 << window) + digit_count(bits, window))
