"""`audit`, by the names that `play` takes."""

import inspect
from collections.abc import Collection, Mapping
from typing import Any

from blindchi import simulators
from blindchi._base.errors import UsageError, translated
from blindchi._base.loading import backend_of, checked_sizes, family_of, with_lists
from blindchi._base.scratch import scratch_folder
from blindchi._base.text import suggestion
from blindchi.backends import Backend
from blindchi.simulators.auditing import METHODS
from blindchi.spec import Protocol


@translated(remote=False)
def audit(
    protocol: str | Protocol,
    *,
    parameters: Mapping[str, Any] | None = None,
    backend: str | Backend[Any] = "paillier",
    key_bits: int | None = None,
    methods: Collection[str] = METHODS,
    **options: Any,
) -> simulators.Report:
    """Prove that a protocol does not leak, or look for a leak, as `blindchi audit` does.

    The other options are those of `blindchi.simulators.audit`, such as `seed` and `simulator`.
    """
    spec, fixed = family_of(protocol).at(checked_sizes(parameters))
    known = inspect.signature(simulators.audit).parameters
    for name in options.keys() - known:
        raise UsageError(f"audit has no option {name!r}.{suggestion(name, known)}")
    options = {"short_keys": key_bits is None, "methods": methods} | options
    return audited(spec, backend_of(backend, key_bits), with_lists(spec, fixed), **options)


def audited(
    protocol: Protocol, backend: Backend[Any], parameters: Mapping[str, Any], **options: Any
) -> simulators.Report:
    try:
        with scratch_folder():
            return simulators.audit(protocol, backend, parameters=parameters, **options)
    except simulators.AuditError as error:
        raise UsageError(f"{error}.") from None
