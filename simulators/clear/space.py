"""A key's plaintext space, which is all that the rules need to know of a backend."""

from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Any

import attrs
import gmpy2

from blindchi.backends import Backend, Offers, SeededRandomness
from blindchi.backends.interface import has_inverses
from blindchi.spec import Protocol
from blindchi.spec.ir.nodes import KeyPair

KEY_SEED = "modulus"
"""Of the one key whose modulus runs in the clear use."""


@attrs.frozen(eq=False, slots=False)
class Space:
    """The residues mod N, where 2^bits ≤ N, and N < 2^(bits + 1) if it is public."""

    offers: Offers
    source: Backend[Any] | int
    """The modulus, or a backend to make one."""

    @property
    def bits(self) -> int:
        return self.offers.plaintext_bits

    @property
    def factor_bits(self) -> int:
        """No prime factor of N is below 2^factor_bits."""
        stated = self.offers.factor_bits
        return max(1, self.bits // 4 - 1 if stated is None else stated)

    @property
    def is_binary(self) -> bool:
        """Whether N is 2^bits, as it then is for every key."""
        may_be = self.offers.public_modulus and not has_inverses(self.offers)
        return may_be and self.modulus == 1 << self.bits

    @cached_property
    def modulus(self) -> int:
        """That of one real key. A prime of the same size stands in for a secret one."""
        if isinstance(self.source, int):
            return self.source
        if not self.offers.public_modulus:
            return int(gmpy2.next_prime(1 << self.bits))
        return int(self.source.generate(SeededRandomness(KEY_SEED)).public.modulus or 0)


Spaces = Mapping[KeyPair, Space]


def spaces_of(protocol: Protocol, backends: Mapping[str, Backend[Any]]) -> Spaces:
    return {key: _space_of(backends[key.name]) for key in protocol.keys}


@lru_cache(maxsize=16)
def _space_of(backend: Backend[Any]) -> Space:
    return Space(backend.offers, backend)
