"""The public arithmetic of `shares`. Changing a formula here changes the messages."""

import attrs

from blindchi.spec import Ints
from blindchi.spec.protocols.contingency.layout import Shape

FACTORS = 4
"""Of a cell's square, beside the one that is Felix's alone."""


@attrs.frozen
class Widths:
    shape: Shape
    bits: int
    """Of an entry of Carol's vectors, or 0 if they are the indicators of her classes."""
    security: int
    precision: int

    @property
    def n(self) -> int:
        return self.shape.n

    @property
    def classes(self) -> int:
        return self.shape.classes

    @property
    def levels(self) -> Ints:
        return self.shape.levels

    @property
    def vectors(self) -> int:
        """With two classes, one vector tells all."""
        return self.classes if self.classes > 2 else 1

    @property
    def label_levels(self) -> Ints:
        """Of each column of Carol's input."""
        return [1 << self.bits] * self.vectors if self.bits else [self.classes]

    @property
    def largest(self) -> int:
        return (1 << self.bits) - 1 if self.bits else 1

    @property
    def most(self) -> int:
        """A bound on a vector's total, and so on any of its sums."""
        return self.n * self.largest

    @property
    def L(self) -> int:
        """Every sum is below 2^L."""
        return self.most.bit_length()

    @property
    def t(self) -> int:
        """The modulus of the shares."""
        return 2 << self.L

    @property
    def groups(self) -> Ints:
        """The sums asked of each column. That of its last level follows from the total."""
        return [levels - 1 for levels in self.levels]

    @property
    def sums(self) -> int:
        return self.vectors * sum(self.groups)

    @property
    def runs(self) -> Ints:
        """The entries of each column's dot product. A vector has its cells', and its weight."""
        return [self.vectors * (FACTORS * levels + 1) for levels in self.levels]

    # The masks and the noise each use a quarter of 2^-security. Half is left to the backend.

    @property
    def sigma(self) -> int:
        """A mask is 2^σ times as wide as t, which is over twice its sum."""
        return self.security + 1 + self.sums.bit_length()

    @property
    def drowning(self) -> int:
        """The noise is 2^this times as wide as the error."""
        return self.security + 2 + len(self.levels).bit_length()

    @property
    def has_weights(self) -> bool:
        """Whether Carol's vectors have divisors of their own. If not, she divides in the clear."""
        return self.classes > 2 and not self.bits

    @property
    def scale(self) -> int:
        """The statistic's public factor."""
        return self.n**2 * (1 if self.has_weights else max(1, self.classes - 1))

    @property
    def unit_error(self) -> int:
        """`error`, in units of Carol's weights."""
        return 2 * self.vectors * self.most**2

    @property
    def b(self) -> int:
        """The fixed-point bits of a weight of Felix's."""
        noise_bits = self.unit_error.bit_length() + self.drowning
        return noise_bits + 1 + self.scale.bit_length() + self.precision

    @property
    def a(self) -> int:
        """The same for Carol's."""
        return self.b if self.has_weights else 0

    @property
    def error(self) -> int:
        """A bound on what the rounding of weights does to X, in fixed point."""
        return self.unit_error << self.a

    @property
    def noise(self) -> int:
        """The range of the noise that drowns it."""
        return self.error << self.drowning

    @property
    def scalar_bits(self) -> int:
        return self.b + 2 * self.L + 2 + max(self.levels).bit_length()

    @property
    def result_bits(self) -> int:
        largest_X = 2 * self.vectors * self.largest * self.most << self.a + self.b
        return (largest_X + self.noise).bit_length()
