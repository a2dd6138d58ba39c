"""A small additive model: a term for each level of each column, and a slope for each number."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import optimize, sparse, special
from scipy.sparse.linalg import lsqr

from blindchi._tables.coding.column import Column, Floats

Design = Any
"""A sparse matrix with a row for each row of the table, and a column for each term."""

_LOGISTIC_RIDGE = 1.0
_LINEAR_RIDGE = 0.01
"""Small, as what a ridge leaves unfitted would be credited to a copy of her own column."""


def design(rows: int, columns: Iterable[Column], numbers: Iterable[Floats]) -> Design:
    """A number may be NaN. Its level then stands in for it."""
    blocks = [sparse.csr_array((rows, 0))]
    for column in columns:
        places = (np.arange(rows), column.codes)
        blocks.append(sparse.csr_array((np.ones(rows), places), shape=(rows, column.levels)))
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


def fitted_numbers(terms: Design, label: Floats) -> Floats:
    """Ridge regression, for a label whose mean is 0."""
    weights = lsqr(terms, label, damp=_LINEAR_RIDGE**0.5, atol=1e-12, btol=1e-12)[0]
    return np.asarray(terms @ weights)


def fitted_probabilities(terms: Design, indicators: Floats, offsets: Floats | float = 0) -> Floats:
    """Logistic regression with a ridge. Arrays have a row for each row, and a column a class.

    `offsets` are log-probabilities to start from. The intercepts are free, so each class's
    probabilities add up to its size.
    """
    rows, classes = indicators.shape
    with_intercept = sparse.hstack([sparse.csr_array(np.ones((rows, 1))), terms], format="csr")
    ridge = np.full((with_intercept.shape[1], 1), _LOGISTIC_RIDGE)
    ridge[0] = 0
    # In units of each term's curvature, rare and common levels converge together.
    unit = 1 / np.sqrt(with_intercept.power(2).sum(axis=0)[:, np.newaxis] + ridge)

    def log_probabilities(weights: Floats) -> Floats:
        logits = np.asarray(with_intercept @ weights) + offsets
        return np.asarray(special.log_softmax(logits, axis=1))

    def loss_and_gradient(point: Floats) -> tuple[float, Floats]:
        weights = unit * point.reshape(-1, classes)
        logs = log_probabilities(weights)
        loss = (ridge * weights**2).sum() / 2 - (indicators * logs).sum()
        gradient = with_intercept.T @ (np.exp(logs) - indicators) + ridge * weights
        return loss, (unit * gradient).ravel()

    start = np.zeros(len(unit) * classes)
    best = optimize.minimize(
        loss_and_gradient,
        start,
        jac=True,
        method="L-BFGS-B",
        options={"maxiter": 500, "ftol": 1e-14, "gtol": 1e-5},
    )
    return np.exp(log_probabilities(unit * best.x.reshape(-1, classes)))
