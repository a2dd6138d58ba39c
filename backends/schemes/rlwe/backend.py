"""The backend: its keys, and its two operations."""

from collections.abc import Sequence

from blindchi.backends._errors import KeySizeError
from blindchi.backends.interface import Backend, Offers, Packing
from blindchi.backends.sampling.sources import Randomness
from blindchi.backends.sampling.streams import Stream, new_seed
from blindchi.backends.schemes.rlwe.dots import RingDots
from blindchi.backends.schemes.rlwe.keys import RingPublicKey, RingSecretKey, key_size
from blindchi.backends.schemes.rlwe.parameters import FLOOD_SECURITY, FULL_DEGREE, rings
from blindchi.backends.schemes.rlwe.sums import RingSums


class Rlwe(Backend[bytes]):
    """`key_bits` is the degree of the larger ring."""

    name = "rlwe"
    summary = "ring-LWE: post-quantum and fastest, for shares alone"
    key_sizes = range(64, FULL_DEGREE + 1)
    default_key_bits = FULL_DEGREE
    offers = Offers(
        plaintext_bits=2047,
        public_modulus=False,
        packing=Packing(security=FLOOD_SECURITY, assumption="ring-LWE"),
    )
    parallelism = "threads"

    def __init__(self, key_bits: int | None = None) -> None:
        super().__init__(key_bits)
        if self.key_bits.bit_count() > 1:
            raise KeySizeError(
                f"a key of {self.name} is sized by its ring's degree: choose a power of 2, "
                f"and {FULL_DEGREE} for real data"
            )
        self.rings = rings(self.key_bits)

    @property
    def key_size(self) -> int:
        return key_size(self.rings)

    @property
    def ciphertext_size(self) -> int:
        """The most. Each operation has sizes of its own."""
        return key_size(self.rings[-1:])

    def generate(self, randomness: Randomness) -> RingSecretKey:
        return RingSecretKey(self.rings, Stream(new_seed(randomness)))

    def decode_key(self, data: bytes) -> RingPublicKey:
        return RingPublicKey.decoded(data, self.rings)

    def shared_sums(
        self, rows: int, vectors: int, largest: int, counts: Sequence[int], modulus: int
    ) -> RingSums:
        return RingSums(rows, vectors, largest, counts, modulus, self.rings)

    def dot_products(self, runs: Sequence[int], scalar_bits: int, result_bits: int) -> RingDots:
        return RingDots(runs, scalar_bits, result_bits, self.rings[-1])
