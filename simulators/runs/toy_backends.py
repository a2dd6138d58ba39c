"""Backends for audits alone: one with a key small enough to enumerate, one that reuses its key."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from math import gcd
from typing import Any

import attrs
import gmpy2

from blindchi.backends import (
    Backend,
    DotProducts,
    Offers,
    PublicKey,
    Randomness,
    SecretKey,
    SeededRandomness,
    SharedSums,
)
from blindchi.backends.arithmetic.primes import small_prime
from blindchi.backends.interface import ToyOffers
from blindchi.backends.schemes.paillier import Paillier, PaillierPublicKey, PaillierSecretKey
from blindchi.backends.zero_knowledge import ZeroKnowledge
from blindchi.simulators._errors import AuditError


class TinyPaillier(Paillier):
    """Paillier with the modulus p·q."""

    key_sizes = range(4, 64)

    def __init__(self, p: int, q: int) -> None:
        if not is_paillier_pair(p, q):
            raise AuditError("p and q must be two odd primes, neither dividing the other minus 1")
        super().__init__((p * q).bit_length())
        self._primes = p, q

    @property
    def offers(self) -> Offers:
        stated = attrs.asdict(super().offers, recurse=False)
        stated["factor_bits"] = min(self._primes).bit_length() - 1
        return ToyOffers(**stated)

    def resized(self, key_bits: int) -> Backend[gmpy2.mpz] | None:
        return Paillier().resized(key_bits)

    def generate(self, randomness: Randomness) -> PaillierSecretKey:
        return PaillierSecretKey(*map(small_prime, self._primes))

    def decode_key(self, data: bytes) -> PaillierPublicKey:
        return PaillierPublicKey(int.from_bytes(data))


def is_paillier_pair(p: int, q: int) -> bool:
    primes = p != q and all(k > 2 and gmpy2.is_prime(k) for k in (p, q))
    return primes and gcd(p * q, (p - 1) * (q - 1)) == 1


class FixedKeyBackend(Backend[Any]):
    """Makes its key once. Sampling is far quicker, and equal plaintexts can be seen to repeat."""

    name = summary = "a backend with one key"
    key_sizes = range(1, 1 << 20)

    def __init__(self, inner: Backend[Any], seed: str) -> None:
        super().__init__(inner.key_bits)
        self._inner, self._secret = inner, inner.generate(SeededRandomness(seed))

    @property
    def offers(self) -> Offers:
        return self._inner.offers

    @property
    def key_size(self) -> int:
        return self._inner.key_size

    @property
    def ciphertext_size(self) -> int:
        return self._inner.ciphertext_size

    @property
    def zero_knowledge(self) -> ZeroKnowledge[Any, Any] | None:
        return self._inner.zero_knowledge

    def shared_sums(
        self, rows: int, vectors: int, largest: int, counts: Sequence[int], modulus: int
    ) -> SharedSums:
        return self._inner.shared_sums(rows, vectors, largest, counts, modulus)

    def dot_products(self, runs: Sequence[int], scalar_bits: int, result_bits: int) -> DotProducts:
        return self._inner.dot_products(runs, scalar_bits, result_bits)

    def generate(self, randomness: Randomness) -> SecretKey[Any]:
        return self._secret

    def decode_key(self, data: bytes) -> PublicKey[Any]:
        return self._public

    @cached_property
    def _public(self) -> PublicKey[Any]:
        return self._inner.decode_key(self._secret.public.encode_key())


def with_fixed_keys(backends: Mapping[str, Backend[Any]], seed: str) -> dict[str, Backend[Any]]:
    """The first key follows from the seed alone, and each other from its name too."""
    return {
        name: FixedKeyBackend(backend, f"{seed}/{name}" if number else seed)
        for number, (name, backend) in enumerate(backends.items())
    }
