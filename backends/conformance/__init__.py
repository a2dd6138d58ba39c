"""The conformance suite: what the engine and the security arguments assume of any backend.

It is seeded, so a failure repeats. It finds faults, and cannot show that a scheme is secure.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import attrs

from blindchi.backends._errors import ConformanceError
from blindchi.backends.conformance import single, vectors
from blindchi.backends.conformance.key_pair import KeyPair
from blindchi.backends.interface import Backend


@attrs.frozen
class CheckResult:
    check: str
    passed: bool
    detail: str


def check_backend(backend: Backend[Any]) -> None:
    """Run the conformance suite, and raise ConformanceError naming each check that fails."""
    failed = [outcome for outcome in outcomes(backend) if not outcome.passed]
    if failed:
        faults = [f"{outcome.check}: {outcome.detail}" for outcome in failed]
        raise ConformanceError("\n".join([f"{backend.name} does not conform", *faults]))


def outcomes(backend: Backend[Any]) -> Iterator[CheckResult]:
    """Run each check in turn."""
    if not isinstance(backend, Backend):
        raise ConformanceError(
            'the suite takes an instance of a Backend, such as get_backend("paillier"), '
            f"not {type(backend).__name__}"
        )
    keys = None
    for name, check in (_PACKED_CHECKS if _is_packed(backend) else _CHECKS).items():
        try:
            keys = keys or KeyPair(backend)  # In here, as making a key can fail too.
            yield CheckResult(name, True, check(keys))
        except ConformanceError as fault:
            yield CheckResult(name, False, str(fault))
        except Exception as error:
            yield CheckResult(name, False, f"it raised {type(error).__name__}: {error}")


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
    "refreshing": single.refreshing,
}
_PACKED_CHECKS: dict[str, Callable[[KeyPair], str]] = {
    "keys": vectors.packed_keys,
    "shared sums": vectors.shared_sums,
    "dot products": vectors.dot_products,
}
