"""What the two operations share."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import NoReturn

import numpy as np

from blindchi.backends._errors import UnfitSizesError
from blindchi.backends.arithmetic.ring.limbs import Integers
from blindchi.backends.packed import Packed
from blindchi.backends.schemes.rlwe.keys import RingSecretKey
from blindchi.backends.schemes.rlwe.scheme import Scheme


class RingOperation(Packed):
    @property
    @abstractmethod
    def schemes(self) -> Sequence[Scheme]:
        """Answers take them in turn. They differ in the plaintext modulus alone."""

    @property
    def ask_size(self) -> int:
        return self.schemes[0].parameters.ask_size

    @property
    def answer_size(self) -> int:
        return self.schemes[0].parameters.answer_size

    def examine(self, secret: RingSecretKey, answers: Iterable[bytes]) -> Mapping[str, list[int]]:
        seen: dict[str, list[int]] = {"the part a": [], "the plaintext": [], "the noise": []}
        for number, answer in enumerate(answers):
            scheme = self.schemes[number % len(self.schemes)]
            own = secret.secrets[scheme.degree]
            seen["the part a"] += scheme.part_a(answer).tolist()
            seen["the plaintext"] += self.read(scheme.decrypt(own, answer), scheme).tolist()
            seen["the noise"] += scheme.noise_in(own, answer).tolist()
        return seen

    def read(self, plaintext: Integers, scheme: Scheme) -> Integers:
        """The numbers that an answer's plaintext stands for."""
        return plaintext


def reduced(values: Sequence[int], modulus: int) -> Integers:
    try:
        return np.fromiter(values, np.int64, len(values)) % modulus
    except OverflowError:
        return np.array([value % modulus for value in values], np.int64)


def padded(values: Integers, multiple: int) -> Integers:
    """With zeros at the end of its last axis."""
    *others, length = values.shape
    longer = np.zeros((*others, length + -length % multiple), values.dtype)
    longer[..., :length] = values
    return longer


def refuse(reason: str) -> NoReturn:
    raise UnfitSizesError(f"no ring of 128-bit security fits {reason}")
