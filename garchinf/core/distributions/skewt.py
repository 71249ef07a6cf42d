"""Hansen's skewed t: the halves of a unit-variance t, stretched by 1 - skew and 1 + skew."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import special, stats

from garchinf.core.distributions import student
from garchinf.core.distributions.base import Distribution, Point
from garchinf.core.distributions.student import point as t_point
from garchinf.core.distributions.student import prepare as t_prepare
from garchinf.core.jit import Array, helper, inline

Triple = tuple[float, float, float]
Constants = tuple[student.Constants, float, float, Triple, Triple]


@helper
def _prepare(shape: Array) -> Constants:
    """Add the mean and spread of the stretched t, each with its derivatives by nu and skew."""
    base = t_prepare(shape)
    nu, skew = base[0], shape[1]
    by_skew = 4.0 * math.exp(base[2]) * (nu - 2.0) / (nu - 1.0)
    mean = skew * by_skew
    by_nu = mean * (base[3] + base[1] - 1.0 / (nu - 1.0))
    sd = math.sqrt(1.0 + 3.0 * skew * skew - mean * mean)
    spread = sd, -mean * by_nu / sd, (3.0 * skew - mean * by_skew) / sd
    return base, skew, math.log(sd), (mean, by_nu, by_skew), spread


@inline
def _point(z: float, constants: Constants) -> Point:
    base, skew, log_sd, mean, sd = constants
    raw = sd[0] * z + mean[0]
    side = -1.0 if raw < 0.0 else 1.0
    shrink = 1.0 / (1.0 - skew) if raw < 0.0 else 1.0 / (1.0 + skew)
    value, slope, by_nu, _ = t_point(raw * shrink, base)
    slope *= shrink
    by_nu += sd[1] / sd[0] + slope * (sd[1] * z + mean[1])
    by_skew = sd[2] / sd[0] + slope * (sd[2] * z + mean[2] - side * raw * shrink)
    return value + log_sd, slope * sd[0], by_nu, by_skew


def _standardise(nu: Any, skew: Any) -> tuple[Any, Any]:
    mean = 4 * skew * student.half_moments(1.0, nu)[0]
    return mean, np.sqrt(1 + 3 * skew**2 - mean**2)


class _SkewedT(stats.rv_continuous):
    """Hansen's skewed t, as a scipy distribution with shapes `nu` and `skew`."""

    def _argcheck(self, nu: Any, skew: Any) -> Any:
        return (nu > 2) & (np.abs(skew) < 1)

    def _fold(self, x: Any, nu: Any, skew: Any) -> tuple[Any, Any, Any]:
        """Return the matching point of scipy's t, the stretch of its side, and the slope."""
        mean, sd = _standardise(nu, skew)
        raw = sd * x + mean
        stretch = 1 + np.where(raw < 0, -skew, skew)
        widen = np.sqrt(nu / (nu - 2))
        return widen * raw / stretch, stretch, widen * sd

    def _logpdf(self, x: Any, nu: Any, skew: Any) -> Any:
        point, _, slope = self._fold(x, nu, skew)
        return np.log(slope) + stats.t.logpdf(point, nu)

    def _pdf(self, x: Any, nu: Any, skew: Any) -> Any:
        return np.exp(self._logpdf(x, nu, skew))

    def _cdf(self, x: Any, nu: Any, skew: Any) -> Any:
        point, stretch, _ = self._fold(x, nu, skew)
        tail = stretch * stats.t.cdf(-np.abs(point), nu)
        return np.where(point < 0, tail, 1 - tail)

    def _sf(self, x: Any, nu: Any, skew: Any) -> Any:
        return self._cdf(-x, nu, -skew)

    def _unfold(self, size: Any, left: Any, nu: Any, skew: Any) -> Any:
        mean, sd = _standardise(nu, skew)
        raw = np.abs(size) * np.sqrt((nu - 2) / nu) * np.where(left, skew - 1, 1 + skew)
        return (raw - mean) / sd

    def _ppf(self, q: Any, nu: Any, skew: Any) -> Any:
        left = q < (1 - skew) / 2
        tail = np.where(left, q / (1 - skew), (1 - q) / (1 + skew))
        return self._unfold(stats.t.ppf(tail, nu), left, nu, skew)

    def _isf(self, q: Any, nu: Any, skew: Any) -> Any:
        return -self._ppf(q, nu, -skew)

    def _rvs(self, nu: Any, skew: Any, size: Any = None, random_state: Any = None) -> Any:
        left = random_state.uniform(size=size) < (1 - skew) / 2
        return self._unfold(random_state.standard_t(nu, size=size), left, nu, skew)

    def _stats(self, nu: Any, skew: Any) -> Any:
        mean, sd = _standardise(nu, skew)
        with np.errstate(invalid="ignore"):
            third, fourth = (
                student.half_moments(float(k), nu)[0]
                * ((1 + skew) ** (k + 1) + (-1) ** k * (1 - skew) ** (k + 1))
                for k in (3, 4)
            )
            skewness = (third - 3 * mean * sd**2 - mean**3) / sd**3
            kurtosis = (fourth - 4 * mean * third + 6 * (mean * sd) ** 2 + 3 * mean**4) / sd**4
        return 0.0, 1.0, np.where(nu > 3, skewness, np.nan), np.where(nu > 4, kurtosis - 3, np.inf)


_SKEWED_T = _SkewedT(name="skewt", shapes="nu, skew")


# A double-exponential rule: its points crowd at the mode however sharp that is, and their
# logarithms reach far enough for a moment whose order is just under nu.
_T = np.arange(-4.5, 15.0, 1 / 48)
_U, _LOG_DU = np.pi / 2 * np.sinh(_T), np.log(np.pi / 2 * np.cosh(_T) / 48)


def _gain_moment(power: float, nu: float, skew: float) -> float:
    if nu <= power:
        return math.inf
    mean, sd = (float(value) for value in _standardise(nu, skew))
    height = sd / (special.beta(0.5, nu / 2) * math.sqrt(nu - 2))

    def integral(log_z: Array, log_raw: Array, stretch: float, log_dz: Array) -> float:
        log_base = np.logaddexp(0.0, 2 * (log_raw - math.log(stretch)) - math.log(nu - 2))
        return float(height * np.exp(power * log_z - (nu + 1) / 2 * log_base + log_dz).sum())

    log_sd, log_mode = math.log(sd), math.log(abs(mean) / sd) if mean else -math.inf
    log_sum = np.logaddexp(log_mode, _U)
    if mean >= 0:  # the mode is at -mean / sd
        return integral(_U, log_sd + log_sum, 1 + skew, _U + _LOG_DU)
    near, far = log_mode + special.log_expit(_U), log_mode + special.log_expit(-_U)
    below = integral(near, log_sd + far, 1 - skew, near + far - log_mode + _LOG_DU)
    return below + integral(log_sum, log_sd + _U, 1 + skew, _U + _LOG_DU)


def _half_moments(power: Any, nu: Any, skew: Any) -> tuple[Any, Any]:
    gain = np.vectorize(_gain_moment, otypes=[float])
    return gain(power, nu, skew), gain(power, nu, -skew)


SKEWT = Distribution(
    "skewt",
    "Skewed t",
    {"nu": student.NU, "skew": (-0.999, 0.0, 0.999)},
    _prepare,
    _point,
    _SKEWED_T,
    _half_moments,
    symmetric=False,
    simplest=(0.0,),
    domain=((2.0, math.inf), (-1.0, 1.0)),
)
