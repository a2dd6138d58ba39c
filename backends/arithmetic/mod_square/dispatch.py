"""Which arithmetic Paillier runs on: the fastest C kernel that works here, or else gmpy2."""

import os
from functools import cache
from importlib import import_module
from typing import cast

from gmpy2 import mpz

from blindchi.backends._errors import UnavailableBackendError
from blindchi.backends.arithmetic import KERNEL_SETTING
from blindchi.backends.arithmetic.mod_square.gmp import ModSquare
from blindchi.backends.arithmetic.mod_square.limbs import Kernel
from blindchi.backends.arithmetic.mod_square.simd import SimdModSquare

KERNELS = {"ifma": "AVX-512 IFMA", "avx2": "AVX2 and FMA"}
"""Fastest first, with what each needs of the processor."""

_LEAST_KEY_BITS = 1024  # Below this, laying out the chains takes longer than they save.


def chosen(key_bits: int) -> str:
    """The name of a kernel, or "gmpy2"."""
    name = os.environ.get(KERNEL_SETTING) or "auto"
    if name not in ("auto", "gmpy2", *KERNELS):
        raise UnavailableBackendError(
            f"{KERNEL_SETTING} must be auto, {', '.join(KERNELS)} or gmpy2"
        )
    if name in KERNELS and (reason := obstacle(name)):
        raise UnavailableBackendError(f"{KERNEL_SETTING} asks for {name}, and {reason}: unset it")
    if key_bits < _LEAST_KEY_BITS:
        return "gmpy2"
    if name != "auto":
        return name
    usable = (kernel for kernel in KERNELS if not obstacle(kernel))
    return next(usable, "gmpy2")


def mod_square(n: int, key_bits: int) -> ModSquare:
    """Arithmetic mod n², where n is a key's modulus or one of its primes."""
    name = chosen(key_bits)
    return SimdModSquare(n, _module(name)) if name in KERNELS else ModSquare(n)


@cache
def obstacle(name: str) -> str | None:
    """Why a kernel cannot be used, if it cannot."""
    try:
        kernel = _module(name)
    except ImportError:
        return "it was not compiled at install"
    if not kernel.supported():
        return f"this processor has no {KERNELS[name]}"
    if not _agrees_with_gmpy2(kernel):
        return "it failed its self-test"
    return None


def _agrees_with_gmpy2(kernel: Kernel) -> bool:
    """A compiler or an emulator that got the instructions wrong would otherwise spoil results."""
    n = (1 << 1036) - 3**600
    bases = [mpz(pow(3, 1500 + k, n * n)) for k in range(11)]
    exponent = 0xB1D
    return SimdModSquare(n, kernel).powers(bases, exponent) == ModSquare(n).powers(bases, exponent)


def _module(name: str) -> Kernel:
    return cast(Kernel, import_module(f"{__package__}._{name}"))
