"""Exact sums of products of polynomials, by a floating-point FFT with a bound for every input.

Z[X]/(X^N + 1) embeds in C[X]/(X^(N/2) − i), where a product is a twisted cyclic convolution. By
Percival's theorem ("Rapid multiplication modulo the sum and difference of highly composite
numbers", 2003), no coefficient of x·y is off by more than

    ‖x‖·‖y‖·((1 + ε)^3n · (1 + ε√5)^(3n+1) · (1 + β)^3n − 1)

for n levels of butterflies, ε = 2^-53, and roots of unity that are off by β at most. Take n ≤ 12
and β ≤ 4ε, count the twist as a level, and allow 2ε for each of MOST_TERMS additions. The bracket
is then below 2^9·ε. So if Σ ‖x‖·‖y‖ ≤ 2^43, every coefficient rounds to the right integer.
"""

import os
from functools import cache

import numpy as np

from blindchi.backends.arithmetic import KERNEL_SETTING
from blindchi.backends.arithmetic.ring import fft, kernel
from blindchi.backends.arithmetic.ring.fft import Narrow, Polynomials, Wide

MOST_DEGREE = 8192
MOST_TERMS = 64
_NORM_BITS = 43


def factor_bits(degree: int, terms: int, largest: int) -> int:
    """The widest signed integers that can be multiplied exactly by those up to `largest`."""
    if degree > MOST_DEGREE or terms > MOST_TERMS:
        raise ValueError("the error bound does not reach these sizes")
    return _NORM_BITS + 1 - (terms * degree * largest - 1).bit_length()


def matrix_product(left: Narrow, right: Wide) -> Polynomials:
    """Of two matrices of polynomials. The right one's coefficients must keep to `factor_bits`."""
    multiply = kernel.matrix_product if uses_the_kernel() else fft.matrix_product
    return multiply(np.ascontiguousarray(left, np.int16), np.ascontiguousarray(right, np.int32))


def uses_the_kernel() -> bool:
    return os.environ.get(KERNEL_SETTING) != "gmpy2" and obstacle() is None


@cache
def obstacle() -> str | None:
    """Why the kernel cannot be used, if it cannot."""
    try:
        if not kernel.module().supported():
            return "this processor has no AVX2 and FMA"
    except ImportError:
        return "it was not compiled at install"
    return None if _shifts_rightly() else "it failed its self-test"


def _shifts_rightly() -> bool:
    """A compiler or an emulator that got the instructions wrong would otherwise spoil results."""
    x = np.arange(64, dtype=np.int32) ** 5
    power = np.eye(1, 64, 5, dtype=np.int16)
    [[product]] = kernel.matrix_product(power[np.newaxis], x[np.newaxis, np.newaxis])
    return np.array_equal(product, [*-x[-5:], *x[:-5]])
