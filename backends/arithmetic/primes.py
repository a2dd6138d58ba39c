"""Random primes p for which p − 1 is factored, and the checks a received modulus must pass."""

from functools import cache
from math import isqrt

import attrs
import gmpy2

from blindchi.backends._errors import InvalidKeyError
from blindchi.backends.sampling.sources import Randomness

_COFACTOR_BITS = 24
_SIEVE = gmpy2.primorial(2000)
_MILLER_RABIN_ROUNDS = 32


@attrs.frozen(repr=False)
class Prime:
    """A prime, with the distinct prime factors of the number before it."""

    value: int
    factors: frozenset[int]

    def primitive_root(self) -> int:
        """The least generator of the units."""
        return next(filter(self._generates, range(1, self.value)))

    def _generates(self, g: int) -> bool:
        p = self.value
        return all(gmpy2.powmod(g, (p - 1) // factor, p) != 1 for factor in self.factors)


def small_prime(value: int) -> Prime:
    """Wrap a toy prime, for which trial division is enough."""
    return Prime(value, _factors(value - 1))


def random_prime(bits: int, randomness: Randomness) -> Prime:
    """Draw p = 2kp′ + 1, with p′ prime and k small."""
    if bits <= _COFACTOR_BITS + 2:
        return small_prime(prime_between(*half_range(bits), randomness))
    large_factor = _prime_of_length(bits - _COFACTOR_BITS, randomness)
    p = prime_between(*half_range(bits), randomness, step=2 * large_factor)
    cofactor = (p - 1) // large_factor
    return Prime(p, _factors(cofactor) | {large_factor})


def _prime_of_length(bits: int, randomness: Randomness) -> int:
    top_bit = 1 << (bits - 1)
    while True:
        candidate = (top_bit + randomness.below(top_bit)) | 1
        if _is_prime(candidate):
            return candidate


def prime_between(low: int, high: int, randomness: Randomness, step: int = 2) -> int:
    """Draw uniformly from the primes with low ≤ p < high that are 1 mod `step`."""
    # The candidates are step·k + 1.
    least_k = -(-(low - 1) // step)
    most_k = (high - 2) // step
    while True:
        k = least_k + randomness.below(most_k - least_k + 1)
        candidate = step * k + 1
        if _is_prime(candidate):
            return candidate


def half_range(bits: int) -> tuple[int, int]:
    """The range of `bits`-bit numbers so large that any two multiply to 2·bits bits."""
    return isqrt(1 << (2 * bits - 1)) + 1, 1 << bits


def random_primes(modulus_bits: int, randomness: Randomness) -> tuple[Prime, Prime]:
    """Draw two different primes, independently, whose product has exactly `modulus_bits` bits."""
    p = random_prime(modulus_bits // 2, randomness)
    while True:
        q = random_prime(modulus_bits // 2, randomness)
        if q != p:
            return p, q


def check_modulus(modulus: int, bits: int) -> None:
    """Refuse a modulus that is plainly not a product of large primes. Passing proves no more."""
    if modulus.bit_length() != bits:
        raise InvalidKeyError(f"the key has {modulus.bit_length()} bits, not the agreed {bits}")
    if gmpy2.gcd(modulus, small_primes(bits)) != 1:
        raise InvalidKeyError("the key's modulus has a small factor")
    if gmpy2.is_power(modulus) or gmpy2.is_prime(modulus):
        raise InvalidKeyError("the key's modulus is a prime or a perfect power")


@cache
def small_primes(modulus_bits: int) -> gmpy2.mpz:
    """The product of the primes that count as small beside a modulus."""
    return gmpy2.primorial(1 << min(16, modulus_bits // 4))


def _is_prime(candidate: int) -> bool:
    passes_sieve = gmpy2.gcd(candidate, _SIEVE) in (1, candidate)
    return passes_sieve and gmpy2.is_prime(candidate, _MILLER_RABIN_ROUNDS)


def _factors(number: int) -> frozenset[int]:
    """The distinct prime factors, by trial division."""
    found = set()
    divisor = 2
    while divisor * divisor <= number:
        if number % divisor:
            divisor += 1
        else:
            found.add(divisor)
            number //= divisor
    if number != 1:
        found.add(number)
    return frozenset(found)
