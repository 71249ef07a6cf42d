"""Forecasts of an ARMA mean with regressors, and their standard errors."""

from __future__ import annotations

import numpy as np
from scipy.signal import lfilter

from garchinf.core.jit import Array
from garchinf.core.simulation import Origin, mean_path
from garchinf.core.spec import Spec


def mean_forecast(spec: Spec, theta: Array, origin: Origin, x: Array) -> Array:
    """Return the expected observations; `x` has a row per regressor and a column per step."""
    return mean_path(spec, theta, np.zeros((x.shape[1], 1)), origin, x)[:, 0]


def ar_forecast(coefficients: Array, y: Array, x: Array) -> Array:
    """Do as `mean_forecast` for a regression on `x`, then on lags of the series `y`."""
    lags = coefficients.size - len(x)
    spec = Spec(arma=(lags, 0), order=(0, 0), constant=False, n_exog=len(x))
    return mean_forecast(spec, coefficients, Origin(y[y.size - lags :, None]), x)


def mean_se(ar: Array, ma: Array, variance: Array) -> Array:
    """Return the standard deviations of the forecast errors, given the shocks' variances."""
    impulse = np.zeros(variance.size)
    impulse[0] = 1.0
    with np.errstate(over="ignore", invalid="ignore"):
        weights = lfilter(np.r_[1.0, ma], np.r_[1.0, -ar], impulse) ** 2
        weights = weights[: np.flatnonzero(~(weights < 1e-40))[-1] + 1]
        total = np.convolve(weights, variance)[: variance.size]
    # A weight of 0 times an infinite variance is NaN, in a sum that is infinite anyway.
    return np.sqrt(np.where(np.isnan(total) & ~np.isnan(variance), np.inf, total))
