"""What a column is worth to Carol, estimated from its score and her own model. Nothing is sent.

A score says what share of her residuals the column explains. For two classes, her model's log-odds
are taken as normal, with the spread that gives its AUC. The column is a new term in them, with the
spread that explains that share. See docs/verdicts.md.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from functools import cache, cached_property
from typing import NamedTuple

import attrs
import numpy as np

from blindchi._results.evidence import in_classes_present, weights_of_evidence
from blindchi._results.feature import Counts
from blindchi._tables.coding.column import Floats

_NORMAL_95 = 1.96
_HER_POINTS = 41
_MOST_POINTS = 12
"""A term with more levels than this is no different."""
_SPREADS = np.concatenate([[0], np.geomspace(0.02, 30, 48)])
_SHIFTS = np.linspace(-80, 80, 641)
_NEWTON_STEPS = 4


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


class Term(NamedTuple):
    """The shape of a column's effect on the log-odds."""

    points: tuple[float, ...]
    shares: tuple[float, ...]
    """Of the rows, at each point."""

    @classmethod
    def graded(cls, levels: int, smallest: float) -> "Term":
        """Each level is a constant times rarer than the last, and has more of the rarer class."""
        return _graded(min(levels, _MOST_POINTS), _rounded(smallest))

    @classmethod
    def flag(cls, share: float) -> "Term":
        """Two levels, of which the one with this share of the rows has more of the rarer class."""
        share = _rounded(share) if share <= 0.5 else 1 - _rounded(1 - share)
        return cls((0, 1), (1 - share, share))

    @classmethod
    def of_table(cls, counts: Counts) -> "Term":
        firsts, seconds = map(sum, zip(*in_classes_present(counts), strict=True))
        towards_the_rarer = 1 if seconds <= firsts else -1
        levels = zip(weights_of_evidence(counts), map(sum, counts), strict=True)
        occurring = [(weight, rows) for weight, rows in levels if weight is not None]
        return cls(
            tuple(towards_the_rarer * weight for weight, _ in occurring),
            tuple(rows / (firsts + seconds) for _, rows in occurring),
        )


class Curve(NamedTuple):
    """For each spread of a term: the root of the share that it explains, and the gain."""

    roots: list[float]
    gains: list[float]

    def at(self, root: float) -> float:
        """As `numpy.interp`, which takes far longer over one number."""
        above = bisect_right(self.roots, root)
        if not 0 < above < len(self.roots):
            return self.gains[-1] if above else 0.0
        part = (root - self.roots[above - 1]) / (self.roots[above] - self.roots[above - 1])
        return self.gains[above - 1] + part * (self.gains[above] - self.gains[above - 1])


def share_explained(chi2: float, dof: int, free_rows: float) -> Estimate:
    """On new rows, by a model that is fitted to these. `free_rows` are those that hers has left.

    As in Akaike's criterion, each term counts twice: chance adds 1 to χ², and fitting it costs 1.
    """
    room = free_rows - 1 - dof
    if dof == 0 or room <= 0:
        return Estimate(0, 0, 0)
    # χ² has mean dof + excess, and variance 2·dof + 4·excess. These put it 1.96 deviations away.
    excess = chi2 - dof
    middle = excess + 2 * _NORMAL_95**2
    reach = math.sqrt(max(0, middle**2 - excess**2 + 2 * dof * _NORMAL_95**2))
    low, high = min(middle - reach, excess), middle + reach
    return Estimate(*(min(1, max(0, own - dof) / room) for own in (excess, low, high)))


@attrs.frozen(eq=False, slots=False)
class AucModel:
    rarer: float
    """The share of the rarer class."""
    auc: float
    rows: int
    _curves: dict[Term, Curve] = attrs.field(factory=dict, init=False)

    def curves(self, terms: Sequence[Term]) -> list[Curve]:
        for term in terms:
            if term not in self._curves:
                self._curves[term] = self._curve(term)
        return [self._curves[term] for term in dict.fromkeys(terms)]

    def gain(self, share: Estimate, curves: Sequence[Curve]) -> Estimate:
        """By the first of the curves that can explain the share. The range covers all of those."""
        root, low_root, high_root = map(math.sqrt, share)
        room = 1 - self.auc
        if root == 0:  # As for most columns.
            return Estimate(0.0, 0.0, min(room, max(curve.at(high_root) for curve in curves)))
        most = min(root, max(curve.roots[-1] for curve in curves))
        able = [curve for curve in curves if curve.roots[-1] >= most]
        value = able[0].at(root)
        # Where the curve is flat, the luck of which rows have the rarer class still remains.
        luck = _NORMAL_95 * math.sqrt(value / (2 * self.rarer * self.rows))
        low = min(value - luck, *(curve.at(low_root) for curve in able))
        high = max(value + luck, *(curve.at(high_root) for curve in able))
        return Estimate(min(value, room), min(max(low, 0), room), min(high, room))

    def _curve(self, term: Term) -> Curve:
        hers = self._her_predictions
        shares = np.array(term.shares)
        refined = _refined(hers, term)
        deviations = (refined - hers[:, np.newaxis]) / np.sqrt(hers * (1 - hers))[:, np.newaxis]
        explained = deviations.mean(axis=1) ** 2 @ shares
        aucs = _auc(refined.reshape(len(_SPREADS), -1), np.tile(shares, len(hers)))
        roots = np.sqrt(np.maximum.accumulate(explained))
        return Curve(roots.tolist(), np.maximum.accumulate(aucs - aucs[0]).tolist())

    @cached_property
    def _her_predictions(self) -> Floats:
        """Equally likely ones, that have her AUC."""
        everyone = np.array([self.rarer])
        if self.auc <= 0.5:
            return everyone
        term = _normal(_HER_POINTS)
        candidates = _refined(everyone, term)[:, 0]
        aucs = np.maximum.accumulate(_auc(candidates, np.array(term.shares)))
        predictions = [np.interp(self.auc, aucs, point) for point in candidates.T]
        return np.array(predictions).clip(1e-9, 1 - 1e-9)


def _rounded(share: float) -> float:
    """To an eighth of a doubling, so that columns share their curves."""
    return float(2 ** (round(8 * math.log2(share)) / 8))


@cache
def _graded(levels: int, smallest: float) -> Term:
    ratios = np.geomspace(1, max(1, 1 / smallest), 256)[:, np.newaxis] ** -np.arange(levels)
    candidates = ratios / ratios.sum(axis=1, keepdims=True)
    shares = candidates[np.abs(np.log(candidates[:, -1] / smallest)).argmin()]
    return Term(_normal(levels).points, tuple(shares))


@cache
def _normal(points: int) -> Term:
    from statistics import NormalDist

    quantiles = (NormalDist().inv_cdf((k + 0.5) / points) for k in range(points))
    return Term(tuple(quantiles), (1 / points,) * points)


def _refined(predictions: Floats, term: Term) -> Floats:
    """Each prediction split by the term, with its mean kept. By spread, prediction and point."""
    shares = np.array(term.shares)
    points = np.array(term.points) - shares @ term.points
    points /= np.abs(points).max() or 1
    terms = _SPREADS[:, np.newaxis] * points
    odds_against = np.exp(-_SHIFTS)[:, np.newaxis] * np.exp(-terms)[:, np.newaxis]
    means = np.reciprocal(1 + odds_against) @ shares
    shifts = np.array([np.interp(predictions, own, _SHIFTS) for own in means])
    for _ in range(_NEWTON_STEPS):
        split = _expit(shifts[..., np.newaxis] + terms[:, np.newaxis])
        slopes = np.maximum(split * (1 - split) @ shares, 1e-300)
        shifts -= np.clip((split @ shares - predictions) / slopes, -0.25, 0.25)
    return _expit(shifts[..., np.newaxis] + terms[:, np.newaxis])


def _auc(predictions: Floats, shares: Floats) -> Floats:
    """For each row of predictions, taken as true probabilities."""
    order = np.argsort(predictions, axis=-1)
    positives = np.take_along_axis(predictions * shares, order, axis=-1)
    negatives = shares[order] - positives
    below = np.cumsum(negatives, axis=-1) - negatives / 2
    pairs = positives.sum(axis=-1) * negatives.sum(axis=-1)
    return np.asarray((positives * below).sum(axis=-1) / pairs)


def _expit(log_odds: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(-log_odds)))
