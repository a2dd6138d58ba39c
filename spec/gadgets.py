"""Steps on ciphertexts that several protocols share. See docs/language.md.

Each is done by the party who does not hold the key, and gives a field that is ready to send. Its
randomness is an argument: draw it anew for each use.
"""

from typing import Any, TypeVar

from blindchi.spec import Cipher, Fresh, Key, Plain, Public, Role
from blindchi.spec._mistakes import explained

__all__ = ["blind", "compare", "reveal_residue"]

H = TypeVar("H", bound=Role)
K = TypeVar("K", bound=Key[Any])


@explained
def blind(
    x: Cipher[H, K],
    r: Plain[H],
    *,
    plus: Plain[H] | None = None,
    shuffle: Public[int] | int | None = None,
) -> Fresh[H, K]:
    """r·x + plus. The key's owner reads `plus`, or 0, where x is 0, and noise everywhere else.

    `r` is a random unit for each entry. To `shuffle` each run of so many entries hides where x
    is 0.
    """
    blinded = x * r if plus is None else x * r + plus
    return (blinded if shuffle is None else blinded.shuffle(shuffle)).refresh()


@explained
def reveal_residue(x: Cipher[H, K], rho: Plain[H], q: Public[int] | int) -> Fresh[H, K]:
    """x + ρ·q. The key's owner reads x mod q, and nothing of how many times q goes into x.

    x must not be negative, and the range of `rho` must be 2^40 times that of x / q, or more.
    """
    return (x + rho * q).refresh()


@explained
def compare(
    x: Cipher[H, K],
    y: Plain[H],
    r: Plain[H],
    *,
    run: Public[int] | int,
    flip: Plain[H] | int = 0,
) -> Fresh[H, K]:
    """Damgård, Geisler and Krøigaard's comparison: of each `run` results, one is 0 if x < y.

    Otherwise none is. With `flip` = 1, the question is whether x > y. Both numbers come as `run`
    bits, highest first, and `r` is a random unit for each bit. The test at bit k is

        x_k − y_k + 1 − 2·flip + 3·Σ_{j above k} (x_j xor y_j)
    """
    above = (x * (3 - 6 * y) + 3 * y).sums_before(run)
    above.called("above", _ABOVE)
    tests = (x + above + (1 - 2 * flip - y)).within(-2, 3 * run)
    tests.called("t", _TESTS_WITH_A_FLIP if isinstance(flip, Plain) or flip else _TESTS)
    return (tests.shuffle(run) * r).refresh()


_ABOVE = (
    "For each bit, 3 for every higher bit at which the two differ. 3 is enough to keep that bit's "
    "test from being 0."
)
_TESTS = (
    "A test for each bit. It is 0 only at the highest bit where the two numbers differ, and only "
    "if the encrypted number has the 0 there, and so is the smaller."
)
_TESTS_WITH_A_FLIP = f"{_TESTS} A flip of 1 turns that round: it must be the larger."
