"""What both sides of a scoring must have asked for."""

from collections.abc import Mapping
from typing import Any, Self

import attrs

from blindchi._base.errors import UsageError
from blindchi._scoring.digest import Identity, identity_of
from blindchi._scoring.settings import Settings
from blindchi._session import handshake
from blindchi._session.identity import source_terms

_DIGESTS = ("spec digest", "fingerprint")
_NOT_COMPARED = (*_DIGESTS, "plain-labels")


@attrs.frozen
class ScoringParameters(handshake.SessionParameters):
    identity: Identity

    @classmethod
    def of(cls, settings: Settings) -> Self:
        identity = identity_of(settings.spec)
        values = {
            "version": handshake.VERSION,
            "protocol": settings.spec.name,
            **identity.terms,
            **source_terms(settings.spec),
            "backend": settings.scheme.name,
            "key-bits": settings.scheme.key_bits,
            "align": settings.matching.name,
            "share": settings.share,
            "two-stream": settings.two_stream,
            "ladder": list(settings.ladder) or None,
        }
        if settings.plain_labels:
            values["plain-labels"] = True
        return cls(values, identity)

    def differing(self, theirs: Mapping[str, Any]) -> list[str]:
        """The digests may differ as text and still stand for one protocol."""
        names = [name for name in super().differing(theirs) if name not in _NOT_COMPARED]
        if "protocol" in names or self.identity.matches(theirs):
            return names
        if "fingerprint" in self.values and "fingerprint" in theirs:
            return [*names, "fingerprint"]
        return [*names, "spec digest"]

    def disagreement(self, theirs: Mapping[str, Any]) -> UsageError | None:
        error = super().disagreement(theirs)
        one_has_shares = [self.values["protocol"], theirs.get("protocol")].count("shares") == 1
        # A backend may choose shares too, and then to agree on it is the whole fix.
        same_backend = self.values["backend"] == theirs.get("backend")
        if error and one_has_shares and same_backend:
            return UsageError(
                f"{error} Carol's --given, --baseline and --numeric-label choose shares. Felix "
                "agrees to them with --protocol shares, which lets her read more of his rows."
            )
        return error

    def title(self, name: str) -> str:
        if name in _DIGESTS:
            return "spec digest"
        return name if name == "version" else f"--{name}"
