"""Paillier encryption on gmpy2: Enc(m) = (1 + mN) · r^N mod N², with r a uniform unit mod N.

The key's owner works mod p² and mod q². There the values r^N form a cyclic group of order p − 1
(or q − 1). So a generator's power g^a, with a uniform below the order, is distributed exactly
as r^N is, and a table of g's powers makes it cheap.
"""

from collections.abc import Iterator, Sequence

from gmpy2 import invert, mpz, powmod

from blindchi.backends._interface import Integer, SecretKey, Term, integer
from blindchi.backends._powers import FixedBase, multi_power
from blindchi.backends._primes import Prime, random_primes
from blindchi.backends._randomness import Randomness
from blindchi.backends._units import UnitsBackend, UnitsKey


class PaillierPublicKey(UnitsKey):
    def __init__(self, n: int) -> None:
        super().__init__([n], power=2)
        self.modulus = n
        self._starts: dict[int, mpz] = {}

    def raw_encrypt(self, plaintext: int, randomness: Randomness) -> mpz:
        return self.add_plain(powmod(randomness.unit(int(self.n)), self.n, self.ring), plaintext)

    def raw_scale(self, ciphertext: mpz, scalar: int) -> mpz:
        return powmod(ciphertext, scalar, self.ring)

    def add(self, left: mpz, right: mpz) -> mpz:
        return left * right % self.ring

    def add_plain(self, ciphertext: mpz, plaintext: Integer) -> mpz:
        return self.add(ciphertext, 1 + integer(plaintext) % self.n * self.n)

    def combine(self, terms: Sequence[Term[mpz]]) -> mpz:
        # Starting from 1 would be faster for short scalars, and show it. So start from a
        # full-size value and divide it out again.
        top = max((term.bits for term in terms), default=0)
        if top not in self._starts:
            self._starts[top] = self.negate(self.raw_scale(self._zero, 1 << top))
        return self.add(multi_power(self.add, self.negate, self._zero, terms), self._starts[top])


class _Half:
    """The owner's arithmetic mod p², for one prime p of N."""

    def __init__(self, prime: Prime, other: int) -> None:
        self.p, self.square = mpz(prime.value), mpz(prime.value**2)
        generator = powmod(prime.primitive_root(), self.p, self.square)
        self.powers = FixedBase(generator, self.square, self.p.bit_length())
        self._unscale = invert(-other, self.p)

    def randomiser(self, randomness: Randomness) -> mpz:
        return self.powers.power(randomness.below(int(self.p) - 1))

    def decrypt(self, ciphertext: mpz) -> mpz:
        # c^(p − 1) = 1 + m(p − 1)N = 1 − mqp mod p².
        return (powmod(ciphertext, self.p - 1, self.square) - 1) // self.p * self._unscale % self.p


class PaillierSecretKey(SecretKey[mpz]):
    def __init__(self, p: Prime, q: Prime) -> None:
        self.public = PaillierPublicKey(p.value * q.value)
        self._p, self._q = _Half(p, q.value), _Half(q, p.value)
        self._join = invert(self._p.p, self._q.p)
        self._join_squares = invert(self._p.square, self._q.square)

    def decrypt(self, ciphertext: mpz) -> int:
        a, b = self._p.decrypt(ciphertext), self._q.decrypt(ciphertext)
        return int(a + (b - a) * self._join % self._q.p * self._p.p)

    def encrypt_many(self, plaintexts: Sequence[Integer], randomness: Randomness) -> Iterator[mpz]:
        p, q = self._p, self._q
        p.powers.expect(len(plaintexts))
        q.powers.expect(len(plaintexts))
        for plaintext in plaintexts:
            a, b = p.randomiser(randomness), q.randomiser(randomness)
            randomiser = a + (b - a) * self._join_squares % q.square * p.square
            yield self.public.add_plain(randomiser, plaintext)


class Paillier(UnitsBackend):
    name = "paillier"
    summary = "Paillier on gmpy2, tuned"
    power = 2

    def generate(self, randomness: Randomness) -> PaillierSecretKey:
        return PaillierSecretKey(*random_primes(self.key_bits, randomness))

    def public_key(self, numbers: Sequence[int]) -> PaillierPublicKey:
        return PaillierPublicKey(*numbers)
