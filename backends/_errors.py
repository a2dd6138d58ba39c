"""What a backend refuses. No message holds a key or a plaintext."""


class BackendError(Exception):
    """The base of every backend error."""


class KeySizeError(BackendError):
    """The scheme has no keys of the size asked for."""


class UnfitSizesError(BackendError):
    """The scheme cannot do an operation on vectors at these sizes."""


class UnavailableBackendError(BackendError):
    """No usable backend, or kernel, has that name."""


class InvalidKeyError(BackendError):
    """The bytes are not a public key of the agreed scheme and size."""


class InvalidCiphertextError(BackendError):
    """The bytes are not a ciphertext under this key."""


class DecryptionError(BackendError):
    """The plaintext is beyond the scheme's reach. Never tell the peer: that would be an oracle."""


class ConformanceError(BackendError):
    """The backend does not keep the interface's promises."""
