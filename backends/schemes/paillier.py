"""Paillier encryption: Enc(m) = (1 + mN) · r^N mod N², with r a uniform unit mod N.

The key's owner works mod p² and mod q². There the values r^N form a cyclic group of order p − 1
(or q − 1). So a generator's power g^a, with a uniform below the order, is distributed exactly
as r^N is, and a table of g's powers makes it cheap.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Literal

from gmpy2 import invert, mpz, powmod

from blindchi.backends.arithmetic.bucket_sums import Groups
from blindchi.backends.arithmetic.mod_square import dispatch as kernels
from blindchi.backends.arithmetic.mod_square.gmp import Powers
from blindchi.backends.arithmetic.primes import Prime, random_primes
from blindchi.backends.interface import Integer, SecretKey, Term, integer
from blindchi.backends.sampling.sources import Randomness
from blindchi.backends.schemes.composite_modulus import UnitsBackend, UnitsKey


class PaillierPublicKey(UnitsKey):
    def __init__(self, n: int) -> None:
        super().__init__([n], power=2)
        self.modulus = n
        self._ring = kernels.ring_for(n, n.bit_length())

    def __reduce__(self) -> tuple[Callable[..., object], tuple[object, ...]]:
        return _public_in_worker, (self.modulus,)

    def raw_encrypt(self, plaintext: int, randomness: Randomness) -> mpz:
        return self.add_plain(powmod(randomness.unit(int(self.n)), self.n, self.ring), plaintext)

    def raw_scale(self, ciphertext: mpz, scalar: int) -> mpz:
        return powmod(ciphertext, scalar, self.ring)

    def add(self, left: mpz, right: mpz) -> mpz:
        return left * right % self.ring

    def add_plain(self, ciphertext: mpz, plaintext: Integer) -> mpz:
        # c·(1 + mN). The extra N changes nothing, and keeps a small plaintext from being quicker.
        n = self.n
        return (ciphertext + ciphertext % n * (integer(plaintext) % n + n) % n * n) % self.ring

    def encrypt_many(self, plaintexts: Sequence[Integer], randomness: Randomness) -> Iterator[mpz]:
        return map(self.add_plain, self._randomisers(len(plaintexts), randomness), plaintexts)

    def refresh_many(self, ciphertexts: Sequence[mpz], randomness: Randomness) -> Iterator[mpz]:
        return map(self.add, ciphertexts, self._randomisers(len(ciphertexts), randomness))

    def sum_by_group(
        self, ciphertexts: Sequence[mpz], groups: Groups, counts: Sequence[int]
    ) -> Iterator[mpz]:
        return self._ring.sums(self._zero, ciphertexts, groups, counts)

    def pack(self, runs: Sequence[Sequence[mpz]], width: int) -> Iterator[mpz]:
        return iter(self._ring.horner(runs, width))

    def combine(self, runs: Sequence[Sequence[Term[mpz]]]) -> Iterator[mpz]:
        return iter(self._ring.multi_powers(self._zero, runs))

    def _randomisers(self, count: int, randomness: Randomness) -> list[mpz]:
        n = int(self.n)
        return self._ring.powers([mpz(randomness.unit(n)) for _ in range(count)], n)


class _Half:
    """The owner's arithmetic mod p², for one prime p of N."""

    def __init__(self, prime: Prime, other: int) -> None:
        self.prime, self.order = prime, prime.value - 1
        self.ring = kernels.ring_for(prime.value, (prime.value * other).bit_length())
        self._generator = powmod(prime.primitive_root(), prime.value, self.ring.square)
        self._unscale = invert(-other, prime.value)
        self._lock, self._sized_for = threading.Lock(), 0
        self._powers: Powers

    def randomisers(self, exponents: Sequence[int], expected: int) -> list[mpz]:
        with self._lock:
            if expected > 2 * self._sized_for:
                bits = self.order.bit_length()
                self._powers = self.ring.powers_of(self._generator, bits, expected)
                self._sized_for = expected
        return self._powers(exponents)

    def decrypt(self, ciphertexts: Sequence[mpz]) -> list[mpz]:
        # c^(p − 1) = 1 + m(p − 1)N = 1 − mqp mod p².
        p, square = self.ring.n, self.ring.square
        powers = self.ring.powers([c % square for c in ciphertexts], self.order)
        return [(power - 1) // p * self._unscale % p for power in powers]


class PaillierSecretKey(SecretKey[mpz]):
    def __init__(self, p: Prime, q: Prime) -> None:
        self.public = PaillierPublicKey(p.value * q.value)
        self._p, self._q = _Half(p, q.value), _Half(q, p.value)
        self._join = invert(p.value, q.value)
        self._join_squares = invert(p.value**2, q.value**2)
        self._expected = 1

    def __reduce__(self) -> tuple[Callable[..., object], tuple[object, ...], object]:
        return _secret_in_worker, (self._p.prime, self._q.prime), {"_expected": self._expected}

    def decrypt(self, ciphertext: mpz) -> int:
        return next(self.decrypt_many([ciphertext]))

    def decrypt_many(self, ciphertexts: Sequence[mpz]) -> Iterator[int]:
        p, q = self._p.ring.n, self._q.ring.n
        halves = zip(self._p.decrypt(ciphertexts), self._q.decrypt(ciphertexts), strict=True)
        return (int(a + (b - a) * self._join % q * p) for a, b in halves)

    def expect(self, encryptions: int) -> None:
        self._expected = max(self._expected, encryptions)

    def encrypt_many(self, plaintexts: Sequence[Integer], randomness: Randomness) -> Iterator[mpz]:
        p, q = self._p, self._q
        self.expect(len(plaintexts))
        draws = [randomness.below(half.order) for _ in plaintexts for half in (p, q)]
        at_p = p.randomisers(draws[::2], self._expected)
        at_q = q.randomisers(draws[1::2], self._expected)
        for a, b, plaintext in zip(at_p, at_q, plaintexts, strict=True):
            randomiser = a + (b - a) * self._join_squares % q.ring.square * p.ring.square
            yield self.public.add_plain(randomiser, plaintext)


# A key reaches a worker as its numbers alone. The worker keeps the last, and so its tables.


@lru_cache(maxsize=1)
def _public_in_worker(n: int) -> PaillierPublicKey:
    return PaillierPublicKey(n)


@lru_cache(maxsize=1)
def _secret_in_worker(p: Prime, q: Prime) -> PaillierSecretKey:
    return PaillierSecretKey(p, q)


class Paillier(UnitsBackend):
    name = "paillier"
    summary = "Paillier, tuned"
    power = 2

    @property
    def parallelism(self) -> Literal["threads", "processes"]:
        return "processes" if kernels.chosen(self.key_bits) == "gmpy2" else "threads"

    def generate(self, randomness: Randomness) -> PaillierSecretKey:
        return PaillierSecretKey(*random_primes(self.key_bits, randomness))

    def public_key(self, numbers: Sequence[int]) -> PaillierPublicKey:
        return PaillierPublicKey(*numbers)
