"""The group ristretto255, on a C kernel or else on libsodium. Both give the same bytes."""

import hashlib
import os
from functools import cache

from blindchi.backends.arithmetic import KERNEL_SETTING
from blindchi.backends.arithmetic.ristretto import kernel
from blindchi.backends.arithmetic.ristretto.elements import GENERATOR, ORDER, Elements
from blindchi.backends.arithmetic.ristretto.sodium import SodiumElements

_LIBSODIUMS_ANSWER = "4aee0a8e49cc6ebc9ddfa287c69de61b"


def elements() -> type[Elements]:
    """The kind of batch to use here."""
    return kernel.KernelElements if uses_the_kernel() else SodiumElements


def uses_the_kernel() -> bool:
    return os.environ.get(KERNEL_SETTING) != "gmpy2" and obstacle() is None


@cache
def obstacle() -> str | None:
    """Why the kernel cannot be used, if it cannot."""
    try:
        if not kernel.module().supported():
            return "this processor has no AVX2"
    except ImportError:
        return "it was not compiled at install"
    try:
        is_right = self_test(kernel.KernelElements) == _LIBSODIUMS_ANSWER
    except ValueError:
        is_right = False
    return None if is_right else "it failed its self-test"


def self_test(kind: type[Elements]) -> str:
    """A compiler or an emulator that got the instructions wrong would otherwise spoil results."""
    scalars = [pow(3, 200 + k, ORDER) for k in range(5)]
    hashed = kind.from_hashes(hashlib.shake_256().digest(64 * len(scalars)))
    result = kind.decode(hashed.encode()).times(scalars) - kind.multiples(GENERATOR, scalars)
    return hashlib.sha256(result.encode()).hexdigest()[:32]
