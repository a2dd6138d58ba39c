"""A key has a ternary secret in each of two rings. Its public half encrypts 0 in each."""

from collections.abc import Mapping, Sequence

import numpy as np

from blindchi.backends._errors import InvalidKeyError
from blindchi.backends.arithmetic.ring.fft import Narrow
from blindchi.backends.packed import PackedPublicKey, PackedSecretKey
from blindchi.backends.sampling.streams import Stream
from blindchi.backends.schemes.rlwe.parameters import Parameters, Ring
from blindchi.backends.schemes.rlwe.scheme import Scheme


class RingPublicKey(PackedPublicKey):
    def __init__(self, zeros: Mapping[int, bytes]) -> None:
        self.zeros = zeros
        """By degree."""

    @classmethod
    def decoded(cls, data: bytes, rings: Sequence[Ring]) -> "RingPublicKey":
        if len(data) != key_size(rings):
            raise InvalidKeyError(f"the key has {len(data)} bytes, not {key_size(rings)}")
        zeros = {}
        for ring in rings:
            size = _parameters(ring).ask_size
            zeros[ring.degree], data = data[:size], data[size:]
        return cls(zeros)

    def encode_key(self) -> bytes:
        return b"".join(self.zeros.values())


class RingSecretKey(PackedSecretKey):
    public: RingPublicKey

    def __init__(self, rings: Sequence[Ring], stream: Stream) -> None:
        self.secrets: dict[int, Narrow] = {}
        """By degree."""
        zeros = {}
        for ring in rings:
            secret = self.secrets[ring.degree] = stream.ternary(ring.degree)
            zero = np.zeros((1, ring.degree), np.int64)
            [zeros[ring.degree]] = Scheme(_parameters(ring)).encrypt(secret, zero, stream)
        self.public = RingPublicKey(zeros)


def key_size(rings: Sequence[Ring]) -> int:
    return sum(_parameters(ring).ask_size for ring in rings)


def _parameters(ring: Ring) -> Parameters:
    return Parameters(ring.degree, ring.most_bits, modulus=2, stride=1, noise=0)
