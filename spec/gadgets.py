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
    differ = (x * (3 - 6 * y) + 3 * y).called("differ", _DIFFER)
    above = differ.sums_before(run).called("above", _ABOVE)
    tests = (x + above + (1 - 2 * flip - y)).within(-2, 3 * run)
    tests.called("t", _TESTS_WITH_A_FLIP if isinstance(flip, Plain) or flip else _TESTS)
    return (tests.shuffle(run) * r).refresh()


_DIFFER = (
    "3 where the two bits differ, and 0 where they agree. Where the known bit is 0, this is 3 "
    "times the encrypted bit, so 3 just if that is 1. Where the known bit is 1, it is 3 less 3 "
    "times the encrypted bit, so 3 just if that is 0."
)
_ABOVE = "For each bit, 3 for every higher bit at which the two differ."
_TESTS = (
    "A test for each bit. The encrypted bit, less the known bit, plus 1, is 0 if they are 0 and 1, "
    "and otherwise 1 or 2. Adding 3 or more spoils it. So a test is 0 only at the highest bit "
    "where the numbers differ, and only if the encrypted number is the smaller."
)
_TESTS_WITH_A_FLIP = (
    f"{_TESTS} A flip of 1 makes that plus 1 a minus 1. Then it is 0 if the bits are 1 and 0, and "
    "otherwise −1 or −2, so the encrypted number must be the larger."
)
