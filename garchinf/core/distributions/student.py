"""Student's t distribution, scaled to variance 1."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import special, stats

from garchinf.core.distributions.base import Distribution, Point
from garchinf.core.elementary import digamma, log
from garchinf.core.jit import Array, helper, inline

#: Near 2 the scale is not identified, and above 500 the law cannot be told from the normal.
NU = (2.01, 8.0, 500.0)

#: Past this, rounding in the constant exceeds what is left of the distance from the normal.
_NORMAL = 1e7
Constants = tuple[float, float, float, float]


@helper
def prepare(shape: Array) -> Constants:
    """Return nu, 1 / (nu - 2), the log of the normalising constant and its derivative."""
    nu = min(shape[0], _NORMAL)
    inverse = 1.0 / (nu - 2.0)
    ratio = math.lgamma(0.5 * (nu + 1.0)) - math.lgamma(0.5 * nu)
    by_nu = 0.5 * (digamma(0.5 * (nu + 1.0)) - digamma(0.5 * nu) - inverse)
    return nu, inverse, ratio + 0.5 * math.log(inverse / math.pi), by_nu


@inline
def point(z: float, constants: Constants) -> Point:
    """Return the log density at `z`, with its derivatives by `z` and nu."""
    nu, inverse, constant, by_nu = constants
    base = 1.0 + z * z * inverse
    log_base = log(base)
    slope = -(nu + 1.0) * inverse * z / base
    value = constant - 0.5 * (nu + 1.0) * log_base
    return value, slope, by_nu - 0.5 * (log_base + slope * z * inverse), 0.0


def freeze(nu: Any) -> Any:
    """Return the frozen scipy distribution."""
    return stats.t(nu, scale=np.sqrt((nu - 2) / nu))


def half_moments(power: Any, nu: Any) -> tuple[Any, Any]:
    """Return half of the absolute moment, twice."""
    exists = nu > power
    ratio = special.gammaln(np.where(exists, nu - power, 1.0) / 2) - special.gammaln(nu / 2)
    half = (nu - 2) ** (power / 2) * special.gamma((power + 1) / 2) * np.exp(ratio)
    half = np.where(exists, half / (2 * math.sqrt(math.pi)), np.inf)
    return half, half


STUDENT = Distribution(
    "t", "Student t", {"nu": NU}, prepare, point, freeze, half_moments, domain=((2.0, math.inf),)
)
