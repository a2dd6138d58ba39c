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
        self.n = mpz(numbers[0])
        self.ciphertext_modulus = mpz(numbers[0] ** power)
        self._numbers = numbers
        self._number_size = -(-self.n.bit_length() // 8)
        self._ciphertext_size = power * self._number_size

    def negate(self, ciphertext: mpz) -> mpz:
        return invert(ciphertext, self.ciphertext_modulus)

    def encode(self, ciphertext: mpz) -> bytes:
        return ciphertext.to_bytes(self._ciphertext_size, "big")

    def decode(self, data: bytes) -> mpz:
        return next(self.decode_many([data]))

    def decode_many(self, encoded: Sequence[bytes]) -> Iterator[mpz]:
        # All are units if their product is, which takes one gcd. A misfit makes the product 0.
        n = self.n
        values = [mpz.from_bytes(data, "big") for data in encoded]
        product = mpz(1)
        for data, value in zip(encoded, values, strict=True):
            fits = len(data) == self._ciphertext_size and value < self.ciphertext_modulus
            product = (value % n) * product % n if fits else mpz(0)
        if gcd(product, n) != 1:
            raise InvalidCiphertextError("a ciphertext is not a unit of the agreed width")
        return iter(values)

    def encode_key(self) -> bytes:
        return b"".join(number.to_bytes(self._number_size) for number in self._numbers)


class UnitsBackend(Backend[mpz]):
    """By default the plaintext modulus is N."""

    power: ClassVar[int]
    """Ciphertexts are mod N^power."""
    generators: ClassVar[int] = 0
    """How many numbers follow N in a public key."""

    @abstractmethod
    def public_key(self, numbers: Sequence[int]) -> UnitsKey:
        """The key with this N and these generators."""

    @property
    def offers(self) -> Offers:
        return Offers(
            plaintext_bits=self.key_bits - 1,
            public_modulus=True,
            withstands_oracle=True,
            factor_bits=self.key_bits // 2 - 1,
        )

    @property
    def key_size(self) -> int:
        return (1 + self.generators) * self._number_size

    @property
    def ciphertext_size(self) -> int:
        return self.power * self._number_size

    def decode_key(self, data: bytes) -> UnitsKey:
        if len(data) != self.key_size:
            raise InvalidKeyError(f"the key has {len(data)} bytes, not {self.key_size}")
        size = self._number_size
        starts = range(0, len(data), size)
        n, *generators = [int.from_bytes(data[start : start + size]) for start in starts]
        check_modulus(n, self.key_bits)
        if not all(1 < g < n - 1 and gcd(g, n) == 1 for g in generators):
            raise InvalidKeyError("a generator in the key is ±1, or is not a unit")
        return self.public_key([n, *generators])

    @property
    def _number_size(self) -> int:
        return -(-self.key_bits // 8)
