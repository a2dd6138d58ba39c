"""How a saved result tells a user's protocol from another of the same name."""

from typing import NamedTuple

from blindchi.spec import Protocol
from blindchi.spec.protocols import PROTOCOLS


class Hashes(NamedTuple):
    """A built-in protocol has neither."""

    behaviour: str | None = None
    source: str | None = None


def hashes_of(protocol: Protocol) -> Hashes:
    if protocol in PROTOCOLS.values():
        return Hashes()
    # The built-in ones need not load these.
    from blindchi._scoring.digest import identity_of
    from blindchi._session.handshake import UNKNOWN_SOURCE
    from blindchi._session.source import source_digest

    identity = identity_of(protocol)
    source = source_digest(protocol)
    known_source = None if source == UNKNOWN_SOURCE else source
    return Hashes(identity.fingerprint or identity.digest, known_source)
