"""Products of polynomials by numpy's FFT. products.py has the bound that makes them exact."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

Narrow = NDArray[np.int16]
Wide = NDArray[np.int32]
Polynomials = NDArray[np.int64]
Spectra = NDArray[np.complex128]


def matrix_product(left: Narrow, right: Wide) -> Polynomials:
    rows, _, degree = left.shape
    product = np.empty((rows, right.shape[1], degree), np.int64)
    theirs = _spectra(right)
    for row, left_row in zip(product, left, strict=True):
        row[:] = _polynomials(np.einsum("kh,kph->ph", _spectra(left_row), theirs))
    return product


def _spectra(polynomials: Narrow | Wide) -> Spectra:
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
