"""A batch of the group's elements: all that matching and ElGamal ask of its arithmetic."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Self

from blindchi.backends.arithmetic.bucket_sums import Groups

ORDER = 2**252 + 27742317777372353535851937790883648493
SIZE = 32
IDENTITY = bytes(SIZE)
GENERATOR = bytes.fromhex("e2f2ae0a6abc4e71a884a961c500515f58e30b6aa582dd8db6a65945e08d2d76")


class Elements(ABC):
    """Outside a batch, elements are their encodings, one after another. Any int is a scalar."""

    @classmethod
    @abstractmethod
    def decode(cls, data: bytes) -> Self:
        """If one is no encoding, ValueError is raised here, or else by `times`."""

    @classmethod
    @abstractmethod
    def are_encoded(cls, data: bytes) -> bool: ...

    @classmethod
    @abstractmethod
    def from_hashes(cls, digests: bytes) -> Self:
        """From 64 uniform bytes for each."""

    @classmethod
    @abstractmethod
    def multiples(cls, base: bytes, scalars: Sequence[int]) -> Self: ...

    @abstractmethod
    def encode(self) -> bytes: ...

    @abstractmethod
    def take(self, places: Sequence[int]) -> Self: ...

    @abstractmethod
    def __add__(self, other: Self) -> Self: ...

    @abstractmethod
    def __sub__(self, other: Self) -> Self: ...

    @abstractmethod
    def times(self, scalars: int | Sequence[int]) -> Self:
        """By one scalar, or each by its own."""

    @abstractmethod
    def dot(self, scalars: Sequence[int], bits: int) -> Self:
        """Σ scalar·element, as a batch of one. `bits` is public, and |scalar| < 2^bits."""

    def public_dot(self, scalars: Sequence[int]) -> Self:
        """The same, of scalars from 0 up that need not be kept from a watcher."""
        return self.dot(scalars, max(scalars).bit_length())

    @abstractmethod
    def running_sums(self) -> Self:
        """For each, the sum of it and those before it."""

    @abstractmethod
    def sum_by_group(self, start: bytes, groups: Groups, counts: Sequence[int]) -> Self:
        """As `shared_sums`, where each bucket begins as `start`."""


def cut(data: bytes, size: int = SIZE) -> list[bytes]:
    return [data[start : start + size] for start in range(0, len(data), size)]
