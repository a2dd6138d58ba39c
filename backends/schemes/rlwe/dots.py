"""Dot products, with entries packed into slots, mod each of several primes.

K ciphertexts lie over one another like the layers of a *sheet*, and one answer is the sum of their
products with Felix's plaintexts. So an answer's slot sums K entries, and a run takes whole slots.
Felix masks every slot, with masks that add up to the run's addend. Carol adds up each run's slots,
and joins the sums for all the primes by the Chinese remainder theorem.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from math import sqrt
from typing import NamedTuple

import attrs
import numpy as np

from blindchi.backends._errors import UnfitSizesError
from blindchi.backends.arithmetic.ring import slots
from blindchi.backends.arithmetic.ring.fft import Narrow
from blindchi.backends.arithmetic.ring.limbs import Integers
from blindchi.backends.sampling.sources import Randomness
from blindchi.backends.sampling.streams import Stream, new_seed
from blindchi.backends.schemes.rlwe.keys import RingPublicKey, RingSecretKey
from blindchi.backends.schemes.rlwe.operation import RingOperation, refuse
from blindchi.backends.schemes.rlwe.parameters import Ring, fitted
from blindchi.backends.schemes.rlwe.scheme import Scheme
from blindchi.backends.vectors import DotProducts, Spread, in_turn

_MOST_LAYERS = 12
_DIGIT_BITS = 13
"""Felix's coefficients are multiplied in as two signed digits."""
_LARGEST_DIGIT = 2**_DIGIT_BITS // 2


class _Sheet(NamedTuple):
    """One task's part of a vector."""

    values: Sequence[int]
    places: Integers
    """Of each value among the slots of all its layers, one layer after another."""
    layers: int


@attrs.frozen(slots=False)
class RingDots(RingOperation, DotProducts):
    ring: Ring

    @cached_property
    def schemes(self) -> Sequence[Scheme]:
        if min(self.runs, default=0) < 0:
            raise UnfitSizesError("a run of its dot products has a negative length")
        degree = self.ring.degree
        primes = slots.primes_for(degree, self.result_bits) or ()
        top = 1 << slots.PRIME_BITS
        norm = top / 2 * sqrt(self._layers * degree)
        parameters = fitted(self.ring, top, 1, self._sheets * len(primes), norm)
        if not (primes and parameters):
            refuse(f"dot products of {self.result_bits} bits, over {sum(self.runs):,} entries")
        terms = self._layers + 1  # The public key is multiplied in too.
        return [Scheme(parameters._replace(modulus=p), terms, _LARGEST_DIGIT) for p in primes]

    @property
    def asked(self) -> int:
        return self.answered * self._layers

    @property
    def answered(self) -> int:
        return self._sheets * len(self.schemes)

    def ask(
        self,
        secret: RingSecretKey,
        entries: Sequence[int],
        randomness: Randomness,
        spread: Spread = in_turn,
    ) -> Iterator[bytes]:
        encrypt = partial(_encrypted, self.schemes, secret.secrets[self.ring.degree])
        return spread([partial(encrypt, part, new_seed(randomness)) for part in self._cut(entries)])

    def answer(
        self,
        public: RingPublicKey,
        asked: Sequence[bytes],
        scalars: Sequence[int],
        addends: Sequence[int],
        randomness: Randomness,
        spread: Spread = in_turn,
    ) -> Iterator[bytes]:
        answer = partial(_answered, self.schemes, public.zeros[self.ring.degree])
        masks = self.masks(addends, Stream(new_seed(randomness)))
        size = len(self.schemes) * self._layers
        tasks = [
            partial(answer, asked[k * size : (k + 1) * size], sheet, masks[k], new_seed(randomness))
            for k, sheet in enumerate(self._cut(scalars))
        ]
        return spread(tasks)

    def open(
        self, secret: RingSecretKey, answers: Sequence[bytes], spread: Spread = in_turn
    ) -> list[int]:
        decrypt = partial(_decrypted, self.schemes, secret.secrets[self.ring.degree])
        size = len(self.schemes)
        tasks = [partial(decrypt, answers[k : k + size]) for k in range(0, len(answers), size)]
        by_prime = np.concatenate(list(spread(tasks)), axis=1)
        return slots.from_residues(self._run_sums(by_prime), _primes(self.schemes))

    def simulate(
        self, secret: RingSecretKey, results: Sequence[int], randomness: Randomness
    ) -> list[bytes]:
        stream = Stream(new_seed(randomness))
        return [
            scheme.simulate(secret.secrets[scheme.degree], _plaintext(part, scheme), stream)
            for sheet in self._shared_out(results, stream)
            for part, scheme in zip(sheet, self.schemes, strict=True)
        ]

    def read(self, plaintext: Integers, scheme: Scheme) -> Integers:
        return _slots(plaintext, scheme)

    def masks(self, addends: Sequence[int], stream: Stream) -> Sequence[Integers]:
        """They hide how a run's result is spread over its slots."""
        return self._shared_out(addends, stream)

    def _shared_out(self, totals: Sequence[int], stream: Stream) -> Sequence[Integers]:
        """For each sheet, a row of slots for each prime. They are uniform, but for their totals."""
        primes = _primes(self.schemes)
        shares = np.array([stream.below(p, self._sheets * self.ring.degree) for p in primes])
        wanted = slots.residues(totals, primes).astype(np.int64)
        shares[:, self._first_slots[:-1]] += wanted - self._run_sums(shares)
        return np.split(shares, self._sheets, axis=1)

    def _run_sums(self, by_prime: Integers) -> Integers:
        sums: Integers = np.add.reduceat(
            by_prime[:, : self._first_slots[-1]], self._first_slots[:-1], axis=1
        )
        return sums

    def _cut(self, values: Sequence[int]) -> Iterator[_Sheet]:
        degree, layers, lengths = self.ring.degree, self._layers, self._lengths
        firsts = np.cumsum(lengths) - lengths
        gaps = np.repeat(layers * self._first_slots[:-1] - firsts, lengths)
        slot, layer = np.divmod(np.arange(len(gaps)) + gaps, layers)
        edges = np.searchsorted(slot, degree * np.arange(self._sheets + 1))
        for part in map(slice, edges[:-1], edges[1:]):
            yield _Sheet(values[part], layer[part] * degree + slot[part] % degree, layers)

    @cached_property
    def _lengths(self) -> Integers:
        return np.array(self.runs, np.int64)

    @cached_property
    def _layers(self) -> int:
        """As many as give the least traffic. An answer is about the size of one layer."""

        def ciphertexts(layers: int) -> int:
            return (layers + 1) * -(-int(self._widths(layers).sum()) // self.ring.degree)

        return min(range(1, _MOST_LAYERS + 1), key=ciphertexts)

    @cached_property
    def _first_slots(self) -> Integers:
        """Of each run, and then the end of the last."""
        return np.cumsum(np.append(0, self._widths(self._layers)))

    @property
    def _sheets(self) -> int:
        return max(1, -(-int(self._first_slots[-1]) // self.ring.degree))

    def _widths(self, layers: int) -> Integers:
        """The slots of each run. An empty one needs a slot for its addend."""
        return np.maximum(1, -(-self._lengths // layers))


# The tasks. Each draws from a seed of its own, so no result depends on where it runs.


def _encrypted(
    schemes: Sequence[Scheme], secret: Narrow, sheet: _Sheet, seed: bytes
) -> Iterator[bytes]:
    stream = Stream(seed)
    for scheme, plaintexts in _encoded(schemes, sheet):
        yield from scheme.encrypt(secret, plaintexts, stream)


def _answered(
    schemes: Sequence[Scheme],
    key: bytes,
    asked: Sequence[bytes],
    sheet: _Sheet,
    masks: Integers,
    seed: bytes,
) -> Iterator[bytes]:
    stream = Stream(seed)
    layers, zero = sheet.layers, schemes[0].expanded(key)
    for k, (scheme, plaintexts) in enumerate(_encoded(schemes, sheet)):
        low, high = digits = np.zeros((2, layers + 1, scheme.degree), np.int16)
        high[:-1] = upper = (plaintexts + _LARGEST_DIGIT) >> _DIGIT_BITS
        low[:-1] = plaintexts - (upper << _DIGIT_BITS)
        low[-1] = scheme.blinding(stream)
        total, rest = scheme.multiply(digits, asked[k * layers : (k + 1) * layers], zero)
        total += rest << _DIGIT_BITS
        yield scheme.finish(total, _plaintext(masks[k], scheme), stream)


def _decrypted(
    schemes: Sequence[Scheme], secret: Narrow, answers: Sequence[bytes]
) -> Iterator[Integers]:
    pairs = zip(schemes, answers, strict=True)
    yield np.array([_slots(ring.decrypt(secret, answer), ring) for ring, answer in pairs])


def _encoded(schemes: Sequence[Scheme], sheet: _Sheet) -> Iterator[tuple[Scheme, Integers]]:
    """For each prime, the plaintexts of the sheet's layers."""
    layers = np.zeros((sheet.layers, schemes[0].degree))
    for scheme, residues in zip(
        schemes, slots.residues(sheet.values, _primes(schemes)), strict=True
    ):
        layers.ravel()[sheet.places] = residues
        yield scheme, slots.to_polynomials(layers, scheme.parameters.modulus)


def _plaintext(values: Integers, scheme: Scheme) -> Integers:
    prime = scheme.parameters.modulus
    centred = (values + prime // 2) % prime - prime // 2
    return slots.to_polynomials(centred.astype(float), prime) % prime


def _slots(plaintext: Integers, scheme: Scheme) -> Integers:
    prime = scheme.parameters.modulus
    return slots.to_slots(plaintext, prime) % prime


def _primes(schemes: Sequence[Scheme]) -> list[int]:
    return [scheme.parameters.modulus for scheme in schemes]
