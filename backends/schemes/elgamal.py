"""Exponential ElGamal over ristretto255: Enc(m) = (rG, rP + mG), where P = xG.

Decryption gives mG, so finding m takes a search. Telling whether m is 0 does not.
"""

from collections.abc import Iterator, Sequence

from blindchi.backends._errors import DecryptionError, InvalidCiphertextError, InvalidKeyError
from blindchi.backends.arithmetic import ristretto as group
from blindchi.backends.arithmetic.ristretto import IDENTITY, ORDER, SIZE
from blindchi.backends.interface import Backend, Integer, Offers, PublicKey, SecretKey, integer
from blindchi.backends.sampling.sources import Randomness

Pair = tuple[bytes, bytes]
"""(rG, rP + mG). A plain tuple, as every operation makes one."""

_DECRYPT_BITS = 28


class _PublicKey(PublicKey[Pair]):
    modulus = ORDER

    def __init__(self, point: bytes) -> None:
        self._point = point

    def raw_encrypt(self, plaintext: int, randomness: Randomness) -> Pair:
        return self.add_plain(self._randomiser(randomness), plaintext)

    def refresh(self, ciphertext: Pair, randomness: Randomness) -> Pair:
        return self.add(ciphertext, self._randomiser(randomness))

    def raw_scale(self, ciphertext: Pair, scalar: int) -> Pair:
        return group.multiply(ciphertext[0], scalar), group.multiply(ciphertext[1], scalar)

    def add(self, left: Pair, right: Pair) -> Pair:
        return group.add(left[0], right[0]), group.add(left[1], right[1])

    def negate(self, ciphertext: Pair) -> Pair:
        return group.subtract(IDENTITY, ciphertext[0]), group.subtract(IDENTITY, ciphertext[1])

    def scale(self, ciphertext: Pair, scalar: Integer) -> Pair:
        # A short scalar costs as much as a long one here, so negating first would only show a sign.
        return self.raw_scale(ciphertext, integer(scalar) % ORDER)

    def add_plain(self, ciphertext: Pair, plaintext: Integer) -> Pair:
        return ciphertext[0], group.add(ciphertext[1], group.base(integer(plaintext)))

    def encode(self, ciphertext: Pair) -> bytes:
        return b"".join(ciphertext)

    def decode(self, data: bytes) -> Pair:
        pair = data[:SIZE], data[SIZE:]
        if not all(map(group.is_point, pair)):
            raise InvalidCiphertextError("a ciphertext is not two points of ristretto255")
        return pair

    def encode_key(self) -> bytes:
        return self._point

    def _randomiser(self, randomness: Randomness) -> Pair:
        r = randomness.below(ORDER)
        return group.base(r), group.multiply(self._point, r)


class _DiscreteLog:
    """Baby-step giant-step, with a table that doubles until it reaches the answer."""

    def __init__(self) -> None:
        self._baby_steps = {IDENTITY: 0}
        self._giant_step = group.base(1)  # Always len(self._baby_steps)·G.

    def of(self, target: bytes) -> int:
        """The m with mG = target."""
        while True:
            stride = len(self._baby_steps)
            point = target
            for giant_steps in range(stride):
                if point in self._baby_steps:
                    return giant_steps * stride + self._baby_steps[point]
                point = group.subtract(point, self._giant_step)
            if stride**2 >= 1 << _DECRYPT_BITS:
                raise DecryptionError(f"a plaintext is negative, or 2^{_DECRYPT_BITS} or more")
            self._double(stride)

    def _double(self, stride: int) -> None:
        generator = group.base(1)
        for step in range(stride, 2 * stride):
            self._baby_steps[self._giant_step] = step
            self._giant_step = group.add(self._giant_step, generator)


class _SecretKey(SecretKey[Pair]):
    def __init__(self, x: int) -> None:
        self.public = _PublicKey(group.base(x))
        self._x = x
        self._log = _DiscreteLog()

    def decrypt(self, ciphertext: Pair) -> int:
        mask = group.multiply(ciphertext[0], self._x)
        return self._log.of(group.subtract(ciphertext[1], mask))

    def is_zero(self, ciphertext: Pair) -> bool:
        return ciphertext[1] == group.multiply(ciphertext[0], self._x)

    def encrypt_many(self, plaintexts: Sequence[Integer], randomness: Randomness) -> Iterator[Pair]:
        # rP + mG = (rx + m)G, and multiples of G are the quickest to make.
        for plaintext in plaintexts:
            r = randomness.below(ORDER)
            yield group.base(r), group.base(r * self._x + integer(plaintext))


class ElGamal(Backend[Pair]):
    name = "elgamal"
    summary = "exponential ElGamal over ristretto255"
    default_key_bits = 256
    key_sizes = range(256, 257)
    offers = Offers(
        plaintext_bits=252,
        public_modulus=True,
        decrypt_bits=_DECRYPT_BITS,
        withstands_oracle=True,
        factor_bits=252,
    )
    parallelism = "threads"
    key_size = SIZE
    ciphertext_size = 2 * SIZE

    def generate(self, randomness: Randomness) -> _SecretKey:
        return _SecretKey(randomness.unit(ORDER))

    def decode_key(self, data: bytes) -> _PublicKey:
        if not group.is_point(data) or data == IDENTITY:
            raise InvalidKeyError("the key is not a point of ristretto255, or is the identity")
        return _PublicKey(data)
