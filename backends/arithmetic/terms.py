"""The terms of a linear combination of ciphertexts."""

from typing import Generic, NamedTuple, TypeVar

C = TypeVar("C")


class Term(NamedTuple, Generic[C]):
    """One term of a linear combination. `bits` is a public bound: |scalar| < 2^bits."""

    scalar: int
    ciphertext: C
    bits: int
