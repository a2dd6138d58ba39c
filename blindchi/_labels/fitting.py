"""Carol's model, on the rows that are scored.

Felix may have chosen those rows. So nothing here raises an error or gives a note.

A model can only be so fine before it fits noise, and what it misses would be credited to Felix's
copy of her own column. So its residuals are then cleared of her columns, cut far more finely.
"""

import math
from collections.abc import Sequence

import numpy as np

from blindchi._labels import model, residuals
from blindchi._labels.known import Fit, Known
from blindchi._labels.steps import split_at_steps
from blindchi._tables.coding.binning import Tally, bins_for
from blindchi._tables.coding.column import Floats
from blindchi._tables.distinct import Indices

BINS = 10
NOTHING_LEFT = 1e-6
"""Of the variance."""

_LEAST_PROBABILITY = 1e-9
_ROWS_A_FINE_BIN = 20
"""Over all her columns, so that the fine bins cost a twentieth of the test's power."""
_ROWS_A_CALIBRATED_BIN = 100
_MOST_GAPS = 1.3
_MOST_REFITS = 4
_USUAL_BINS = 20
"""Fine bins come in multiples of this, so that the usual cuts are among theirs."""
_ROWS_A_CODE = 8
"""Whole numbers that repeat this often may be codes, as of stores, and are not cut at all."""


def of_a_number(known: Known) -> Fit:
    label = model.standardised(known.label)
    if not label.any():
        return Fit(label[np.newaxis])
    [left], terms = _cleared([label], known, known.predictions)
    share_left = float(left.var())
    if share_left < NOTHING_LEFT:  # Or rounding errors would be scored.
        left = np.zeros(len(left))
    on_new_rows = share_left * (len(label) - 1) / max(1, len(label) - 1 - terms)
    return Fit(left[np.newaxis], terms, max(0, 1 - on_new_rows), 1 - share_left)


def of_classes(known: Known, classes: int, *, wants_auc: bool = True) -> Fit:
    """A class with no row here is left out of the model, and its vector is 0."""
    rows = len(known.label)
    vectors = np.zeros((classes if classes > 2 else 1, rows))
    present = np.unique(known.label)
    if len(present) < 2:
        return Fit(vectors)
    indicators = (known.label[:, np.newaxis] == present).astype(float)
    offsets = _log_odds(known, present.astype(int))
    log_odds = [*offsets.T[len(present) == 2 :]] if known.predictions else []

    numbers = [*known.numbers, *log_odds]
    columns = [*map(_levels, known.categories), *(_binned(own, BINS) for own in numbers)]
    coarse = model.design(rows, columns, numbers)
    fitted = model.fitted_probabilities(coarse, indicators, offsets)
    raw = [*residuals.of_classes(indicators, fitted)]
    cleared, terms = _cleared(raw, known, log_odds)
    for place, (vector, left) in enumerate(zip(raw, cleared, strict=True)):
        if left.var() >= NOTHING_LEFT * (vector**2).mean():
            vectors[place] = left

    closeness = min(map(model.area_under_roc, indicators.T, fitted.T))
    auc = None
    if len(present) == 2 and wants_auc:
        if known.categories:
            auc = model.auc_on_new_rows(coarse, indicators, offsets, fitted)
        else:
            auc = model.area_under_roc(indicators[:, 1], offsets[:, 1])
    return Fit(vectors, terms, auc, closeness)


def _log_odds(known: Known, classes: Indices) -> Floats:
    """Of her predictions, against the mean over the classes. With none, all are 0."""
    if not known.predictions:
        return np.zeros((len(known.label), len(classes)))
    logs = np.log(np.maximum([known.predictions[own] for own in classes], _LEAST_PROBABILITY)).T
    return np.asarray(logs - logs.mean(axis=1, keepdims=True))


def _cleared(
    vectors: Sequence[Floats], known: Known, predictions: Sequence[Floats]
) -> tuple[list[Floats], int]:
    """What her columns, finely cut, leave of the vectors. With how many free terms that takes."""
    rows = len(known.label)
    categories = [*map(_levels, known.categories)]
    numbers = [*known.numbers, *predictions]
    most_bins = [_fine_bins(values, len(known.numbers)) for values in known.numbers]
    most_bins += [_bins_of(_ROWS_A_CALIBRATED_BIN * len(predictions), rows) for _ in predictions]
    bins = [*map(_binned, numbers, most_bins)]
    for _ in range(_MOST_REFITS):
        columns = [*categories, *bins]
        design = model.design(rows, columns, numbers)
        left = [model.unexplained(design, vector) for vector in vectors]
        finer = [split_at_steps(codes, own, left) for codes, own in zip(bins, numbers, strict=True)]
        if all(map(np.array_equal, finer, bins)):
            break
        bins = finer
    return left, sum(int(codes.max()) for codes in columns) + len(numbers)


def _fine_bins(values: Floats, columns: int) -> int:
    rows = len(values)
    known = values[~np.isnan(values)]
    most_codes = rows // (_ROWS_A_CODE * math.isqrt(columns))
    if (known % 1 == 0).all() and len(np.unique(known)) <= most_codes:
        return max(BINS, most_codes)
    return _bins_of(_ROWS_A_FINE_BIN * columns, rows)


def may_be_codes(values: Floats, columns: int) -> bool:
    """Whether they run on from one another as codes do, but are too many to be kept apart."""
    known = values[~np.isnan(values)]
    distinct = np.unique(known)
    is_run = (distinct % 1 == 0).all() and np.ptp(distinct) < _MOST_GAPS * len(distinct)
    return bool(is_run) and _fine_bins(values, columns) < len(distinct) < len(known) / 1.5


def _bins_of(rows_in_each: int, rows: int) -> int:
    """With 3·√rows, a step inside one bin is already too small to show in Felix's."""
    bins = min(3 * math.isqrt(rows), rows // rows_in_each)
    return max(BINS, bins - bins % _USUAL_BINS)


def _binned(values: Floats, most: int) -> Indices:
    """NaN goes in the first bin. Its own level is among the categories."""
    is_known = ~np.isnan(values)
    codes = np.zeros(len(values), np.intp)
    if is_known.any():
        bins = bins_for(Tally.of(values[is_known], None), most)
        codes[is_known] = np.searchsorted(bins.ends, values[is_known])
        for level, value in enumerate(bins.alone, len(bins.ends) + 1):
            codes[values == value] = level
    return codes


def _levels(codes: Floats) -> Indices:
    """Values with one row are pooled, as a term for each would only wipe those rows out."""
    _, level_of, sizes = np.unique(codes, return_inverse=True, return_counts=True)
    is_kept = sizes > 1
    renumbered = np.where(is_kept, np.cumsum(is_kept) - 1, is_kept.sum())
    return renumbered[level_of]
