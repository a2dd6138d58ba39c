"""The protocols that ship with blindchi, by name. See docs/protocols.md."""

from collections.abc import Mapping
from types import MappingProxyType

from blindchi.spec import Protocol
from blindchi.spec.protocols._contingency import contingency
from blindchi.spec.protocols._counts import counts
from blindchi.spec.protocols._fixed import additive_fixed, multiplicative_fixed
from blindchi.spec.protocols._level import level
from blindchi.spec.protocols._printed import additive, multiplicative

__all__ = ["PROTOCOLS"]

_BUILDERS = [
    contingency,
    level,
    counts,
    multiplicative,
    additive,
    multiplicative_fixed,
    additive_fixed,
]

PROTOCOLS: Mapping[str, Protocol] = MappingProxyType(
    {protocol.name: protocol for protocol in (build() for build in _BUILDERS)}
)
