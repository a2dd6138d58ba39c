"""Modular powers that share their work: many of one base, and one product of many bases."""

from collections.abc import Callable, Sequence

from gmpy2 import mpz, powmod

from blindchi.backends._interface import Term

_TABLE_BYTES = 48 << 20


class FixedBase:
    """Powers of one base, by a table of base^(digit · 2^(window·k)): one product a digit.

    Which entries are read depends on the exponent, and shows through the processor's cache.
    """

    def __init__(self, base: mpz, modulus: mpz, exponent_bits: int) -> None:
        self._base, self._modulus, self._bits = base, modulus, exponent_bits
        self._window = 0
        self._table: list[list[mpz]] = []

    def expect(self, count: int) -> None:
        """Build the table that makes the next `count` powers cheapest, if it pays for itself."""

        def products(window: int) -> int:
            if window == 0:
                return count * self._bits
            entries = 0 if window == self._window else 1 << window
            return (count + entries) * self._digits(window)

        entry = self._modulus.bit_length() // 8
        fitting = [w for w in range(1, 13) if (self._digits(w) << w) * entry <= _TABLE_BYTES]
        window = min([self._window, *fitting], key=products)
        if window != self._window:
            self._window, self._table = window, self._tabulate(window)

    def power(self, exponent: int) -> mpz:
        if not self._table:
            return powmod(self._base, exponent, self._modulus)
        window, modulus, result = self._window, self._modulus, mpz(1)
        mask = (1 << window) - 1
        for row in self._table:
            result = result * row[exponent & mask] % modulus
            exponent >>= window
        return result

    def _digits(self, window: int) -> int:
        return -(-self._bits // window)

    def _tabulate(self, window: int) -> list[list[mpz]]:
        table, base = [], self._base
        for _ in range(self._digits(window)):
            row = [mpz(1)]
            for _ in range(1 << window):
                row.append(row[-1] * base % self._modulus)
            base = row.pop()
            table.append(row)
        return table


def multi_power(
    multiply: Callable[[mpz, mpz], mpz],
    invert: Callable[[mpz], mpz],
    start: mpz,
    terms: Sequence[Term[mpz]],
) -> mpz:
    """Compute start^(2^B) · Π ciphertext^scalar, where B is the largest `bits` (Straus's method).

    All terms share one chain of squarings. The work follows each term's public `bits`, not its
    scalar: every base is inverted, and a zero digit costs a product that is thrown away.
    """
    top = max((term.bits for term in terms), default=0)
    factors: list[list[tuple[mpz, bool]]] = [[] for _ in range(top)]
    for scalar, ciphertext, bits in terms:
        window = min(range(1, 7), key=lambda w: (1 << w) + -(-bits // w))
        base = (ciphertext, invert(ciphertext))[scalar < 0]
        table = [base, base]
        while len(table) < 1 << window:
            table.append(multiply(table[-1], base))
        for position in range(0, bits, window):
            digit = abs(scalar) >> position & (1 << window) - 1
            factors[position].append((table[digit], digit != 0))
    result = start
    for due in reversed(factors):
        result = multiply(result, result)
        for factor, wanted in due:
            result = (result, multiply(result, factor))[wanted]
    return result
