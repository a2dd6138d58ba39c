"""The scheme of Brakerski, and of Fan and Vercauteren (BFV), with flooded answers.

A ciphertext of m is (a, b), with b = a·s + e + (q/t)·m mod q. The key's owner sends b and the seed
of a. An answer sends both, cut to a smaller modulus. Any bytes of the right length are valid.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from blindchi.backends._errors import InvalidCiphertextError
from blindchi.backends.arithmetic.ring.fft import Narrow
from blindchi.backends.arithmetic.ring.limbs import Digits, Integers, Limbs, Radix, low_bytes
from blindchi.backends.arithmetic.ring.products import factor_bits, matrix_product
from blindchi.backends.sampling.streams import SEED_SIZE, Stream
from blindchi.backends.schemes.rlwe.parameters import Parameters

Pair = tuple[Digits, Digits]
"""A ciphertext's a and b."""


class Scheme:
    """At one operation's parameters. A ciphertext in limbs has the shape (2, limbs, degree).

    An answer adds up at most `terms` products at a time, by coefficients up to `largest` in size.
    """

    def __init__(self, parameters: Parameters, terms: int = 1, largest: int = 1) -> None:
        self.parameters = parameters
        self.degree = parameters.degree
        self.radix = Radix.within(parameters.bits, factor_bits(self.degree, terms, largest))
        ternary_bits = factor_bits(self.degree, 1, 1)
        self._own_radix = Radix.within(parameters.bits, ternary_bits)
        self._answer_radix = Radix.within(parameters.answer_bits, ternary_bits)
        self._step = 2**parameters.answer_bits / parameters.modulus

    # The key's owner.

    def encrypt(self, secret: Narrow, plaintexts: Integers, stream: Stream) -> Iterator[bytes]:
        """Each row, whose coefficients are below t in size."""
        degree, bits, modulus = self.degree, self.parameters.bits, self.parameters.modulus
        radix = self._own_radix
        for plaintext in plaintexts:
            seed = stream.bytes(SEED_SIZE)
            a = radix.read(Stream(seed).bytes(degree * bits // 8), degree)
            b = _times(secret, a)
            b[0] += stream.errors(degree)
            # With a dither, the error of rounding (q/t)·m has mean 0 whatever m is.
            dither = stream.below(modulus, degree) if modulus.bit_count() > 1 else 0
            radix.add_scaled(b, plaintext, modulus, dither)
            yield seed + radix.write(b)

    def decrypt(self, secret: Narrow, answer: bytes) -> Integers:
        return _nearest(self._phase(secret, answer) / self._step) % self.parameters.modulus

    def noise_in(self, secret: Narrow, answer: bytes) -> Integers:
        phase = self._phase(secret, answer)
        return _nearest(phase - np.rint(phase / self._step) * self._step)

    def part_a(self, answer: bytes) -> Integers:
        a, _ = self._parts(answer)
        return self._answer_radix.signed(a.astype(np.int64))

    def simulate(self, secret: Narrow, plaintext: Integers, stream: Stream) -> bytes:
        """The proof's answer: a uniform a, and nothing in b but the plaintext and a flood."""
        parameters = self.parameters
        a = self._uniform(stream, self.degree, parameters.bits)
        b = _times(secret, a)[:, parameters.sent]
        b += self._uniform(stream, parameters.results, parameters.flood_bits)
        self.radix.add_scaled(b, plaintext, parameters.modulus)
        return self._switched(a.astype(np.int64)) + self._switched(b)

    # The other party.

    def expanded(self, ciphertext: bytes) -> Pair:
        """Of one that was asked, or of the public key, whose modulus is a multiple of q."""
        seed, b = ciphertext[:SEED_SIZE], ciphertext[SEED_SIZE:]
        a = Stream(seed).bytes(len(b))
        return self.radix.read(a, self.degree), self.radix.read(b, self.degree)

    def multiply(
        self, plaintexts: Narrow, ciphertexts: Sequence[bytes], key: Pair | None = None
    ) -> Limbs:
        """For each row of plaintexts, the sum of their products with the ciphertexts.

        With `key`, each row has one plaintext more, which multiplies that encryption of zero.
        """
        rows, terms, degree = plaintexts.shape
        factors = np.empty((terms, 2, len(self.radix.starts), degree), np.int32)
        for factor, ciphertext in zip(factors, ciphertexts, strict=key is None):
            _check_size(ciphertext, self.parameters.ask_size)
            factor[0], factor[1] = self.expanded(ciphertext)
        if key is not None:
            factors[-1] = key
        sums = matrix_product(plaintexts, factors.reshape(terms, -1, degree))
        return sums.reshape(rows, *factors.shape[1:])

    def blinding(self, stream: Stream) -> Narrow:
        """An answer is re-randomised by adding this times the public key, and an error."""
        return stream.ternary(self.degree)

    def finish(self, ciphertext: Limbs, addends: Integers, stream: Stream) -> bytes:
        """Make an answer of a blinded ciphertext, which is used up."""
        a, b = ciphertext
        a[0] += stream.errors(self.degree)
        b = b[:, self.parameters.sent] + self.flood(stream)
        self.radix.add_scaled(b, addends, self.parameters.modulus)
        return self._switched(a) + self._switched(b)

    def flood(self, stream: Stream) -> Digits:
        """It drowns the noise, which tells of the plaintexts that were multiplied in."""
        return self._uniform(stream, self.parameters.results, self.parameters.flood_bits)

    def _phase(self, secret: Narrow, answer: bytes) -> Integers:
        """b − a·s: the plaintext in steps, and the noise."""
        a, b = self._parts(answer)
        return self._answer_radix.signed(b - _times(secret, a)[:, self.parameters.sent])

    def _parts(self, answer: bytes) -> Pair:
        _check_size(answer, self.parameters.answer_size)
        limbs = self._answer_radix.read(answer, self.degree + self.parameters.results)
        return limbs[:, : self.degree], limbs[:, self.degree :]

    def _uniform(self, stream: Stream, count: int, bits: int) -> Digits:
        return self.radix.read(stream.bytes(count * -(-bits // 8)), count, bits)

    def _switched(self, limbs: Limbs) -> bytes:
        """Rounded to the answer's modulus."""
        kept = self.parameters.answer_bits
        halves = self.radix.window(limbs, self.radix.bits - kept - 1)
        top = self.radix.window(limbs, self.radix.bits - kept)
        return low_bytes((top + (halves & 1))[:, np.newaxis], kept // 8)


def _times(secret: Narrow, limbs: Digits) -> Limbs:
    product: Limbs = matrix_product(secret[np.newaxis, np.newaxis], limbs[np.newaxis])[0]
    return product


def _nearest(values: NDArray[np.float64]) -> Integers:
    rounded: Integers = np.rint(values).astype(np.int64)
    return rounded


def _check_size(data: bytes, size: int) -> None:
    if len(data) != size:
        raise InvalidCiphertextError(f"a ciphertext has {len(data)} bytes, not the agreed {size}")
