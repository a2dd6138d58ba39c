"""Proofs that ciphertexts hold what they should, which tell nothing else of them.

A *row* is a few ciphertexts. Its proof shows that each holds 0 or 1, and at most one holds 1.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

from blindchi.backends.sampling.sources import Randomness

Public = TypeVar("Public")
Secret = TypeVar("Secret")


class Opening(NamedTuple):
    """A ciphertext, with all that went into it."""

    ciphertext: Any
    plaintext: int
    randomiser: int

    def __repr__(self) -> str:
        return "<opening>"


class OpenRow(NamedTuple):
    place: int
    openings: Sequence[Opening]


class ProvedRow(NamedTuple):
    place: int
    ciphertexts: Sequence[Any]
    proof: bytes


class ZeroKnowledge(ABC, Generic[Public, Secret]):
    """A proof holds only for its key, its `context` and its row's place.

    The rows of one call are equally long. A row that breaks the rule gets a proof that fails.
    """

    key_proof_size: int

    @abstractmethod
    def row_proof_size(self, length: int) -> int: ...

    @abstractmethod
    def encrypt(
        self, plaintexts: Sequence[int], secret: Secret, randomness: Randomness
    ) -> Iterator[Opening]: ...

    @abstractmethod
    def prove_key(self, secret: Secret, context: bytes, randomness: Randomness) -> bytes:
        """That its owner knows it."""

    @abstractmethod
    def verify_key(self, proof: bytes, key: Public, context: bytes) -> bool: ...

    @abstractmethod
    def prove_rows(
        self,
        rows: Sequence[OpenRow],
        secret: Secret,
        context: bytes,
        randomness: Randomness,
    ) -> Iterator[bytes]: ...

    @abstractmethod
    def verify_rows(self, rows: Sequence[ProvedRow], key: Public, context: bytes) -> bool:
        """Whether all hold."""
