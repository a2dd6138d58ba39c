"""An additively homomorphic scheme: a few abstract operations, and batches built on them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from itertools import accumulate, starmap
from operator import index
from typing import Any, ClassVar, Generic, Literal, NamedTuple, SupportsIndex, TypeVar

import attrs
import numpy as np

from blindchi.backends._errors import KeySizeError
from blindchi.backends.arithmetic.bucket_sums import Groups, shared_sums
from blindchi.backends.arithmetic.terms import Term
from blindchi.backends.sampling.sources import Randomness, SeededRandomness
from blindchi.backends.vectors import DotProducts, SharedSums
from blindchi.backends.zero_knowledge import ZeroKnowledge

C = TypeVar("C")
Integer = SupportsIndex | np.bool_

MAX_KEY_BITS = 8192


def integer(value: Integer) -> int:
    """Take numpy's and gmpy2's integers as Python's, and refuse floats."""
    return int(value) if isinstance(value, np.bool_) else index(value)


class Packing(NamedTuple):
    """The claim of a scheme that has only the operations on vectors, and does them as `Packed`."""

    security: int
    """The answers of one operation are within 2^-security of those that it simulates."""
    assumption: str
    """What that rests on, by name."""


@attrs.frozen(kw_only=True)
class Offers:
    """What a backend can do, known before any key is made."""

    plaintext_bits: int
    """⌊log₂ of the plaintext modulus⌋, or a public lower bound on it."""
    public_modulus: bool
    """Whether the plaintext modulus is public. If it has a small factor, `factor_bits` is 1."""
    decrypt_bits: int | None = None
    """Decryption reaches the plaintexts below 2^decrypt_bits. None means all of them."""
    withstands_oracle: bool = False
    """Whether no way is known to work out the key from decryptions of chosen ciphertexts."""
    factor_bits: int | None = None
    """Every prime factor of the plaintext modulus is at least 2^factor_bits. Without this, an audit
    takes the modulus to have at most four factors of like size."""
    packing: Packing | None = None


class ToyOffers(Offers):
    """Of a key whose factors are small only because it is. It stands in for one that divides."""


def has_inverses(offers: Offers) -> bool:
    """Whether a small number other than 0 is sure to have an inverse mod the plaintext modulus."""
    return offers.factor_bits is None or offers.factor_bits > 1 or isinstance(offers, ToyOffers)


class PublicKey(ABC, Generic[C]):
    """What anyone can do with ciphertexts of type `C`.

    Only `encrypt` and `refresh` draw randomness. All else is a fixed function of its arguments,
    so its result shows the key holder how it was made until it is refreshed.
    """

    modulus: int | None = None
    """The plaintext modulus, if it is public."""

    @abstractmethod
    def raw_encrypt(self, plaintext: int, randomness: Randomness) -> C:
        """Encrypt a plaintext that is not negative, and is below `modulus` if that is public."""

    @abstractmethod
    def raw_scale(self, ciphertext: C, scalar: int) -> C:
        """Multiply the plaintext by a scalar in the same range."""

    @abstractmethod
    def add(self, left: C, right: C) -> C:
        """Add the plaintexts."""

    @abstractmethod
    def negate(self, ciphertext: C) -> C:
        """Negate the plaintext."""

    @abstractmethod
    def encode(self, ciphertext: C) -> bytes:
        """Write exactly `Backend.ciphertext_size` bytes."""

    @abstractmethod
    def decode(self, data: bytes) -> C:
        """Read and validate a ciphertext, or raise InvalidCiphertextError."""

    @abstractmethod
    def encode_key(self) -> bytes:
        """Write this key as exactly `Backend.key_size` bytes."""

    def encrypt(self, plaintext: Integer, randomness: Randomness) -> C:
        """Encrypt any integer."""
        value = integer(plaintext)
        if self.modulus is not None:
            value %= self.modulus
        ciphertext = self.raw_encrypt(abs(value), randomness)
        return self.negate(ciphertext) if value < 0 else ciphertext

    def scale(self, ciphertext: C, scalar: Integer) -> C:
        """Multiply the plaintext by any integer. Negating first keeps the exponent short."""
        value = integer(scalar)
        magnitude = abs(value)
        if self.modulus is not None:
            magnitude %= self.modulus
        base = self.negate(ciphertext) if value < 0 else ciphertext
        return self.raw_scale(base, magnitude)

    def add_plain(self, ciphertext: C, plaintext: Integer) -> C:
        """Add a known integer to the plaintext, without refreshing."""
        return self.add(ciphertext, self.scale(self._one, plaintext))

    def refresh(self, ciphertext: C, randomness: Randomness) -> C:
        """Return a ciphertext distributed as a new encryption of the same plaintext."""
        return self.add(ciphertext, self.raw_encrypt(0, randomness))

    def secret_from(self, multiple: int) -> "SecretKey[C] | None":
        """For audits: the secret key, if a multiple of a secret plaintext modulus gives it away."""
        return None

    # Batches may yield as they go, so that a caller can report progress.

    def decode_many(self, encoded: Sequence[bytes]) -> Iterator[C]:
        """Read and validate each ciphertext."""
        return map(self.decode, encoded)

    def encrypt_many(self, plaintexts: Sequence[Integer], randomness: Randomness) -> Iterator[C]:
        """Encrypt each plaintext."""
        return (self.encrypt(plaintext, randomness) for plaintext in plaintexts)

    def refresh_many(self, ciphertexts: Sequence[C], randomness: Randomness) -> Iterator[C]:
        """Refresh each ciphertext."""
        return (self.refresh(ciphertext, randomness) for ciphertext in ciphertexts)

    def add_many(self, pairs: Sequence[tuple[C, C]]) -> Iterator[C]:
        """Add each pair of ciphertexts."""
        return starmap(self.add, pairs)

    def add_plain_many(self, pairs: Sequence[tuple[C, Integer]]) -> Iterator[C]:
        """Add each integer to its ciphertext."""
        return starmap(self.add_plain, pairs)

    def scale_many(self, pairs: Sequence[tuple[C, Integer]]) -> Iterator[C]:
        """Multiply each ciphertext by its integer."""
        return starmap(self.scale, pairs)

    def sum_by_group(
        self, ciphertexts: Sequence[C], groups: Groups, counts: Sequence[int]
    ) -> Iterator[C]:
        """For each grouping q and each g < counts[q], sum the ciphertexts i with groups[q, i] = g.

        The code counts[q] leaves a ciphertext out. The work does not depend on the codes.
        """
        return shared_sums(self.add, self._zero, ciphertexts, groups, counts)

    def sums_before(self, ciphertexts: Sequence[C]) -> Iterator[C]:
        """For each ciphertext, the sum of those before it."""
        return accumulate(ciphertexts[:-1], self.add, initial=self._zero)

    def pack(self, runs: Sequence[Sequence[C]], width: int) -> Iterator[C]:
        """For each run, compute Σ 2^(k·width) · run[k], by Horner's rule."""
        for run in runs:
            total = run[-1]
            for lower in reversed(run[:-1]):
                total = self.add(self.scale(total, 1 << width), lower)
            yield total

    def combine(self, runs: Sequence[Sequence[Term[C]]]) -> Iterator[C]:
        """For each run of terms, compute Σ scalar · ciphertext."""
        for run in runs:
            scaled = [self.scale(term.ciphertext, term.scalar) for term in run]
            yield reduce(self.add, scaled or [self.scale(self._zero, 0)])

    # Public constants, the same on every machine. They hide nothing and need no secret seed.

    @cached_property
    def _zero(self) -> C:
        return self.raw_encrypt(0, SeededRandomness("zero"))

    @cached_property
    def _one(self) -> C:
        return self.raw_encrypt(1, SeededRandomness("one"))


class SecretKey(ABC, Generic[C]):
    """What only the key's owner can do."""

    public: PublicKey[C]
    factors: Sequence[int] = ()
    """For audits: the primes of a plaintext modulus that has several."""

    @abstractmethod
    def decrypt(self, ciphertext: C) -> int:
        """Return the plaintext as a residue, from 0 up, or raise DecryptionError."""

    def is_zero(self, ciphertext: C) -> bool:
        """Whether the plaintext is 0. Unlike `decrypt`, this must work on every plaintext."""
        return self.decrypt(ciphertext) == 0

    def decrypt_many(self, ciphertexts: Sequence[C]) -> Iterator[int]:
        """Decrypt each ciphertext."""
        return map(self.decrypt, ciphertexts)

    def is_zero_many(self, ciphertexts: Sequence[C]) -> Iterator[bool]:
        """Test each ciphertext."""
        return map(self.is_zero, ciphertexts)

    def expect(self, encryptions: int) -> None:
        """Hear how many encryptions are coming, over several batches, to size any tables."""

    def encrypt_many(self, plaintexts: Sequence[Integer], randomness: Randomness) -> Iterator[C]:
        """As the public key's, in the same distribution. The secret may make it faster."""
        return self.public.encrypt_many(plaintexts, randomness)


class Backend(ABC, Generic[C]):
    """A scheme at one key size."""

    name: ClassVar[str]
    summary: ClassVar[str]
    key_sizes: ClassVar[range] = range(16, MAX_KEY_BITS + 1, 2)
    default_key_bits: ClassVar[int] = 2048
    """Also the least that is fit for real data."""
    requires: ClassVar[str | None] = None
    """An optional package that making or reading a key will import."""

    def __init__(self, key_bits: int | None = None) -> None:
        try:
            self.key_bits = self.default_key_bits if key_bits is None else index(key_bits)
        except TypeError:
            kind = type(key_bits).__name__
            raise KeySizeError(f"key_bits must be a whole number, not {kind}") from None
        if self.key_bits not in self.key_sizes:
            choice = _in_words(self.key_sizes)
            raise KeySizeError(f"{self.name} has no {key_bits}-bit keys: choose {choice}")

    def __repr__(self) -> str:
        return f"<backend {self.name}, {self.key_bits} bits>"

    def resized(self, key_bits: int) -> "Backend[C] | None":
        """The same scheme at another key size, or None if there is no such thing.

        Override it if the constructor takes anything but the key size.
        """
        try:
            other = type(self)(key_bits)
        except (TypeError, KeySizeError):
            return None
        return other if other.key_bits == key_bits else None

    @property
    def weakness(self) -> str | None:
        """Why this backend must not protect real data, if there is a known reason."""
        if self.key_bits < self.default_key_bits:
            return f"{self.key_bits}-bit keys are too short to protect real data"
        return None

    @property
    def parallelism(self) -> Literal["threads", "processes"] | None:
        """What spreads its batches over cores. None keeps them out of every executor.

        Otherwise keys must pickle, and bear use by several threads at once.
        """
        return None

    @property
    def zero_knowledge(self) -> ZeroKnowledge[Any, Any] | None:
        """How a key's owner proves what its ciphertexts hold, if the scheme has a way."""
        return None

    def shared_sums(
        self, rows: int, vectors: int, largest: int, counts: Sequence[int], modulus: int
    ) -> SharedSums:
        """Give a subclass, to do it in the scheme's own way."""
        return SharedSums(rows, vectors, largest, counts, modulus)

    def dot_products(self, runs: Sequence[int], scalar_bits: int, result_bits: int) -> DotProducts:
        """Give a subclass, to do it in the scheme's own way."""
        return DotProducts(runs, scalar_bits, result_bits)

    @property
    @abstractmethod
    def offers(self) -> Offers:
        """What the scheme can do at this key size."""

    @property
    @abstractmethod
    def key_size(self) -> int:
        """The bytes in an encoded public key."""

    @property
    @abstractmethod
    def ciphertext_size(self) -> int:
        """The bytes in an encoded ciphertext."""

    @abstractmethod
    def generate(self, randomness: Randomness) -> SecretKey[C]:
        """Make a key pair."""

    @abstractmethod
    def decode_key(self, data: bytes) -> PublicKey[C]:
        """Read and validate a public key, or raise InvalidKeyError."""


def _in_words(sizes: range) -> str:
    choice = f"from {sizes[0]} to {sizes[-1]}" if len(sizes) > 1 else str(sizes[0])
    return f"{choice}, in steps of {sizes.step}" if sizes.step > 1 else choice
