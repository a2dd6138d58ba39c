"""Exponential ElGamal over ristretto255: Enc(m) = (rG, rP + mG), where P = xG.

Decryption gives mG, so finding m takes a search. Telling whether m is 0 does not.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence

from blindchi.backends._errors import DecryptionError, InvalidCiphertextError, InvalidKeyError
from blindchi.backends.arithmetic.bucket_sums import Groups
from blindchi.backends.arithmetic.ristretto import elements
from blindchi.backends.arithmetic.ristretto.elements import (
    GENERATOR,
    IDENTITY,
    ORDER,
    SIZE,
    Elements,
    cut,
)
from blindchi.backends.arithmetic.ristretto.logarithms import Logarithms
from blindchi.backends.arithmetic.terms import Term
from blindchi.backends.interface import Backend, Integer, Offers, PublicKey, SecretKey, integer
from blindchi.backends.sampling.sources import Randomness
from blindchi.backends.schemes.elgamal_proofs import ElGamalProofs

Pair = tuple[bytes, bytes]
"""(rG, rP + mG), encoded. So it is the same on any machine, with a kernel or without."""

_DECRYPT_BITS = 28
_NO_CIPHERTEXT = "a ciphertext is not two points of ristretto255"


class _PublicKey(PublicKey[Pair]):
    """Each single operation is a batch of one."""

    modulus = ORDER

    def __init__(self, point: bytes) -> None:
        self._point = point

    def raw_encrypt(self, plaintext: int, randomness: Randomness) -> Pair:
        return next(self.encrypt_many([plaintext], randomness))

    def refresh(self, ciphertext: Pair, randomness: Randomness) -> Pair:
        return next(self.refresh_many([ciphertext], randomness))

    def raw_scale(self, ciphertext: Pair, scalar: int) -> Pair:
        return self.scale(ciphertext, scalar)

    def scale(self, ciphertext: Pair, scalar: Integer) -> Pair:
        return next(self.scale_many([(ciphertext, scalar)]))

    def add(self, left: Pair, right: Pair) -> Pair:
        return next(self.add_many([(left, right)]))

    def add_plain(self, ciphertext: Pair, plaintext: Integer) -> Pair:
        return next(self.add_plain_many([(ciphertext, plaintext)]))

    def negate(self, ciphertext: Pair) -> Pair:
        return next(_paired(_both([(IDENTITY, IDENTITY)]) - _both([ciphertext])))

    def encode(self, ciphertext: Pair) -> bytes:
        return b"".join(ciphertext)

    def decode(self, data: bytes) -> Pair:
        return next(self.decode_many([data]))

    def encode_key(self) -> bytes:
        return self._point

    def decode_many(self, encoded: Sequence[bytes]) -> Iterator[Pair]:
        are_whole = all(len(data) == 2 * SIZE for data in encoded)
        if not (are_whole and elements().are_encoded(b"".join(encoded))):
            raise InvalidCiphertextError(_NO_CIPHERTEXT)
        return ((data[:SIZE], data[SIZE:]) for data in encoded)

    def encrypt_many(self, plaintexts: Sequence[Integer], randomness: Randomness) -> Iterator[Pair]:
        r_G, r_P = self._randomisers(len(plaintexts), randomness)
        return _zipped(r_G, r_P + _times_G(plaintexts))

    def refresh_many(self, ciphertexts: Sequence[Pair], randomness: Randomness) -> Iterator[Pair]:
        r_G, r_P = self._randomisers(len(ciphertexts), randomness)
        return _zipped(_half(0, ciphertexts) + r_G, _half(1, ciphertexts) + r_P)

    def add_many(self, pairs: Sequence[tuple[Pair, Pair]]) -> Iterator[Pair]:
        return _paired(_both(left for left, _ in pairs) + _both(right for _, right in pairs))

    def add_plain_many(self, pairs: Sequence[tuple[Pair, Integer]]) -> Iterator[Pair]:
        ciphertexts = [ciphertext for ciphertext, _ in pairs]
        sums = _half(1, ciphertexts) + _times_G(plaintext for _, plaintext in pairs)
        return zip((first for first, _ in ciphertexts), cut(sums.encode()), strict=True)

    def scale_many(self, pairs: Sequence[tuple[Pair, Integer]]) -> Iterator[Pair]:
        # A short scalar costs as much as a long one, so that neither its size nor its sign shows.
        scalars = [integer(scalar) for ciphertext, scalar in pairs for _ in ciphertext]
        return _paired(_both(ciphertext for ciphertext, _ in pairs).times(scalars))

    def sum_by_group(
        self, ciphertexts: Sequence[Pair], groups: Groups, counts: Sequence[int]
    ) -> Iterator[Pair]:
        return _by_halves(
            lambda k: _half(k, ciphertexts).sum_by_group(self._zero[k], groups, counts)
        )

    def sums_before(self, ciphertexts: Sequence[Pair]) -> Iterator[Pair]:
        return _by_halves(lambda k: _half(k, [self._zero, *ciphertexts[:-1]]).running_sums())

    def combine(self, runs: Sequence[Sequence[Term[Pair]]]) -> Iterator[Pair]:
        return map(_combined, runs)

    def _randomisers(self, count: int, randomness: Randomness) -> tuple[Elements, Elements]:
        r = randomness.many_below(ORDER, count)
        return _times_G(r), elements().multiples(self._point, r)


class _SecretKey(SecretKey[Pair]):
    def __init__(self, x: int) -> None:
        self.public = _PublicKey(_times_G([x]).encode())
        self.x = x
        self._logarithms = Logarithms(_DECRYPT_BITS)

    def decrypt(self, ciphertext: Pair) -> int:
        return next(self.decrypt_many([ciphertext]))

    def is_zero(self, ciphertext: Pair) -> bool:
        return next(self.is_zero_many([ciphertext]))

    def decrypt_many(self, ciphertexts: Sequence[Pair]) -> Iterator[int]:
        m_G = _half(1, ciphertexts) - _half(0, ciphertexts).times(self.x)
        plaintexts = self._logarithms.of(m_G)
        if plaintexts is None:
            raise DecryptionError(f"a plaintext is negative, or 2^{_DECRYPT_BITS} or more")
        return iter(plaintexts)

    def is_zero_many(self, ciphertexts: Sequence[Pair]) -> Iterator[bool]:
        masks = cut(_half(0, ciphertexts).times(self.x).encode())
        return (second == mask for (_, second), mask in zip(ciphertexts, masks, strict=True))

    def encrypt_many(self, plaintexts: Sequence[Integer], randomness: Randomness) -> Iterator[Pair]:
        # rP + mG = (rx + m)G, and multiples of G are the quickest to make.
        scalars = []
        for plaintext, r in zip(
            plaintexts, randomness.many_below(ORDER, len(plaintexts)), strict=True
        ):
            scalars += [r, r * self.x + integer(plaintext)]
        return _paired(_times_G(scalars))


def _times_G(scalars: Iterable[Integer]) -> Elements:
    return elements().multiples(GENERATOR, [*map(integer, scalars)])


def _half(which: int, ciphertexts: Iterable[Pair]) -> Elements:
    return elements().decode(b"".join(ciphertext[which] for ciphertext in ciphertexts))


def _both(ciphertexts: Iterable[Pair]) -> Elements:
    return elements().decode(b"".join(point for pair in ciphertexts for point in pair))


def _paired(both: Elements) -> Iterator[Pair]:
    points = cut(both.encode())
    return zip(points[::2], points[1::2], strict=True)


def _zipped(firsts: Elements, seconds: Elements) -> Iterator[Pair]:
    return zip(cut(firsts.encode()), cut(seconds.encode()), strict=True)


def _by_halves(work: Callable[[int], Elements]) -> Iterator[Pair]:
    return _zipped(work(0), work(1))


def _combined(run: Sequence[Term[Pair]]) -> Pair:
    ciphertexts = [term.ciphertext for term in run]
    scalars = [integer(term.scalar) for term in run]
    bits = max((term.bits for term in run), default=0)
    return next(_by_halves(lambda k: _half(k, ciphertexts).dot(scalars, bits)))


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

    @property
    def zero_knowledge(self) -> ElGamalProofs:
        return ElGamalProofs()

    def generate(self, randomness: Randomness) -> _SecretKey:
        return _SecretKey(randomness.unit(ORDER))

    def decode_key(self, data: bytes) -> _PublicKey:
        if len(data) != SIZE or not elements().are_encoded(data) or data == IDENTITY:
            raise InvalidKeyError("the key is not a point of ristretto255, or is the identity")
        return _PublicKey(data)
