"""No encryption at all: a "ciphertext" is its plaintext, mod a public prime."""

from collections.abc import Iterator, Sequence
from functools import cache

from gmpy2 import next_prime

from blindchi.backends._errors import InvalidCiphertextError, InvalidKeyError
from blindchi.backends.interface import MAX_KEY_BITS, Backend, Offers, PublicKey, SecretKey
from blindchi.backends.sampling.sources import Randomness
from blindchi.backends.zero_knowledge import Opening, OpenRow, ProvedRow, ZeroKnowledge


class _PublicKey(PublicKey[int]):
    modulus: int

    def __init__(self, modulus: int) -> None:
        self.modulus = modulus
        self._size = -(-modulus.bit_length() // 8)

    def raw_encrypt(self, plaintext: int, randomness: Randomness) -> int:
        return plaintext

    def raw_scale(self, ciphertext: int, scalar: int) -> int:
        return ciphertext * scalar % self.modulus

    def add(self, left: int, right: int) -> int:
        return (left + right) % self.modulus

    def negate(self, ciphertext: int) -> int:
        return -ciphertext % self.modulus

    def encode(self, ciphertext: int) -> bytes:
        return ciphertext.to_bytes(self._size)

    def decode(self, data: bytes) -> int:
        value = int.from_bytes(data)
        if len(data) != self._size or value >= self.modulus:
            raise InvalidCiphertextError("a ciphertext is not a residue of the agreed width")
        return value

    def encode_key(self) -> bytes:
        return self.encode(self.modulus)


class _SecretKey(SecretKey[int]):
    def __init__(self, public: _PublicKey) -> None:
        self.public = public

    def decrypt(self, ciphertext: int) -> int:
        return ciphertext


class _NoProofs(ZeroKnowledge[PublicKey[int], SecretKey[int]]):
    """The receiver sees for itself."""

    key_proof_size = 0

    def row_proof_size(self, length: int) -> int:
        return 0

    def encrypt(
        self, plaintexts: Sequence[int], secret: SecretKey[int], randomness: Randomness
    ) -> Iterator[Opening]:
        return (Opening(own, own, 0) for own in secret.encrypt_many(plaintexts, randomness))

    def prove_key(self, secret: SecretKey[int], context: bytes, randomness: Randomness) -> bytes:
        return b""

    def verify_key(self, proof: bytes, key: PublicKey[int], context: bytes) -> bool:
        return True

    def prove_rows(
        self,
        rows: Sequence[OpenRow],
        secret: SecretKey[int],
        context: bytes,
        randomness: Randomness,
    ) -> Iterator[bytes]:
        return (b"" for _ in rows)

    def verify_rows(self, rows: Sequence[ProvedRow], key: PublicKey[int], context: bytes) -> bool:
        return all(sum(row.ciphertexts) <= 1 for row in rows)  # No residue is negative.


class Ideal(Backend[int]):
    name = "ideal"
    summary = "no encryption, for tests and teaching"
    key_sizes = range(3, MAX_KEY_BITS + 1)
    weakness = "the ideal backend encrypts nothing"
    zero_knowledge = _NoProofs()

    @property
    def offers(self) -> Offers:
        bits = self.key_bits - 1
        return Offers(
            plaintext_bits=bits, public_modulus=True, withstands_oracle=True, factor_bits=bits
        )

    @property
    def key_size(self) -> int:
        return -(-self.key_bits // 8)

    @property
    def ciphertext_size(self) -> int:
        return self.key_size

    def generate(self, randomness: Randomness) -> SecretKey[int]:
        return _SecretKey(_PublicKey(_first_prime(self.key_bits)))

    def decode_key(self, data: bytes) -> PublicKey[int]:
        key = _PublicKey(_first_prime(self.key_bits))
        if data != key.encode_key():
            raise InvalidKeyError(f"the key is not the first prime of {self.key_bits} bits")
        return key


@cache
def _first_prime(bits: int) -> int:
    return int(next_prime(1 << (bits - 1)))
