"""The public arithmetic of `contingency`: widths, packing, and where each count sits.

Both parties derive it from the same sizes, in integers alone, so they agree on it. Changing a
formula here changes the messages, and so needs a new version of the wire format.
"""

from functools import cached_property
from itertools import count

import attrs

from blindchi.spec import Ints


@attrs.frozen(slots=False)
class Shape:
    n: int
    classes: int
    levels: Ints

    @cached_property
    def inner_cells(self) -> int:
        """The cells outside the last level and the last class. The totals give the rest."""
        return (sum(self.levels) - len(self.levels)) * (self.classes - 1)

    @property
    def cells_by_column(self) -> Ints:
        return [levels * self.classes for levels in self.levels]

    @property
    def classes_by_column(self) -> Ints:
        return [self.classes] * len(self.levels)

    @property
    def classes_in_turn(self) -> Ints:
        return [*range(self.classes)] * len(self.levels)


@attrs.frozen
class Tuning:
    security: int
    """All masks together are within 2^-security of perfect."""
    precision: int
    """Noise and rounding move χ² by less than 2^(2 − precision)."""
    packing: int
    """The rows in a ciphertext, or 0 to choose by cost."""


@attrs.frozen(kw_only=True)
class Layout:
    shape: Shape
    precision: int
    plaintext_bits: int
    K: int
    """Rows per ciphertext on the way out."""
    sigma: int
    """Each mask is within 2^-σ of perfect."""

    @property
    def L(self) -> int:
        return self.shape.n.bit_length()

    @property
    def w(self) -> int:
        """The bits in a slot."""
        return self.L + self.sigma + 2

    @property
    def b(self) -> int:
        """The fixed-point bits of a weight."""
        return 2 * self.L + self.sigma + self.precision

    @property
    def S(self) -> int:
        """The slots in a ciphertext."""
        return self.plaintext_bits // self.w

    @property
    def G(self) -> int:
        """Cells per ciphertext on the way back, K slots apart."""
        return max(1, min((self.S - self.K + 1) // self.K, self.shape.inner_cells))

    @property
    def slots(self) -> int:
        """The slots that can hold a sum on the way back. Each gets a mask."""
        return self.G * self.K + self.K - 1

    @property
    def blocks(self) -> int:
        """Ciphertexts per class on the way out."""
        return -(-self.shape.n // self.K)

    @property
    def replies(self) -> int:
        """Ciphertexts on the way back."""
        return -(-self.shape.inner_cells // self.G)

    @property
    def masks(self) -> int:
        """One over each slot of each reply, and one over each column's statistic."""
        return self.replies * self.slots + len(self.shape.levels)

    @property
    def noise_bits(self) -> int:
        """σ + 1 bits more than the rounding error, which is below 2^(b + L)."""
        return self.b + self.L + 1 + self.sigma

    @property
    def mask_bits(self) -> int:
        """A bound on the mask of any cell: a last one is a sum of its table's others."""
        return self.w + (max(self.shape.levels) * self.shape.classes).bit_length()

    @property
    def square_bits(self) -> int:
        """A bound on Σ_i u_i·m_ij²."""
        return self.b + 2 * self.mask_bits + max(self.shape.levels).bit_length()

    @property
    def bits_needed(self) -> int:
        """Room for the slots, and for X ≤ 2^2b · min(levels, classes) with its noise."""
        most = min(max(self.shape.levels), self.shape.classes) << 2 * self.b
        return max(self.slots * self.w, (most + (2 << self.noise_bits)).bit_length())

    @property
    def cost(self) -> int:
        """Roughly the products mod N² that depend on K, counting a ciphertext sent as P/16."""
        P, sent = self.plaintext_bits, self.blocks * (self.shape.classes - 1)
        encrypting, shifting = sent * P // 24, self.shape.inner_cells * self.K * self.w
        return encrypting + shifting + self.replies * P * 5 // 4 + (sent + self.replies) * P // 16

    @property
    def groups(self) -> Ints:
        """The sums wanted of each column and position: one for each level but the last."""
        return [levels - 1 for levels in self.shape.levels for _ in range(self.K)]

    @property
    def order(self) -> Ints:
        """Turn sums by (class, column, position, level) into (column, level, class, position).

        Positions run backwards, so that packing shifts position s up by K − 1 − s slots.
        """
        per_class = sum(self.groups)
        start = 0
        order: list[int] = []
        for levels in self.shape.levels if self.shape.inner_cells else ():
            order += [
                j * per_class + start + s * (levels - 1) + i
                for i in range(levels - 1)
                for j in range(self.shape.classes - 1)
                for s in reversed(range(self.K))
            ]
            start += self.K * (levels - 1)
        return order

    def cells(self, replies: Ints) -> Ints:
        """Read the inner cells out of the replies' plaintexts, or out of their masks."""
        K, G, w = self.K, self.G, self.w
        return [
            replies[cell // G] >> (cell % G * K + K - 1) * w & (1 << w) - 1
            for cell in range(self.shape.inner_cells)
        ]


def choose_layout(shape: Shape, tuning: Tuning, plaintext_bits: int) -> Layout:
    K = tuning.packing or _cheapest_packing(shape, tuning, plaintext_bits)
    return _layout(shape, tuning, plaintext_bits, K)


def _cheapest_packing(shape: Shape, tuning: Tuning, plaintext_bits: int) -> int:
    fitting = [_layout(shape, tuning, plaintext_bits, 1)]
    for K in count(2):
        wider = _layout(shape, tuning, plaintext_bits, K)
        if 2 * K - 1 > wider.S:
            break
        fitting.append(wider)
    return min(fitting, key=lambda layout: layout.cost).K


def _layout(shape: Shape, tuning: Tuning, plaintext_bits: int, K: int) -> Layout:
    """With the least σ that covers all its masks."""

    def with_sigma(spare: int) -> Layout:
        sigma = tuning.security + spare
        return Layout(
            shape=shape, precision=tuning.precision, plaintext_bits=plaintext_bits, K=K, sigma=sigma
        )

    return with_sigma(next(spare for spare in count() if with_sigma(spare).masks <= 1 << spare))
