"""Checks of a fit's standardised residuals and of its stability."""

from __future__ import annotations

import cmath
import math

import numpy as np
from scipy import integrate, optimize, special
from statsmodels.stats.diagnostic import het_arch
from statsmodels.stats.stattools import jarque_bera
from statsmodels.tsa.stattools import acovf, q_stat

from garchinf.engine.jit import Array
from garchinf.estimators.base import Estimate
from garchinf.estimators.qmle.covariance import inverse
from garchinf.inference.arch_effects import lag_count
from garchinf.inference.tails import hill

Row = tuple[float, float]
_UNDEFINED = (math.nan, math.nan)


def diagnose(estimate: Estimate, lags: int) -> dict[str, Row]:
    """Return each check's statistic and p-value; NaN where the residuals leave it undefined."""
    eta = estimate.std_resid
    lags = lag_count(lags, eta.size)
    if not np.isfinite(eta).all():
        raise ValueError(
            "These parameters give a variance that is not positive, so there are no standardised "
            "residuals to check."
        )
    squares = eta * eta
    varied = np.ptp(squares) > 1e-10 * squares.mean()
    # An optimum on a kink leaves one residual at 0, with a sign that is only rounding.
    resid = np.where(np.abs(eta) < 1e-8, 0.0, estimate.filtered.resid[estimate.spec.burn :])
    rows = {
        "ljung_box": _ljung_box(eta, lags, fitted_lags(estimate)),
        "ljung_box_squares": _ljung_box(squares, lags) if varied else _UNDEFINED,
        # With store=True no version of statsmodels warns about its return type.
        "arch_lm": het_arch(eta, lags, store=True) if varied else _UNDEFINED,
        "jarque_bera": jarque_bera(eta),
        "sign_bias": _sign_bias(squares, resid) if varied else _UNDEFINED,
        "nyblom": _nyblom(estimate) if varied else _UNDEFINED,
        "tail_index": (hill(eta).value, math.nan),
    }
    return {name: (float(row[0]), float(row[1])) for name, row in rows.items()}


def fitted_lags(estimate: Estimate) -> int:
    """Count the ARMA coefficients that were free to whiten the residuals of this sample."""
    at = estimate.spec.parameters
    lags = {*at.places["ar"], *at.places["ma"]} - {*dict(estimate.restriction.fixed)}
    ties = sum({*np.flatnonzero(weights)} <= lags for weights, _ in estimate.restriction.ties)
    return len(lags) - ties if estimate.estimated else 0


def _ljung_box(series: Array, lags: int, fitted: int = 0) -> Row:
    # acorr_ljungbox would correlate the series at every lag, in quadratic time.
    statistic = q_stat(acovf(series, fft=False, nlag=lags)[1:] / series.var(), series.size)[0][-1]
    return statistic, special.chdtrc(lags - fitted, statistic) if lags > fitted else math.nan


def _sign_bias(squares: Array, resid: Array) -> Row:
    """Ask whether the last shock's sign, or its size on either side, predicts the square."""
    shock = resid[:-1] / np.abs(resid).max()
    design = np.column_stack([shock < 0, np.minimum(shock, 0.0), np.maximum(shock, 0.0)])
    design -= design.mean(axis=0)
    response = squares[1:] - squares[1:].mean()
    coefficients, _, rank, _ = np.linalg.lstsq(design, response, rcond=1e-10)
    statistic = response.size * (design @ coefficients) @ response / (response @ response)
    return statistic, special.chdtrc(rank, statistic)


def _nyblom(estimate: Estimate) -> Row:
    """Measure how far the running sum of the scores strays from 0."""
    scores = estimate.problem.derivatives(estimate.standard_params).scores
    # Only an interior maximum centres them by itself; this serves bounds and other estimators.
    scores -= scores.mean(axis=1, keepdims=True)
    outer = scores @ scores.T
    weights, paths = inverse(outer, estimate), scores.cumsum(axis=1)
    statistic, rank = np.sum(weights * (paths @ paths.T)) / paths.shape[1], np.sum(weights * outer)
    if not rank > 0.5:
        return _UNDEFINED
    return statistic, bridge_tail(statistic, round(rank))


def bridge_tail(x: float, dimension: int) -> float:
    """Return the chance that the integral of a Brownian bridge's squared length exceeds `x`.

    Its moment generating function is ``(z / sin z) ** (dimension / 2)`` with ``z = sqrt(2 s)``.
    Inverting that along a ray from the saddle point keeps the digits of a small tail.
    """
    if x < max(1e-3 * dimension, dimension / 6 - 7 * math.sqrt(dimension / 45)):
        return 1.0  # to ten digits; seven standard deviations below the mean bound the rest

    def exponent(s: complex) -> complex:
        z = cmath.sqrt(2 * s)
        log_sine = cmath.log(0.5j) - 1j * z + cmath.log(1 - cmath.exp(2j * z))
        return 0.5 * dimension * (cmath.log(z) - log_sine) - s * x - cmath.log(s)

    pole, ray = math.pi**2 / 2, cmath.exp(1j * math.pi / 3)
    saddle = optimize.minimize_scalar(lambda s: exponent(s).real, bounds=(0.0, pole)).x
    width, peak = min(saddle, pole - saddle), exponent(saddle).real

    def height(t: float) -> float:
        return (ray * cmath.exp(exponent(saddle + width * t * ray) - peak)).imag

    area = integrate.quad(height, 0.0, math.inf, limit=200)[0]
    return float(min(width * area * math.exp(peak) / math.pi, 1.0))
