"""Paillier through python-paillier.

Its high-level calls stop at N/3, draw their own randomness, validate nothing and take only
Python's own integers. So this uses its raw calls and encoded scalars, with our keys and draws.
"""

from collections.abc import Sequence

from gmpy2 import mpz

from blindchi.backends.arithmetic.primes import random_primes
from blindchi.backends.interface import Integer, SecretKey, integer
from blindchi.backends.sampling.sources import Randomness
from blindchi.backends.schemes.composite_modulus import UnitsBackend, UnitsKey


class PhePublicKey(UnitsKey):
    def __init__(self, n: int) -> None:
        import phe

        super().__init__([n], power=2)
        self.modulus = n
        self.key = phe.PaillierPublicKey(n)
        self._encrypted = phe.EncryptedNumber
        self._encoded = phe.EncodedNumber

    def raw_encrypt(self, plaintext: int, randomness: Randomness) -> mpz:
        return mpz(self.key.raw_encrypt(plaintext, r_value=randomness.unit(self.key.n)))

    def raw_scale(self, ciphertext: mpz, scalar: int) -> mpz:
        factor = self._encoded(self.key, scalar, 0)  # With the exponent 0, it is an integer.
        product = self._encrypted(self.key, int(ciphertext)) * factor
        return mpz(product.ciphertext(be_secure=False))

    def add(self, left: mpz, right: mpz) -> mpz:
        total = self._encrypted(self.key, int(left)) + self._encrypted(self.key, int(right))
        return mpz(total.ciphertext(be_secure=False))

    def add_plain(self, ciphertext: mpz, plaintext: Integer) -> mpz:
        bare = self.key.raw_encrypt(integer(plaintext) % self.key.n, r_value=1)
        return self.add(ciphertext, mpz(bare))


class PheSecretKey(SecretKey[mpz]):
    def __init__(self, p: int, q: int) -> None:
        import phe

        public = PhePublicKey(p * q)
        self.public = public
        self._key = phe.PaillierPrivateKey(public.key, p, q)

    def decrypt(self, ciphertext: mpz) -> int:
        return self._key.raw_decrypt(int(ciphertext))


class Phe(UnitsBackend):
    name = "phe"
    summary = "Paillier by python-paillier"
    requires = "phe"
    power = 2

    def generate(self, randomness: Randomness) -> PheSecretKey:
        p, q = random_primes(self.key_bits, randomness)
        return PheSecretKey(p.value, q.value)

    def public_key(self, numbers: Sequence[int]) -> PhePublicKey:
        return PhePublicKey(*numbers)
