"""The plaintext steps that several of the textbook's protocols use."""

from blindchi.spec import Ints

SPARE_BITS = 42
"""How much wider a mask is than its secret. The audit asks for 2^-40, over all the masks."""


def dot(x: Ints, y: Ints) -> Ints:
    """The scalar product: multiply the two lists entry by entry, and add up."""
    return [sum(x_i * y_i for x_i, y_i in zip(x, y, strict=True))]


def less(a: Ints, b: Ints) -> Ints:
    return [int(a[0] < b[0])]


def binary(number: Ints, bits: int) -> Ints:
    """So many of the lowest binary digits of a number, the highest of them first."""
    return [number[0] >> place & 1 for place in reversed(range(bits))]


def his_share(drawn: Ints) -> Ints:
    return drawn


def the_output(output: Ints, _: object) -> Ints:
    """For a claim that a value is the output itself.

    The audit needs no such claim, but a peer of an earlier release expects it in the graph.
    """
    return output
