"""What every check works with."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from blindchi.backends._errors import ConformanceError
from blindchi.backends.interface import Backend
from blindchi.backends.sampling.sources import SeededRandomness

SEED = "conformance"


class Inconclusive(Exception):
    """A check found no fault, but could not have found one that matters. The text says why."""


class KeyPair:
    """A key pair, used as the engine uses it: by a peer who has only its public bytes."""

    def __init__(self, backend: Backend[Any], seed: str = SEED) -> None:
        self.backend = backend
        self.offers = backend.offers
        self.rng = SeededRandomness(seed)
        self.secret = backend.generate(self.rng)
        self.public = backend.decode_key(self.secret.public.encode_key())
        self.decrypt_bits = self.offers.decrypt_bits or self.offers.plaintext_bits

    @cached_property
    def one(self) -> Any:
        return self.encrypt(1)

    def encrypt(self, plaintext: int) -> Any:
        return self.public.encrypt(plaintext, self.rng)

    def same_plaintext(self, left: Any, right: Any) -> bool:
        return self.secret.is_zero(self.public.add(left, self.public.negate(right)))

    def expect(self, ciphertext: Any, plaintext: int, what: str) -> None:
        """Compare by decryption where that reaches, and by the zero test everywhere."""
        owners_key = self.secret.public
        modulus = self.public.modulus
        received = owners_key.decode(self.public.encode(ciphertext))
        residue = plaintext % modulus if modulus else plaintext
        decrypts_everything = modulus and not self.offers.decrypt_bits
        if decrypts_everything or 0 <= residue < 1 << self.decrypt_bits:
            found = self.secret.decrypt(received)
            require(type(found) is int, "decrypt does not return Python's int")
            require(found == residue, f"{what} decrypts to the wrong value")
        difference = owners_key.add(received, owners_key.encrypt(-plaintext, self.rng))
        require(self.secret.is_zero(difference), f"{what} has the wrong plaintext")


def require(condition: bool, fault: str) -> None:
    if not condition:
        raise ConformanceError(fault)


def refuses(decode: Callable[[bytes], object], data: bytes, error: type[Exception]) -> bool:
    try:
        decode(data)
    except error:
        return True
    return False
