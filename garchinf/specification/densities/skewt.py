"""Hansen's skewed t: the halves of a unit-variance t, stretched by 1 - skew and 1 + skew."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import special, stats

from garchinf.engine import exp, log, sqrt, where
from garchinf.engine.jit import Array
from garchinf.specification.densities.base import Density
from garchinf.specification.densities.student import Student
from garchinf.specification.parts import Param


class SkewedT(Density):
    """Centred and scaled to variance 1."""

    name, title, symmetric = "skewt", "Skewed t", False
    nu = Student.nu
    skew = Param(-0.999, 0.999, domain=(-1.0, 1.0), nests=(0.0,))

    def log_density(self, z: Any) -> Any:
        mean, sd = _standardise(self.nu, self.skew)
        raw = sd * z + mean
        shrink = where(raw < 0, 1 / (1 - self.skew), 1 / (1 + self.skew))
        return log(sd) + Student(nu=self.nu).log_density(raw * shrink)

    def frozen(self) -> Any:
        return _SKEWED_T(self.nu, self.skew)

    def half_moments(self, power: Any) -> tuple[Any, Any]:
        gain = np.vectorize(_gain_moment, otypes=[float])
        return gain(power, self.nu, self.skew), gain(power, self.nu, -self.skew)


def _standardise(nu: Any, skew: Any) -> tuple[Any, Any]:
    """Return the mean and the standard deviation of the stretched t."""
    mean = 4 * skew * exp(Student(nu=nu).log_density(0.0)) * (1 - 1 / (nu - 1))
    return mean, sqrt(1 + 3 * skew**2 - mean**2)


class _HansensLaw(stats.rv_continuous):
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
                Student(nu=nu).half_moments(float(k))[0]
                * ((1 + skew) ** (k + 1) + (-1) ** k * (1 - skew) ** (k + 1))
                for k in (3, 4)
            )
            skewness = (third - 3 * mean * sd**2 - mean**3) / sd**3
            kurtosis = (fourth - 4 * mean * third + 6 * (mean * sd) ** 2 + 3 * mean**4) / sd**4
        return 0.0, 1.0, np.where(nu > 3, skewness, np.nan), np.where(nu > 4, kurtosis - 3, np.inf)


_SKEWED_T = _HansensLaw(name="skewt", shapes="nu, skew")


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
