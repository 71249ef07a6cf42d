"""Least squares on shared regressors and own lags, for many series side by side."""

from __future__ import annotations

import numpy as np

from garchinf.core.jit import IN2, INT, OUT2, OUT3, Array, kernel


def design_matrix(y: Array, x: Array, lags: int) -> Array:
    """Return the regressors of one series, one per row: those of `x`, then its own lags."""
    return np.vstack([x, *(y[lags - lag : y.size - lag] for lag in range(1, lags + 1))])


def regress(y: Array, x: Array, lags: int, weights: Array | None = None) -> Array:
    """Return the coefficients of each column of `y`, in rows; NaN where they are not unique.

    `y` has `lags` more rows than `x` has columns. `weights` has a row per term and a column per
    series. One series in `y` serves all the columns of `weights`.
    """
    size = x.shape[0] + lags
    if weights is not None and y.shape[1] == 1:
        terms = np.vstack([design_matrix(y[:, 0], x, lags), y[lags:, 0]])
        products = (terms[:, None] * terms).reshape(-1, x.shape[1])
        moments = (products @ weights).reshape(size + 1, size + 1, -1)
    else:
        moments = np.zeros((size + 1, size + 1, y.shape[1]))
        weights = np.empty((0, 0)) if weights is None else weights
        _moments(y, x, weights, np.empty((size + 1, y.shape[1])), moments)
    return solve_moments(moments.T)


def solve_moments(moments: Array) -> Array:
    """Solve stacked normal equations; the response is in the last row and column of each."""
    gram, right = moments[:, :-1, :-1], moments[:, :-1, -1:]
    with np.errstate(all="ignore"):
        scale = np.abs(np.diagonal(gram, axis1=1, axis2=2))[:, :, None] ** -0.5
        gram = gram * scale * scale.swapaxes(1, 2)
        regular = np.abs(np.linalg.slogdet(gram)[1]) < 30.0 * max(gram.shape[1] - 1, 1)
        gram[~regular] = np.eye(gram.shape[1])
        solution = (np.linalg.solve(gram, right * scale) * scale)[:, :, 0]
    return np.where(regular[:, None], solution, np.nan)


def residuals(y: Array, x: Array, coefficients: Array) -> Array:
    """Return the residuals of each column of `y`, for as many terms as `x` has columns."""
    shared, nobs = x.shape
    lags = coefficients.shape[1] - shared
    resid = y[lags : lags + nobs] - x.T @ coefficients[:, :shared].T
    for lag in range(1, lags + 1):
        resid -= y[lags - lag : lags - lag + nobs] * coefficients[:, shared + lag - 1]
    return resid


@kernel(INT(IN2, IN2, IN2, OUT2, OUT3))
def _moments(y: Array, x: Array, weights: Array, terms: Array, moments: Array) -> int:
    """Sum the products of regressors and response, with a series along the last axis."""
    shared, nobs = x.shape
    size, series = terms.shape
    lags = size - 1 - shared
    for t in range(nobs):
        for i in range(size):
            source = t + lags if i == size - 1 else t + lags - 1 - (i - shared)
            for r in range(series):
                terms[i, r] = x[i, t] if i < shared else y[source, r]
            for j in range(i + 1):
                for r in range(series):
                    weight = weights[t, r] if weights.size else 1.0
                    moments[i, j, r] += weight * terms[i, r] * terms[j, r]
    for i in range(size):
        for j in range(i):
            for r in range(series):
                moments[j, i, r] = moments[i, j, r]
    return 0
