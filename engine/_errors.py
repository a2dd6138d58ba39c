"""What the engine refuses. No message holds an input, a key or a mask."""


class EngineError(Exception):
    """The base of every engine error."""


class InputError(EngineError):
    """A parameter or a party's input is not what the protocol declares."""


class IncompatibleError(EngineError):
    """The backend lacks something that the protocol needs."""


class StateError(EngineError):
    """A party was used out of turn, again, or after an error."""


class StepError(EngineError):
    """One of the protocol's own steps failed, or gave a value of the wrong shape."""


class WorkerError(EngineError):
    """A task failed on the executor, or the executor did."""


class MessageError(EngineError):
    """The base of the errors about a received message."""


class MalformedMessageError(MessageError):
    """It is no blindchi message of a known version, or a plaintext in it is out of range."""


class TruncatedMessageError(MessageError):
    """It is shorter than the agreed size."""


class OversizedMessageError(MessageError):
    """It is longer than the agreed size."""


class ReplayedMessageError(MessageError):
    """Its round is already over."""


class ReorderedMessageError(MessageError):
    """It came before its turn."""


class ForeignMessageError(MessageError):
    """It belongs to another run, or to other settings."""


class InvalidProofError(MessageError):
    """A proof in it does not hold."""


class LeakWarning(UserWarning):
    """The protocol is known to reveal more than its output."""
