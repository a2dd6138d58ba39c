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
from blindchi.backends.arithmetic.mod_square import dispatch
from blindchi.backends.arithmetic.mod_square.gmp import Powers
from blindchi.backends.arithmetic.primes import Prime, random_primes
from blindchi.backends.arithmetic.terms import Term
from blindchi.backends.interface import Integer, SecretKey, integer
from blindchi.backends.sampling.sources import Randomness
from blindchi.backends.schemes.composite_modulus import UnitsBackend, UnitsKey


class PaillierPublicKey(UnitsKey):
    def __init__(self, n: int) -> None:
        super().__init__([n], power=2)
        self.modulus = n
        self._mod_square = dispatch.mod_square(n, n.bit_length())

    def __reduce__(self) -> tuple[Callable[..., object], tuple[object, ...]]:
        return _public_in_worker, (self.modulus,)

    def raw_encrypt(self, plaintext: int, randomness: Randomness) -> mpz:
        r = randomness.unit(int(self.n))
        return self.add_plain(powmod(r, self.n, self.ciphertext_modulus), plaintext)

    def raw_scale(self, ciphertext: mpz, scalar: int) -> mpz:
        return powmod(ciphertext, scalar, self.ciphertext_modulus)

    def add(self, left: mpz, right: mpz) -> mpz:
        return left * right % self.ciphertext_modulus

    def add_plain(self, ciphertext: mpz, plaintext: Integer) -> mpz:
        # c·(1 + mN). The extra N changes nothing, and keeps a small plaintext from being quicker.
        n = self.n
        m = integer(plaintext) % n + n
        return (ciphertext + ((ciphertext % n) * m % n) * n) % self.ciphertext_modulus

    def encrypt_many(self, plaintexts: Sequence[Integer], randomness: Randomness) -> Iterator[mpz]:
        return map(self.add_plain, self._randomisers(len(plaintexts), randomness), plaintexts)

    def refresh_many(self, ciphertexts: Sequence[mpz], randomness: Randomness) -> Iterator[mpz]:
        return map(self.add, ciphertexts, self._randomisers(len(ciphertexts), randomness))

    def sum_by_group(
        self, ciphertexts: Sequence[mpz], groups: Groups, counts: Sequence[int]
    ) -> Iterator[mpz]:
        return self._mod_square.sums(self._zero, ciphertexts, groups, counts)

    def pack(self, runs: Sequence[Sequence[mpz]], width: int) -> Iterator[mpz]:
        return iter(self._mod_square.horner(runs, width))

    def combine(self, runs: Sequence[Sequence[Term[mpz]]]) -> Iterator[mpz]:
        return iter(self._mod_square.multi_powers(self._zero, runs))

    def _randomisers(self, count: int, randomness: Randomness) -> list[mpz]:
        n = int(self.n)
        return self._mod_square.powers([mpz(randomness.unit(n)) for _ in range(count)], n)


class _Factor:
    """The owner's arithmetic mod p², for one prime p of N. The other prime is q."""

    def __init__(self, prime: Prime, q: int) -> None:
        p = prime.value
        self.prime = prime
        self.order = p - 1
        self.mod_square = dispatch.mod_square(p, (p * q).bit_length())
        self._generator = powmod(prime.primitive_root(), p, self.mod_square.square)
        self._minus_q_inverse = invert(-q, p)
        self._table_lock = threading.Lock()
        self._table_sized_for = 0
        self._powers: Powers

    def randomisers(self, exponents: Sequence[int], expected: int) -> list[mpz]:
        """The generator's powers, from a table that suits `expected` of them in all."""
        with self._table_lock:
            if expected > 2 * self._table_sized_for:
                bits = self.order.bit_length()
                self._powers = self.mod_square.powers_of(self._generator, bits, expected)
                self._table_sized_for = expected
        return self._powers(exponents)

    def decrypt(self, ciphertexts: Sequence[mpz]) -> list[mpz]:
        """The plaintexts mod p, since c^(p − 1) = 1 + m(p − 1)N = 1 − mqp mod p²."""
        p = self.mod_square.n
        square = self.mod_square.square
        powers = self.mod_square.powers([c % square for c in ciphertexts], self.order)
        return [((power - 1) // p) * self._minus_q_inverse % p for power in powers]


class _Crt:
    """The Chinese remainder theorem for two coprime moduli, by Garner's formula."""

    def __init__(self, first: mpz, second: mpz) -> None:
        self._moduli = first, second
        self._first_inverse = invert(first, second)

    def join(self, mod_first: Sequence[mpz], mod_second: Sequence[mpz]) -> Iterator[mpz]:
        first, second = self._moduli
        for a, b in zip(mod_first, mod_second, strict=True):
            yield a + ((b - a) * self._first_inverse % second) * first


class PaillierSecretKey(SecretKey[mpz]):
    def __init__(self, p: Prime, q: Prime) -> None:
        self.public = PaillierPublicKey(p.value * q.value)
        self._p, self._q = _Factor(p, q.value), _Factor(q, p.value)
        self._plaintext_crt = _Crt(self._p.mod_square.n, self._q.mod_square.n)
        self._ciphertext_crt = _Crt(self._p.mod_square.square, self._q.mod_square.square)
        self._expected = 1
        self.factors = int(p.value), int(q.value)

    def __reduce__(self) -> tuple[Callable[..., object], tuple[object, ...], object]:
        return _secret_in_worker, (self._p.prime, self._q.prime), {"_expected": self._expected}

    def decrypt(self, ciphertext: mpz) -> int:
        return next(self.decrypt_many([ciphertext]))

    def decrypt_many(self, ciphertexts: Sequence[mpz]) -> Iterator[int]:
        at_p, at_q = self._p.decrypt(ciphertexts), self._q.decrypt(ciphertexts)
        return map(int, self._plaintext_crt.join(at_p, at_q))

    def expect(self, encryptions: int) -> None:
        self._expected = max(self._expected, encryptions)

    def encrypt_many(self, plaintexts: Sequence[Integer], randomness: Randomness) -> Iterator[mpz]:
        p, q = self._p, self._q
        self.expect(len(plaintexts))
        # Each plaintext draws for p and then for q, so the tape is the same for any chunk size.
        exponents = [randomness.below(factor.order) for _ in plaintexts for factor in (p, q)]
        at_p = p.randomisers(exponents[::2], self._expected)
        at_q = q.randomisers(exponents[1::2], self._expected)
        yield from map(self.public.add_plain, self._ciphertext_crt.join(at_p, at_q), plaintexts)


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
        # A kernel releases the interpreter lock, and gmpy2 holds it.
        return "processes" if dispatch.chosen(self.key_bits) == "gmpy2" else "threads"

    def generate(self, randomness: Randomness) -> PaillierSecretKey:
        return PaillierSecretKey(*random_primes(self.key_bits, randomness))

    def public_key(self, numbers: Sequence[int]) -> PaillierPublicKey:
        return PaillierPublicKey(*numbers)
