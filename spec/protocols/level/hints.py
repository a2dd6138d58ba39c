"""What one run of zero tests shows. The prover checks each fact."""

from itertools import accumulate

from blindchi.spec import Carol, Felix, Hint, Ints, Local, Plain, Public
from blindchi.spec.protocols.level.steps import Comparison, low_bits


def on_tests(
    sizes: Public[Comparison], masked: Plain[Carol], shifted: Local[Felix, Ints]
) -> list[Hint]:
    statements = [zeros_give_the_order, order_gives_the_verdict]
    return [
        Hint(statement, at=comparisons, of=[sizes, masked, shifted]) for statement in statements
    ]


def comparisons(
    sizes: Comparison, masked: Ints, shifted: Ints
) -> list[tuple[Comparison, int, int]]:
    return [(sizes, masked[k // sizes.rungs], A) for k, A in enumerate(shifted)]


def zeros_give_the_order(sizes: Comparison, Z: int, A: int) -> bool:
    """A run has one 0 or none, by the order of the low bits."""
    z = [*low_bits(sizes, Z), 1]
    a = [*low_bits(sizes, A), 0]
    a_M = A >> sizes.span & 1
    above = accumulate([z_k ^ a_k for z_k, a_k in zip(z, a, strict=True)], initial=0)
    tests = [
        z_k - a_k + 1 - 2 * a_M + 3 * xors for z_k, a_k, xors in zip(z, a, above, strict=False)
    ]
    return sum(test == 0 for test in tests) == _zeros(sizes, Z, A)


def order_gives_the_verdict(sizes: Comparison, Z: int, A: int) -> bool:
    """For two numbers that are near, bit M of z − a is its sign."""
    step = 1 << sizes.d
    reach = (1 << sizes.span) - step
    passes = _zeros(sizes, Z, A) == Z >> sizes.span & 1
    is_near = all([reach >= Z - A, reach >= A - Z])
    return not is_near or (A - step < Z if passes else Z < A)


def _zeros(sizes: Comparison, Z: int, A: int) -> int:
    """1 if z's low bits are less than a's. a_M = 1 turns that round."""
    low = (1 << sizes.M) - 1
    is_less = (Z >> sizes.d & low) < (A >> sizes.d & low)
    return is_less ^ (A >> sizes.span & 1)
