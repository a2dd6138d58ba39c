"""The protocols that ship with blindchi, by name. See docs/protocols.md."""

from collections.abc import Iterator, Mapping, ValuesView
from importlib import import_module

from blindchi.spec import Protocol

__all__ = ["PROTOCOLS"]

_BUILDERS = {
    "contingency": "contingency.rounds:contingency",
    "level": "level.rounds:level",
    "counts": "counts:counts",
    "multiplicative": "paper.printed:multiplicative",
    "additive": "paper.printed:additive",
    "multiplicative-fixed": "paper.repaired:multiplicative_fixed",
    "additive-fixed": "paper.repaired:additive_fixed",
    "shares": "shares.rounds:shares",
    "private": "private:private",
}

_BUILT: dict[str, Protocol] = {}


class _Protocols(Mapping[str, Protocol]):
    """Each is built when it is first asked for, as a run needs only one."""

    def __getitem__(self, name: str) -> Protocol:
        if name not in _BUILT:
            module, function = _BUILDERS[name].split(":")
            build = getattr(import_module(f"{__name__}.{module}"), function)
            _BUILT.setdefault(name, build())  # If two threads build it, both get the first.
        return _BUILT[name]

    def __contains__(self, name: object) -> bool:
        return name in _BUILDERS

    def __iter__(self) -> Iterator[str]:
        return iter(_BUILDERS)

    def __reversed__(self) -> Iterator[str]:
        return reversed(_BUILDERS)

    def __len__(self) -> int:
        return len(_BUILDERS)

    def __or__(self, other: Mapping[str, Protocol]) -> dict[str, Protocol]:
        return {**self, **other}

    def __ror__(self, other: Mapping[str, Protocol]) -> dict[str, Protocol]:
        return {**other, **self}

    def __repr__(self) -> str:
        return repr(dict(self))

    def values(self) -> ValuesView[Protocol]:
        return _Values(self)


class _Values(ValuesView[Protocol]):
    def __contains__(self, protocol: object) -> bool:
        """Protocols compare by identity, so one that is not yet built cannot be meant."""
        return protocol in list(_BUILT.values())


PROTOCOLS: Mapping[str, Protocol] = _Protocols()
