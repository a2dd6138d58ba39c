"""A test of independence that allows for noise on every count, after Kifer and Rogers.

Each class's shares of the levels are compared with their common mean, by weighted least squares.
Along each principal direction of the multinomial, a share's variance is λ/n_j from sampling and
σ²/n_j² from noise, so the directions are taken one by one. With no noise this is Pearson's χ².
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from blindchi._results.feature import Counts

_FAINT = 0.2
"""A direction with less than this share of the clearest one's signal is left out of the effect."""
_POWER = 0.8
_NEWTON_STEPS = 30

_Matrix = np.ndarray[tuple[int, ...], np.dtype[np.float64]]


@attrs.frozen(kw_only=True)
class Noise:
    """What Felix added to each count, as he states it."""

    epsilon: float
    delta: float
    variance: int
    rows: int
    """In the protocol. Under --align carol they are all his."""


class NoisyTest(NamedTuple):
    chi2: float
    """It has χ²'s distribution if the column predicts nothing."""
    signal: float
    """The share of the table's own spread that is not noise, from 0 to 1."""
    unnoised: float
    """An estimate of the χ² that the table would have had."""
    discount: float
    """The share of `chi2` that stands, as a small cell has a longer tail than a normal one."""


def tested(counts: Counts, class_totals: Sequence[int], variance: int) -> NoisyTest:
    present = np.flatnonzero(class_totals)
    sizes = np.array(class_totals, float)[present]
    table = np.array(counts, float)[:, present]
    levels, classes = table.shape
    if min(levels, classes) < 2:
        return NoisyTest(0, 1, 0, 1)
    table -= (table.sum(axis=0) - sizes) / levels  # Carol knows each class's total.
    # A level is taken to have at least the rows that noise could hide, which is the cautious side.
    common = np.maximum(table.sum(axis=1), math.sqrt(variance * classes))
    common /= common.sum()
    contrasts = _contrasts(levels)
    multinomial = np.diag(common) - np.outer(common, common)
    spreads, directions = np.linalg.eigh(contrasts.T @ multinomial @ contrasts)

    shares = (contrasts @ directions).T @ table / sizes
    from_sampling = np.maximum(spreads, 0)[:, np.newaxis] / sizes
    weights = 1 / (from_sampling + variance / sizes**2)
    pulls = weights / weights.sum(axis=1, keepdims=True)
    means = (pulls * shares).sum(axis=1, keepdims=True)
    by_direction = (weights * (shares - means) ** 2).sum(axis=1)

    signals = (weights * (1 - pulls) * from_sampling).sum(axis=1) / (classes - 1)
    clear = signals >= _FAINT * signals.max()
    excess = (by_direction[clear] - (classes - 1)) / signals[clear]
    unnoised = max(0, excess.sum() + (levels - 1) * (classes - 1))
    return NoisyTest(
        chi2=float(by_direction.sum()),
        signal=float(signals[clear].mean()),
        unnoised=float(unnoised),
        discount=_discount(table, np.outer(common, sizes), variance),
    )


def _discount(table: _Matrix, expected: _Matrix, variance: int) -> float:
    """Each excess is priced by Chernoff's bound on a Poisson count with the noise added."""
    as_normal = (table - expected) ** 2 / (expected + variance)
    excess = np.maximum(table - expected, 0)
    tilt = np.log1p(excess / expected)
    for _ in range(_NEWTON_STEPS):
        overshoot = expected * np.expm1(tilt) + variance * tilt - excess
        tilt -= overshoot / (expected * np.exp(tilt) + variance)
    cumulant = expected * (np.expm1(tilt) - tilt) + variance * tilt**2 / 2
    priced = np.where(excess > 0, 2 * (tilt * excess - cumulant), as_normal)
    return min(1.0, float(priced.sum() / as_normal.sum())) if as_normal.any() else 1.0


def weakest_effect(*, rows: int, levels: int, variance: int, significance: float) -> float | None:
    """The Cramér's V that is found 4 times in 5, with even levels and two even classes."""
    from scipy.special import chdtri, chndtrinc  # SciPy is slow to load.

    if levels < 2:
        return None
    in_a_cell = rows / (2 * levels)
    signal = in_a_cell / (in_a_cell + variance)
    needed = chndtrinc(chdtri(levels - 1, significance), levels - 1, 1 - _POWER)
    effect = math.sqrt(needed / (rows * signal))
    return effect if effect <= 1 else None


def _contrasts(levels: int) -> _Matrix:
    """Helmert's: orthonormal columns that each add up to 0."""
    steps = np.arange(1, levels)
    below = np.arange(levels)[:, np.newaxis] - steps
    contrasts = np.where(below < 0, 1, np.where(below == 0, -steps, 0))
    return np.asarray(contrasts / np.sqrt(steps * (steps + 1)))
