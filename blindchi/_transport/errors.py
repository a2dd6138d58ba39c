"""What the transports refuse."""

from blindchi._base.errors import PeerFault
from blindchi.engine import EngineError


class LinkError(PeerFault):
    """The other party cannot be reached, is not who it should be, or has gone."""


class AddressError(EngineError):
    """An address or an invite is unusable."""


class EnvelopeError(EngineError):
    """A message file cannot be opened with this code."""
