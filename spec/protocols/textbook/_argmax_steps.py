"""The plaintext steps of `argmax`, and the two facts that its proof turns on."""

from itertools import accumulate

from blindchi.spec import Carol, Felix, Hint, Ints, Plain, Public
from blindchi.spec.protocols.textbook._common import binary


def best(c: Ints, f: Ints) -> Ints:
    """The ideal function."""
    totals = [x + y for x, y in zip(c, f, strict=True)]
    winner, highest = 0, totals[0]
    for place, total in enumerate(totals):
        if total > highest:
            winner, highest = place, total
    return [winner]


def countdown(scores: Ints) -> Ints:
    """The tags: a list that counts down to 0, with one number for each candidate."""
    return list(reversed(range(len(scores))))


def half_of_the_sign(number: Ints, bit: Ints, L: int) -> Ints:
    """top(first) xor second: 1 if the first number's digit for 2^L differs from the second."""
    return [int(number[0] >> L & 1 != bit[0])]


def larger(x: Ints, y: Ints) -> Ints:
    return [max(x[0], y[0])]


def hints_on(L: Public[int], z: Plain[Carol], rho: Plain[Felix], coin: Plain[Felix]) -> list[Hint]:
    facts = [zeros_give_the_order, order_gives_the_sign]
    return [Hint(fact, at=each_toss, of=[L, z, rho, coin]) for fact in facts]


def each_toss(L: int, z: Ints, rho: Ints, coin: Ints) -> list[tuple[int, int, int, int]]:
    return [(L, z[0], rho[0], toss) for toss in (coin[0], 0, 1)]


def zeros_give_the_order(L: int, z: int, rho: int, toss: int) -> bool:
    """The tests have one 0 or none, by the order of the low bits."""
    flip = toss & 1
    x, y = binary([z], L), binary([rho], L)
    above = accumulate([x_k ^ y_k for x_k, y_k in zip(x, y, strict=True)], initial=0)
    tests = [
        x_k - y_k + 1 - 2 * flip + 3 * xors for x_k, y_k, xors in zip(x, y, above, strict=False)
    ]
    return sum(test == 0 for test in tests) == _zeros(L, z, rho, flip)


def order_gives_the_sign(L: int, z: int, rho: int, toss: int) -> bool:
    """For a short gap that is not 0, the low bits never tie, and the halves differ if it is > 0."""
    flip = toss & 1
    gap = z - rho - 2**L
    hers = half_of_the_sign([z], [_zeros(L, z, rho, flip)], L)
    his = half_of_the_sign([rho], [flip], L)
    is_short = all([gap != 0, gap < 2**L, -gap < 2**L])
    has_no_tie = _zeros(L, z, rho, 0) + _zeros(L, z, rho, 1) == 1
    return not is_short or all([has_no_tie, (hers != his) == (gap > 0)])


def _zeros(L: int, z: int, rho: int, flip: int) -> int:
    low_z, low_rho = z % (1 << L), rho % (1 << L)
    return flip * (low_z > low_rho) + (1 - flip) * (low_z < low_rho)
