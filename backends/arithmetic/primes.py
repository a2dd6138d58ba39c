"""Random primes p for which p − 1 is factored, and the checks a received modulus must pass."""

from functools import cache
from math import isqrt

import attrs
import gmpy2

from blindchi.backends._errors import InvalidKeyError
from blindchi.backends.sampling.sources import Randomness

_COFACTOR_BITS = 24
_SIEVE = gmpy2.primorial(2000)


@attrs.frozen(repr=False)
class Prime:
    """A prime, with the distinct prime factors of the number before it."""

    value: int
    factors: frozenset[int]

    def primitive_root(self) -> int:
        p = self.value
        return next(
            g
            for g in range(1, p)
            if all(gmpy2.powmod(g, (p - 1) // f, p) != 1 for f in self.factors)
        )


def small_prime(value: int) -> Prime:
    """Wrap a toy prime, for which trial division is enough."""
    return Prime(value, _factors(value - 1))


def random_prime(bits: int, randomness: Randomness) -> Prime:
    """Draw p = 2kp′ + 1, with p′ prime and k small."""
    large = 1
    if bits > _COFACTOR_BITS + 2:
        half = 1 << bits - _COFACTOR_BITS - 1
        while not _is_prime(large := (half + randomness.below(half)) | 1):
            pass
    p = prime_between(*half_range(bits), randomness, step=2 * large)
    return Prime(p, _factors((p - 1) // large) | {large} - {1})


def prime_between(low: int, high: int, randomness: Randomness, step: int = 2) -> int:
    """Draw uniformly from the primes with low ≤ p < high that are 1 mod `step`."""
    first, last = -(-(low - 1) // step), (high - 2) // step
    while not _is_prime(p := step * (first + randomness.below(last - first + 1)) + 1):
        pass
    return p


def half_range(bits: int) -> tuple[int, int]:
    """The range of `bits`-bit numbers so large that any two multiply to 2·bits bits."""
    return isqrt(1 << 2 * bits - 1) + 1, 1 << bits


def random_primes(modulus_bits: int, randomness: Randomness) -> tuple[Prime, Prime]:
    """Draw two different primes, independently, whose product has exactly `modulus_bits` bits."""
    p = random_prime(modulus_bits // 2, randomness)
    while (q := random_prime(modulus_bits // 2, randomness)) == p:
        pass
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
    return gmpy2.gcd(candidate, _SIEVE) in (1, candidate) and gmpy2.is_prime(candidate, 32)


def _factors(number: int) -> frozenset[int]:
    found, divisor = set(), 2
    while divisor * divisor <= number:
        if number % divisor:
            divisor += 1
        else:
            found.add(divisor)
            number //= divisor
    return frozenset(found | {number} - {1})
