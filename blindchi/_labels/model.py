"""An additive model: a term for each level of each column, and a slope for each number."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import optimize, sparse, special
from scipy.sparse.linalg import lsqr

from blindchi._tables.coding.column import Floats
from blindchi._tables.distinct import Indices

Design = Any
"""A sparse matrix with a row for each row of the table, and a column for each term."""

_RIDGE = 1.0
_FOLDS = 5
_ROWS_A_TERM_TO_TRUST_THE_FIT = 200
"""Of the rarer class. With so many, a model does as well on new rows as on its own."""


def design(rows: int, columns: Iterable[Indices], numbers: Iterable[Floats]) -> Design:
    """The first term is the intercept. A number may be NaN, and its level then stands in for it."""
    blocks = [sparse.csr_array(np.ones((rows, 1)))]
    for codes in columns:
        blocks.append(sparse.csr_array((np.ones(rows), (np.arange(rows), codes))))
    blocks += [sparse.csr_array(standardised(column)[:, np.newaxis]) for column in numbers]
    return sparse.hstack(blocks, format="csr")


def standardised(values: Floats) -> Floats:
    """With mean 0 and variance 1, unless they are all alike. NaN becomes 0."""
    result = np.zeros(len(values))
    is_known = ~np.isnan(values)
    known = values[is_known]
    if len(known) and known.min() < known.max():
        known = known / np.abs(known).max()  # So that no square overflows.
        result[is_known] = (known - known.mean()) / known.std()
    return result


def unexplained(terms: Design, values: Floats) -> Floats:
    """What least squares leaves. With no penalty, it adds up to 0 in every level."""
    scaled = terms @ sparse.diags_array(1 / np.sqrt(np.maximum(terms.power(2).sum(axis=0), 1)))
    weights = lsqr(scaled, values, atol=1e-10, btol=1e-10, iter_lim=1000)[0]
    return np.asarray(values - scaled @ weights)


def fitted_probabilities(terms: Design, indicators: Floats, offsets: Floats) -> Floats:
    """Arrays have a row for each row, and a column a class. It starts from the `offsets`."""
    weights = _logistic_weights(terms, indicators, offsets)
    return np.asarray(special.softmax(terms @ weights + offsets, axis=1))


def auc_on_new_rows(terms: Design, indicators: Floats, offsets: Floats, fitted: Floats) -> float:
    """For two classes, by cross-validation unless that could make no difference."""
    rarer = int(indicators.sum(axis=0).min())
    if rarer >= _ROWS_A_TERM_TO_TRUST_THE_FIT * terms.shape[1]:
        return area_under_roc(indicators[:, 1], fitted[:, 1])
    folds = min(_FOLDS, rarer)
    if folds < 2:
        return 0.5
    place_in_class = (indicators.cumsum(axis=0) * indicators).sum(axis=1)
    areas = []
    for fold in range(folds):
        is_held = place_in_class % folds == fold
        weights = _logistic_weights(terms[~is_held], indicators[~is_held], offsets[~is_held])
        logits = terms[is_held] @ weights + offsets[is_held]
        areas.append(area_under_roc(indicators[is_held, 1], logits[:, 1] - logits[:, 0]))
    return float(np.mean(areas))


def area_under_roc(indicator: Floats, p: Floats) -> float:
    """How often a row of the class has a higher p than one outside it. A tie counts as half."""
    inside, outside = p[indicator == 1], np.sort(p[indicator == 0])
    below = np.searchsorted(outside, inside, "left") + np.searchsorted(outside, inside, "right")
    return float(below.mean() / (2 * len(outside)))


def _logistic_weights(terms: Design, indicators: Floats, offsets: Floats) -> Floats:
    """With a ridge, but for the intercepts. So each class's probabilities add up to its size."""
    classes = indicators.shape[1]
    ridge = np.full((terms.shape[1], 1), _RIDGE)
    ridge[0] = 0
    # In units of each term's curvature, rare and common levels converge together.
    unit = 1 / np.sqrt(terms.power(2).sum(axis=0)[:, np.newaxis] + ridge)

    def loss_and_gradient(point: Floats) -> tuple[float, Floats]:
        weights = unit * point.reshape(-1, classes)
        logs = special.log_softmax(terms @ weights + offsets, axis=1)
        loss = (ridge * weights**2).sum() / 2 - (indicators * logs).sum()
        gradient = terms.T @ (np.exp(logs) - indicators) + ridge * weights
        return loss, (unit * gradient).ravel()

    start = np.zeros(len(unit) * classes)
    best = optimize.minimize(
        loss_and_gradient,
        start,
        jac=True,
        method="L-BFGS-B",
        options={"maxiter": 500, "ftol": 1e-14, "gtol": 1e-5},
    )
    return np.asarray(unit * best.x.reshape(-1, classes))
