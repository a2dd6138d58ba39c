"""Exact sums of products of polynomials, by a floating-point FFT with a bound for every input.

Z[X]/(X^N + 1) embeds in C[X]/(X^(N/2) − i), where a product is a twisted cyclic convolution. By
Percival's theorem ("Rapid multiplication modulo the sum and difference of highly composite
numbers", 2003), no coefficient of x·y is off by more than

    ‖x‖·‖y‖·((1 + ε)^3n · (1 + ε√5)^(3n+1) · (1 + β)^3n − 1)

for n levels of butterflies, ε = 2^-53, and roots of unity that are off by β at most. Take n ≤ 12
and β ≤ 4ε, count the twist as a level, and allow 2ε for each of MOST_TERMS additions. The bracket
is then below 2^9·ε. So if Σ ‖x‖·‖y‖ ≤ 2^43, every coefficient rounds to the right integer.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Polynomials = NDArray[np.int64]
SmallPolynomials = NDArray[np.integer[Any]]
Spectra = NDArray[np.complex128]

MOST_DEGREE = 8192
MOST_TERMS = 64
_NORM_BITS = 43


def factor_bits(degree: int, terms: int, largest: int) -> int:
    """The widest signed integers that can be multiplied exactly by those up to `largest`."""
    if degree > MOST_DEGREE or terms > MOST_TERMS:
        raise ValueError("the error bound does not reach these sizes")
    return _NORM_BITS + 1 - (terms * degree * largest - 1).bit_length()


def matrix_product(left: SmallPolynomials, right: Polynomials) -> Polynomials:
    """Of two matrices of polynomials. The right one's coefficients must keep to `factor_bits`."""
    rows, _, degree = left.shape
    product = np.empty((rows, right.shape[1], degree), np.int64)
    theirs = _spectra(right)
    for row, own in zip(product, left, strict=True):
        row[:] = _polynomials(np.einsum("kh,kph->ph", _spectra(own), theirs))
    return product


def _spectra(polynomials: SmallPolynomials) -> Spectra:
    half = polynomials.shape[-1] // 2
    folded = np.empty((*polynomials.shape[:-1], half), np.complex128)
    folded.real = polynomials[..., :half]
    folded.imag = polynomials[..., half:]
    folded *= twist(half)
    return np.fft.fft(folded, out=folded)


def _polynomials(spectra: Spectra) -> NDArray[np.float64]:
    folded = np.fft.ifft(spectra, out=spectra)
    folded *= twist(folded.shape[-1]).conj()
    unfolded: NDArray[np.float64] = np.concatenate([folded.real, folded.imag], axis=-1)
    return np.rint(unfolded)


@cache
def twist(half: int) -> Spectra:
    """The powers of a `half`-th root of i."""
    return np.exp(0.5j * np.pi * np.arange(half) / half)
