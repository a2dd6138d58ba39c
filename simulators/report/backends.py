"""What a proof needs of its backends: which they are, their faults, and what is taken on trust."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import attrs

from blindchi.backends import Backend
from blindchi.backends.conformance import CheckResult, quick_outcomes
from blindchi.backends.registry import is_built_in, is_users_own
from blindchi.simulators.report.findings import Finding

_RULE = "backend"


@attrs.frozen(slots=False)
class BackendsInUse:
    by_key: Mapping[str, Backend[Any]]

    def __str__(self) -> str:
        """It is empty if the protocol has no key."""
        keys: dict[str, list[str]] = {}
        for key, backend in self.by_key.items():
            keys.setdefault(f"{backend.key_bits}-bit {_name(backend)}", []).append(f"`{key}`")
        if len(keys) == 1:
            return f"on {next(iter(keys))} keys"
        return " and ".join(f"on {kind} for {', '.join(names)}" for kind, names in keys.items())

    def findings(self, method: str) -> Iterator[Finding]:
        for backend, results in self._checked.items():
            for key_bits, result in results:
                if not result.passed:
                    detail = (
                        f"{_name(backend)} fails the check of {result.check}, so nothing is proved "
                        f"on it: {result.detail}. `blindchi check-backend` with --key-bits "
                        f"{key_bits} repeats the check"
                    )
                    yield Finding(method=method, rule=_RULE, detail=detail)

    def trusted(self) -> Iterator[str]:
        for backend, results in self._checked.items():
            claim = f"that refreshing on {_name(backend)} hides how a ciphertext was made"
            doubts = [result.detail for _, result in results if not result.is_judged]
            if backend.offers.packing:
                doubts.append("no check reaches the noise in a packed scheme's answers")
            for doubt in doubts:
                yield f"The proof takes it on trust {claim}. That was not judged, as {doubt}."
        for weakness in dict.fromkeys(backend.weakness for backend in self.by_key.values()):
            if weakness:
                yield f"The proof takes it on trust that the encryption is secure, but {weakness}."

    @cached_property
    def _checked(self) -> dict[Backend[Any], list[tuple[int, CheckResult]]]:
        """The built-in ones are checked by the package's own tests."""
        own = filter(is_users_own, dict.fromkeys(self.by_key.values()))
        return {backend: list(quick_outcomes(backend)) for backend in own}


def _name(backend: Backend[Any]) -> str:
    has_borrowed_it = is_built_in(backend.name) and is_users_own(backend)
    return f"{backend.name} (class {type(backend).__name__})" if has_borrowed_it else backend.name
