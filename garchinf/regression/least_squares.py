"""Least squares on shared regressors and own lags, for many series side by side."""

from __future__ import annotations

import numpy as np

from garchinf.engine.jit import IN2, INT, OUT2, OUT3, Array, kernel

#: Up to this many shared regressors, a table of their products is small enough to build.
_FEW = 8


def design_matrix(y: Array, x: Array, lags: int) -> Array:
    """Return the regressors of one series, one per row: those of `x`, then its own lags."""
    return np.vstack([x, *(y[lags - lag : y.size - lag] for lag in range(1, lags + 1))])


def regress(
    y: Array, x: Array, lags: int, weights: Array | None = None, response: Array | None = None
) -> Array:
    """Return the coefficients of each column of `y`, in rows; NaN where they are not unique.

    `y` has `lags` more rows than `x` has columns. `weights` has a row per term and a column per
    series, and so has `response`, which takes the place of `y` on the left-hand side alone.
    One series in `y` serves all of their columns.
    """
    return solve_moments(moments(y, x, lags, weights, response))


def moments(
    y: Array, x: Array, lags: int, weights: Array | None = None, response: Array | None = None
) -> Array:
    """Return the stacked normal equations of `regress`, as `solve_moments` takes them."""
    size = x.shape[0] + lags
    response = y[lags:] if response is None else response
    series = max(y.shape[1], response.shape[1], 1 if weights is None else weights.shape[1])
    sums = np.zeros((size + 1, size + 1, series))
    if y.shape[1] == 1 and size <= _FEW:
        design = design_matrix(y[:, 0], x, lags)
        if weights is None:
            sums[:size, :size] = (design @ design.T)[:, :, None]
            sums[size, :size] = design @ response
        else:
            products = (design[:, None] * design).reshape(size * size, x.shape[1])
            sums[:size, :size] = (products @ weights).reshape(size, size, -1)
            sums[size, :size] = design @ (weights * response)
    else:
        weights = np.empty((0, 0)) if weights is None else _widen(weights, series)
        y, x, response = _widen(y, series), np.ascontiguousarray(x), _widen(response, series)
        _add_products(y, x, weights, response, np.empty((2, size + 1, series)), sums)
    sums[:size, size] = sums[size, :size]
    return sums.T


def _widen(table: Array, series: int) -> Array:
    return np.ascontiguousarray(np.broadcast_to(table, (table.shape[0], series)))


def solve_moments(sums: Array) -> Array:
    """Solve stacked normal equations; the response is in the last row and column of each."""
    gram, right = sums[:, :-1, :-1], sums[:, :-1, -1:]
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
    resid = np.empty((nobs, max(y.shape[1], len(coefficients))))
    y, x = _widen(y[: lags + nobs], resid.shape[1]), np.ascontiguousarray(x)
    _subtract_fit(y, x, _widen(coefficients.T, resid.shape[1]), resid)
    return resid


@kernel(INT(IN2, IN2, IN2, OUT2))
def _subtract_fit(y: Array, x: Array, coefficients: Array, resid: Array) -> int:
    shared, (nobs, series) = x.shape[0], resid.shape
    lags = coefficients.shape[0] - shared
    for t in range(nobs):
        for r in range(series):
            resid[t, r] = y[t + lags, r]
        for i in range(shared):
            regressor = x[i, t]
            for r in range(series):
                resid[t, r] -= regressor * coefficients[i, r]
        for lag in range(lags):
            past, slope = y[t + lags - 1 - lag], coefficients[shared + lag]
            for r in range(series):
                resid[t, r] -= past[r] * slope[r]
    return 0


@kernel(INT(IN2, IN2, IN2, IN2, OUT3, OUT3))
def _add_products(
    y: Array, x: Array, weights: Array, response: Array, scratch: Array, sums: Array
) -> int:
    """Sum the products of regressors and response, with a series along the last axis."""
    shared, nobs = x.shape
    size, series = sums.shape[0] - 1, sums.shape[2]
    terms, weighted = scratch[0], scratch[1 if weights.size else 0]
    for t in range(nobs):
        for i in range(shared):
            regressor = x[i, t]
            for r in range(series):
                terms[i, r] = regressor
        for i in range(shared, size + 1):
            source = response[t] if i == size else y[t + size - 1 - i]
            for r in range(series):
                terms[i, r] = source[r]
        for i in range(size if weights.size else 0):
            for r in range(series):
                weighted[i, r] = weights[t, r] * terms[i, r]
        for j in range(size):
            for i in range(j, size + 1):
                for r in range(series):
                    sums[i, j, r] += terms[i, r] * weighted[j, r]
    for i in range(size):
        for j in range(i):
            for r in range(series):
                sums[j, i, r] = sums[i, j, r]
    return 0
