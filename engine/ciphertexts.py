"""The two interfaces to a backend, as they show in a field: single numbers, and whole vectors.

A backend has one or both. What sends, reads or simulates a field need not know which it meets.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from blindchi.backends import DotProducts, Packed, PublicKey, Randomness, SecretKey, SharedSums

Operation = SharedSums | DotProducts


class SingleNumbers(NamedTuple):
    """A ciphertext for each entry."""

    entries: int
    size: int
    """The bytes in each ciphertext."""

    def encode(self, key: PublicKey[Any], ciphertexts: Iterable[Any]) -> Iterable[bytes]:
        return map(key.encode, ciphertexts)

    def decode(self, key: PublicKey[Any], encoded: Sequence[bytes]) -> Iterable[Any]:
        return key.decode_many(encoded)

    def open(self, secret: SecretKey[Any], ciphertexts: Sequence[Any]) -> Iterable[int]:
        return map(secret.decrypt, ciphertexts)

    def made_up(
        self, secret: SecretKey[Any], plaintexts: Sequence[int], randomness: Randomness
    ) -> Iterable[Any] | None:
        """For a simulator: as the sender's would be, if they held these."""
        return secret.public.encrypt_many(plaintexts, randomness)


class Vectors(NamedTuple):
    """What a backend asks or answers in its own way. If that is `Packed`, these are plain bytes."""

    operation: Operation
    is_asked: bool
    usual_size: int

    @property
    def entries(self) -> int:
        return self.operation.asked if self.is_asked else self.operation.answered

    @property
    def packed(self) -> Packed | None:
        return self.operation if isinstance(self.operation, Packed) else None

    @property
    def size(self) -> int:
        if packed := self.packed:
            return packed.ask_size if self.is_asked else packed.answer_size
        return self.usual_size

    def encode(self, key: PublicKey[Any], ciphertexts: Iterable[Any]) -> Iterable[bytes]:
        return ciphertexts if self.packed else map(key.encode, ciphertexts)

    def decode(self, key: PublicKey[Any], encoded: Sequence[bytes]) -> Iterable[Any]:
        return encoded if self.packed else key.decode_many(encoded)  # Its steps validate bytes.

    def open(self, secret: SecretKey[Any], ciphertexts: Sequence[Any]) -> Iterable[int]:
        return self.operation.open(secret, ciphertexts)

    def made_up(
        self, secret: SecretKey[Any], plaintexts: Sequence[int], randomness: Randomness
    ) -> Iterable[Any] | None:
        """None if the operation does not say how."""
        if self.is_asked:
            return self.operation.ask(secret, [0] * len(plaintexts), randomness)
        return self.packed.simulate(secret, plaintexts, randomness) if self.packed else None
