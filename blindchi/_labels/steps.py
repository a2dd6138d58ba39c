"""Finding a step in the residuals inside one of Carol's bins, which Felix's cuts could show."""

from collections.abc import Sequence

import numpy as np

from blindchi._tables.coding.column import Floats
from blindchi._tables.distinct import Indices

_SURELY_A_STEP = 4
"""Standard deviations. Chance does so in about one bin of 500."""


def split_at_steps(codes: Indices, values: Floats, residuals: Sequence[Floats]) -> Indices:
    """Each bin is cut at its clearest step, if it has one. The residuals sum to 0 in each."""
    order = np.lexsort((values, codes))
    bins, rising = codes[order], values[order]
    sizes = np.bincount(bins)
    starts = np.cumsum(sizes) - sizes
    below = np.arange(1, len(bins) + 1) - starts[bins]
    above = sizes[bins] - below
    may_cut = (above > 0) & np.append(rising[:-1] < rising[1:], False)
    deviations = np.sqrt(below * np.maximum(above, 1) / sizes[bins])

    scores = np.zeros(len(bins))
    for vector in residuals:
        if spread := vector.std():
            scores = np.maximum(scores, np.abs(np.cumsum(vector[order])) / (spread * deviations))
    scores *= may_cut

    finer = codes.copy()
    for new, code in enumerate(np.unique(bins[scores > _SURELY_A_STEP]), len(sizes)):
        start, end = starts[code], starts[code] + sizes[code]
        finer[order[start + scores[start:end].argmax() + 1 : end]] = new
    return finer
