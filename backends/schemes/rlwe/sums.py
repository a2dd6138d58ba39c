"""Shared sums, with rows packed into coefficients.

A *block* is R rows. Carol's plaintext has a block's entries backwards in its first R coefficients.
Felix's has N/R *cells* one after another: for each, a 1 for the block's rows in that group. The
last of each R coefficients of their product is then a cell's sum over the block. The coefficients
between hold other sums of his rows, so they are never sent.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from itertools import islice, product, zip_longest
from math import sqrt
from typing import NamedTuple

import attrs
import numpy as np

from blindchi.backends._errors import UnfitSizesError
from blindchi.backends.arithmetic.bucket_sums import Groups
from blindchi.backends.arithmetic.ring.fft import Narrow
from blindchi.backends.arithmetic.ring.limbs import Integers, Limbs
from blindchi.backends.sampling.sources import Randomness
from blindchi.backends.sampling.streams import Stream, new_seed
from blindchi.backends.schemes.rlwe.keys import RingPublicKey, RingSecretKey
from blindchi.backends.schemes.rlwe.operation import RingOperation, padded, reduced, refuse
from blindchi.backends.schemes.rlwe.parameters import Parameters, Ring, fitted
from blindchi.backends.schemes.rlwe.scheme import Scheme
from blindchi.backends.vectors import SharedSums, Spread, even_slices, in_turn

# The most in one task.
_BLOCKS = 31
_ANSWERS = 128
_ENCRYPTIONS = 128

_WORTH_SPREADING = 1 << 24
"""Rows times sums: about a tenth of a second."""


class _Cells(NamedTuple):
    """Some cells, over some rows."""

    groups: Groups
    groupings: Integers
    """For each cell, its row of `groups`."""
    codes: Groups
    """And its group."""


class _Blinding(NamedTuple):
    key: bytes
    seed: bytes


@attrs.frozen(slots=False)
class RingSums(RingOperation, SharedSums):
    rings: Sequence[Ring]

    @cached_property
    def parameters(self) -> Parameters:
        """Of all the rings and block sizes that fit, those that give the least traffic."""
        if self.modulus < 2 or self.modulus.bit_count() > 1:
            raise UnfitSizesError("the modulus of its shares must be a power of 2")

        def traffic(own: Parameters) -> int:
            blocks, answers = self._counts(own.degree, own.stride)
            return blocks * own.ask_size + answers * own.answer_size

        fitting = []
        for ring in self.rings:
            for stride in (1 << k for k in range(ring.degree.bit_length())):
                blocks, answers = self._counts(ring.degree, stride)
                norm = sqrt(blocks * ring.degree)
                fitting.append(fitted(ring, self.modulus, stride, self.vectors * answers, norm))
        if not any(fitting):
            refuse(f"{sum(self.counts):,} sums of {self.rows:,} rows, mod {self.modulus:,}")
        return min(filter(None, fitting), key=traffic)

    @cached_property
    def schemes(self) -> Sequence[Scheme]:
        longest = max(part.stop - part.start for part in even_slices(self._blocks, _BLOCKS))
        return [Scheme(self.parameters, terms=longest + 1)]

    @property
    def asked(self) -> int:
        return self.vectors * self._blocks

    @property
    def answered(self) -> int:
        return self.vectors * self._answers

    def ask(
        self,
        secret: RingSecretKey,
        entries: Sequence[int],
        randomness: Randomness,
        spread: Spread = in_turn,
    ) -> Iterator[bytes]:
        rows = self.parameters.stride
        vectors = reduced(entries, self.modulus).reshape(self.vectors, self.rows)
        blocks = np.zeros((self.vectors, self._blocks * rows), np.int64)
        blocks[:, : self.rows] = vectors
        backwards = blocks.reshape(-1, rows)[:, ::-1]
        encrypt = partial(_encrypted, self.schemes[0], secret.secrets[self.parameters.degree])
        parts = even_slices(len(backwards), _ENCRYPTIONS)
        return spread([partial(encrypt, backwards[part], new_seed(randomness)) for part in parts])

    def answer(
        self,
        public: RingPublicKey,
        asked: Sequence[bytes],
        groups: Groups,
        masks: Sequence[int],
        randomness: Randomness,
        spread: Spread = in_turn,
    ) -> Iterator[bytes]:
        [scheme] = self.schemes
        chunks = even_slices(self._blocks, _BLOCKS)
        bands = list(product(range(self.vectors), even_slices(self._answers, _ANSWERS)))
        tasks = []
        for vector, band in bands:
            own = asked[vector * self._blocks : (vector + 1) * self._blocks]
            # Each answer is blinded once, along with its first chunk of rows.
            blinding = _Blinding(public.zeros[scheme.degree], new_seed(randomness))
            for chunk, blinded in zip_longest(chunks, [blinding]):
                cells = self._cells(groups, band, chunk)
                tasks.append(partial(_summed, scheme, cells, own[chunk], blinded))
        is_small = self.vectors * self.rows * sum(self.counts) < _WORTH_SPREADING
        partial_sums = in_turn(tasks) if is_small else spread(tasks)
        addends = iter(self.plaintexts(masks))
        stream = Stream(new_seed(randomness))
        for _ in bands:
            totals = next(partial_sums)
            for other in islice(partial_sums, len(chunks) - 1):
                totals += other
            for total in totals:
                yield scheme.finish(total, next(addends), stream)

    def open(
        self, secret: RingSecretKey, answers: Sequence[bytes], spread: Spread = in_turn
    ) -> list[int]:
        decrypt = partial(_decrypted, self.schemes[0], secret.secrets[self.parameters.degree])
        parts = even_slices(len(answers), _ENCRYPTIONS)
        plaintexts = list(spread([partial(decrypt, answers[part]) for part in parts]))
        by_vector = np.reshape(plaintexts, (self.vectors, self._answers * self.parameters.results))
        shares: list[int] = by_vector[:, : sum(self.counts)].ravel().tolist()
        return shares

    def simulate(
        self, secret: RingSecretKey, results: Sequence[int], randomness: Randomness
    ) -> list[bytes]:
        [scheme] = self.schemes
        simulate = partial(scheme.simulate, secret.secrets[scheme.degree])
        stream = Stream(new_seed(randomness))
        return [simulate(plaintext, stream) for plaintext in self.plaintexts(results)]

    def plaintexts(self, values: Sequence[int]) -> Integers:
        """A row for each answer, from a value for each sum."""
        by_vector = reduced(values, self.modulus).reshape(self.vectors, sum(self.counts))
        return padded(by_vector, self.parameters.results).reshape(-1, self.parameters.results)

    @property
    def _blocks(self) -> int:
        return self._counts(self.parameters.degree, self.parameters.stride)[0]

    @property
    def _answers(self) -> int:
        """For one vector."""
        return self._counts(self.parameters.degree, self.parameters.stride)[1]

    def _counts(self, degree: int, rows: int) -> tuple[int, int]:
        """The blocks and the answers of one vector."""
        return max(1, -(-self.rows // rows)), -(-sum(self.counts) * rows // degree)

    def _cells(self, groups: Groups, answers: slice, blocks: slice) -> _Cells:
        rows, cells = self.parameters.stride, self.parameters.results
        wanted = slice(answers.start * cells, answers.stop * cells)
        groupings, codes = (cells[wanted] for cells in self._every_cell)
        first, last = groupings[[0, -1]]
        needed = groups[first : last + 1, blocks.start * rows : blocks.stop * rows]
        return _Cells(needed, groupings - first, codes)

    @cached_property
    def _every_cell(self) -> tuple[Integers, Groups]:
        groupings = np.repeat(np.arange(len(self.counts)), self.counts)
        firsts = np.cumsum(self.counts) - self.counts
        codes = np.arange(len(groupings)) - firsts[groupings]
        return groupings, codes.astype(np.min_scalar_type(max(self.counts)))


# The tasks. Each draws from a seed of its own, so no result depends on where it runs.


def _encrypted(scheme: Scheme, secret: Narrow, blocks: Integers, seed: bytes) -> Iterator[bytes]:
    return scheme.encrypt(secret, padded(blocks, scheme.degree), Stream(seed))


def _summed(
    scheme: Scheme,
    cells: _Cells,
    ciphertexts: Sequence[bytes],
    blinding: _Blinding | None,
) -> Iterator[Limbs]:
    rows, per_answer = scheme.parameters.stride, scheme.degree // scheme.parameters.stride
    blocks, answers = len(ciphertexts), -(-len(cells.codes) // per_answer)
    plaintexts = np.empty((answers, blocks + bool(blinding), per_answer, rows), np.int16)
    bits = np.zeros((per_answer, blocks * rows), np.bool_)
    for number, plaintext in enumerate(plaintexts):
        own = slice(number * per_answer, (number + 1) * per_answer)
        groups, codes = cells.groups[cells.groupings[own]], cells.codes[own, np.newaxis]
        np.equal(groups, codes, out=bits[: len(codes), : groups.shape[1]])
        bits[len(codes) :] = False
        plaintext[:blocks] = bits.reshape(per_answer, blocks, rows).swapaxes(0, 1)
    polynomials = plaintexts.reshape(answers, -1, scheme.degree)
    if blinding is None:
        yield scheme.multiply(polynomials, ciphertexts)
        return
    stream = Stream(blinding.seed)
    polynomials[:, -1] = [scheme.blinding(stream) for _ in range(answers)]
    yield scheme.multiply(polynomials, ciphertexts, scheme.expanded(blinding.key))


def _decrypted(scheme: Scheme, secret: Narrow, answers: Sequence[bytes]) -> Iterator[Integers]:
    return (scheme.decrypt(secret, answer) for answer in answers)
