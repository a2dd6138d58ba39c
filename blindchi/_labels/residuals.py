"""From a label and a model's predictions to the whole numbers that Carol encrypts."""

import numpy as np
from numpy.typing import NDArray

from blindchi._base.limits import LABEL_BITS
from blindchi._tables.coding.column import Floats

Vectors = NDArray[np.uint16]
"""A row for each vector."""

_LARGEST = (1 << LABEL_BITS) - 1
_LEAST_VARIANCE = 0.001
"""Else one surprising row would outweigh the rest. To clip p itself would bias the residuals."""
_GOLDEN_RATIO = (5**0.5 - 1) / 2


def of_classes(indicators: Floats, probabilities: Floats) -> Floats:
    """Pearson's residuals, with a row for each vector. Two classes need only one."""
    variances = probabilities
    if indicators.shape[1] == 2:
        indicators, probabilities = indicators[:, 1:], probabilities[:, 1:]
        variances = probabilities * (1 - probabilities)
    residuals = (indicators - probabilities) / np.sqrt(np.maximum(variances, _LEAST_VARIANCE))
    return np.ascontiguousarray(residuals.T)


def rounded(vectors: Floats) -> Vectors:
    """Each vector is shifted, and all are scaled alike, neither of which changes the statistic."""
    halves = vectors / 2  # So that no difference overflows.
    shifted = halves - halves.min(axis=1, keepdims=True)
    span = shifted.max()
    if span <= _LARGEST / 2 and (2 * shifted % 1 == 0).all():
        return np.asarray(2 * shifted, np.uint16)
    # Rounding to the nearest would err alike in all rows with one prediction, and so follow her
    # columns. An evenly spread dither does not, and as it is fixed, a run can be repeated.
    dither = np.arange(vectors.size).reshape(vectors.shape) * _GOLDEN_RATIO % 1
    return np.asarray(np.minimum(shifted / span * _LARGEST + dither, _LARGEST), np.uint16)
