"""The optional C kernel for products of polynomials."""

from functools import cache
from importlib import import_module
from typing import Protocol, cast

import numpy as np
from numpy.typing import NDArray

from blindchi.backends.arithmetic.ring.fft import Narrow, Polynomials, Wide

_BATCH = 4


class Kernel(Protocol):
    def matrix_product(
        self,
        left: Narrow,
        right: Wide,
        out: Polynomials,
        scratch: NDArray[np.float64],
        roots: NDArray[np.float64],
        terms: int,
        batch: int,
        /,
    ) -> None:
        """It takes `batch` rows at a time, and raises ValueError if any size is wrong."""

    def supported(self) -> bool: ...


def module() -> Kernel:
    """Raises ImportError if it was not compiled."""
    return cast(Kernel, import_module(f"{__package__}._fft"))


def matrix_product(left: Narrow, right: Wide) -> Polynomials:
    rows, terms, degree = left.shape
    columns, batch = right.shape[1], min(rows, _BATCH)
    product = np.empty((rows, columns, degree), np.int64)
    band = 1 if rows == batch else columns
    spectra = terms * band + batch * terms + batch * band
    scratch = np.empty((spectra + 2, degree))  # One to work in, and room to align them.
    module().matrix_product(left, right, product, scratch, roots(degree // 2), terms, batch)
    return product


@cache
def roots(half: int) -> NDArray[np.float64]:
    """The real parts, then the imaginary ones, of the w that splits each factor, level by level.

    The last level has its even places first, as the kernel takes them four at a time.
    """
    levels = [np.zeros(1), np.array([1 / 4])]  # In units of π. The first is not used.
    while len(levels[-1]) < half // 2:
        children = np.stack([levels[-1] / 2, levels[-1] / 2 + 1 / 2])
        is_last = children.size == half // 2
        levels.append(children.ravel() if is_last else children.T.ravel())
    angles = np.pi * np.concatenate(levels)
    return np.stack([np.cos(angles), np.sin(angles)])
