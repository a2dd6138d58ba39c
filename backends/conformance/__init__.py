"""The conformance suite: what the engine and the security arguments assume of any backend.

It is seeded, so a failure repeats. It finds faults, and cannot show that a scheme is secure.
"""

from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from typing import Any

import attrs

from blindchi.backends._errors import ConformanceError
from blindchi.backends.conformance import single, vectors
from blindchi.backends.conformance.key_pair import Inconclusive, KeyPair
from blindchi.backends.conformance.refreshing import refreshing
from blindchi.backends.interface import Backend

_SHORT_KEYS = (512, 1024)
_SIZE_MATTERS = frozenset({"ranges", "refreshing"})


@attrs.frozen
class CheckResult:
    check: str
    passed: bool
    detail: str
    is_judged: bool = True
    """False if it passed only because the check could not tell."""


def check_backend(backend: Backend[Any]) -> None:
    """Run the conformance suite, and raise ConformanceError naming each check that fails."""
    failed = [outcome for outcome in outcomes(backend) if not outcome.passed]
    if failed:
        faults = [f"{outcome.check}: {outcome.detail}" for outcome in failed]
        raise ConformanceError("\n".join([f"{backend.name} does not conform", *faults]))


def outcomes(backend: Backend[Any], skip: Collection[str] = ()) -> Iterator[CheckResult]:
    """Run each check in turn."""
    if not isinstance(backend, Backend):
        raise ConformanceError(
            'the suite takes an instance of a Backend, such as get_backend("paillier"), '
            f"not {type(backend).__name__}"
        )
    keys = None
    for name, check in (_PACKED_CHECKS if _is_packed(backend) else _CHECKS).items():
        if name in skip:
            continue
        try:
            keys = keys or KeyPair(backend)  # In here, as making a key can fail too.
            yield CheckResult(name, True, check(keys))
        except Inconclusive as doubt:
            yield CheckResult(name, True, str(doubt), is_judged=False)
        except ConformanceError as fault:
            yield CheckResult(name, False, str(fault))
        except Exception as error:
            yield CheckResult(name, False, f"it raised {type(error).__name__}: {error}")


def quick_outcomes(backend: Backend[Any]) -> Iterator[tuple[int, CheckResult]]:
    """Each with its key size. What is slow on a long key, and seldom depends on the size, is
    checked on a short one.
    """
    shorter = (backend.resized(bits) for bits in _SHORT_KEYS if bits < backend.key_bits)
    short = None if _is_packed(backend) else next(filter(None, shorter), None)
    if short is not None:
        yield from ((short.key_bits, result) for result in outcomes(short, skip=_SIZE_MATTERS))
    done = _CHECKS.keys() - _SIZE_MATTERS if short else ()
    yield from ((backend.key_bits, result) for result in outcomes(backend, skip=done))


def _is_packed(backend: Backend[Any]) -> bool:
    with suppress(Exception):  # The first check will say what is wrong.
        return backend.offers.packing is not None
    return False


# Each check raises ConformanceError, or says what it found to hold.
_CHECKS: dict[str, Callable[[KeyPair], str]] = {
    "laws": single.laws,
    "ranges": single.ranges,
    "encoding": single.encoding,
    "validation": single.validation,
    "batches": single.batches,
    "shared sums": vectors.shared_sums,
    "dot products": vectors.dot_products,
    "randomness": single.randomness,
    "refreshing": refreshing,
}
_PACKED_CHECKS: dict[str, Callable[[KeyPair], str]] = {
    "keys": vectors.packed_keys,
    "shared sums": vectors.shared_sums,
    "dot products": vectors.dot_products,
}
