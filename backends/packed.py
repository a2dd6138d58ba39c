"""For a scheme whose ciphertexts each hold a whole vector, and that has only the two operations.

Such ciphertexts are plain bytes, whose size depends on the operation.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NoReturn

from blindchi.backends._errors import BackendError
from blindchi.backends.interface import PublicKey, SecretKey
from blindchi.backends.sampling.sources import Randomness


class Packed(ABC):
    """Mix it into SharedSums or DotProducts. Its steps must validate the bytes that they get."""

    @property
    @abstractmethod
    def ask_size(self) -> int:
        """The bytes in each ciphertext that `ask` gives."""

    @property
    @abstractmethod
    def answer_size(self) -> int:
        """The same for `answer`."""

    @abstractmethod
    def simulate(self, secret: Any, results: Sequence[int], randomness: Randomness) -> list[bytes]:
        """For audits: answers that open to these results, as the scheme's proof makes them up."""

    @abstractmethod
    def examine(self, secret: Any, answers: Iterable[bytes]) -> Mapping[str, Sequence[int]]:
        """For audits: by name, all that the key's owner can read in answers, such as the noise."""


def _refuse(*_: object, **__: object) -> NoReturn:
    raise BackendError("this scheme has only the operations on vectors: use one of those")


class PackedPublicKey(PublicKey[bytes]):
    """A plan refuses a protocol that would call any of these."""

    raw_encrypt = raw_scale = add = negate = encode = decode = _refuse


class PackedSecretKey(SecretKey[bytes]):
    decrypt = _refuse
