"""What the schemes over an RSA-like modulus share: ciphertexts are units mod a power of N."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar

from gmpy2 import gcd, invert, mpz

from blindchi.backends._errors import InvalidCiphertextError, InvalidKeyError
from blindchi.backends.arithmetic.primes import check_modulus
from blindchi.backends.interface import Backend, Offers, PublicKey


class UnitsKey(PublicKey[mpz]):
    """`numbers` is the whole public key: N, then any generators."""

    def __init__(self, numbers: Sequence[int], power: int) -> None:
        self.n, self.ring = mpz(numbers[0]), mpz(numbers[0] ** power)
        self._numbers, self._size = numbers, -(-self.n.bit_length() // 8)
        self._width = power * self._size

    def negate(self, ciphertext: mpz) -> mpz:
        return invert(ciphertext, self.ring)

    def encode(self, ciphertext: mpz) -> bytes:
        return ciphertext.to_bytes(self._width, "big")

    def decode(self, data: bytes) -> mpz:
        return next(self.decode_many([data]))

    def decode_many(self, encoded: Sequence[bytes]) -> Iterator[mpz]:
        # All are units if their product is, which takes one gcd.
        values, product = [mpz.from_bytes(data, "big") for data in encoded], mpz(1)
        for data, value in zip(encoded, values, strict=True):
            fits = len(data) == self._width and value < self.ring
            product = value % self.n * product % self.n if fits else mpz(0)
        if gcd(product, self.n) != 1:
            raise InvalidCiphertextError("a ciphertext is not a unit of the agreed width")
        return iter(values)

    def encode_key(self) -> bytes:
        return b"".join(number.to_bytes(self._size) for number in self._numbers)


class UnitsBackend(Backend[mpz]):
    """By default the plaintext modulus is N."""

    power: ClassVar[int]
    generators: ClassVar[int] = 0

    @abstractmethod
    def public_key(self, numbers: Sequence[int]) -> UnitsKey:
        """The key with this N and these generators."""

    @property
    def offers(self) -> Offers:
        return Offers(plaintext_bits=self.key_bits - 1, public_modulus=True, withstands_oracle=True)

    @property
    def key_size(self) -> int:
        return (1 + self.generators) * self._size

    @property
    def ciphertext_size(self) -> int:
        return self.power * self._size

    def decode_key(self, data: bytes) -> UnitsKey:
        if len(data) != self.key_size:
            raise InvalidKeyError(f"the key has {len(data)} bytes, not {self.key_size}")
        starts = range(0, len(data), self._size)
        n, *generators = (int.from_bytes(data[start : start + self._size]) for start in starts)
        check_modulus(n, self.key_bits)
        if not all(1 < g < n - 1 and gcd(g, n) == 1 for g in generators):
            raise InvalidKeyError("a generator in the key is ±1, or is not a unit")
        return self.public_key([n, *generators])

    @property
    def _size(self) -> int:
        return -(-self.key_bits // 8)
