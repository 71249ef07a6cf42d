"""The generalised error distribution, scaled to variance 1; nu = 2 is the normal."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import special, stats

from garchinf.core.distributions.base import Distribution, Point
from garchinf.core.elementary import digamma, exp, log
from garchinf.core.jit import Array, helper, inline

Constants = tuple[float, float, float, float, float]


@helper
def _prepare(shape: Array) -> Constants:
    """Return nu, then the log scale and the log constant, each with its derivative."""
    nu = shape[0]
    log_scale = 0.5 * (math.lgamma(1.0 / nu) - math.lgamma(3.0 / nu))
    scale_by_nu = (3.0 * digamma(3.0 / nu) - digamma(1.0 / nu)) / (2.0 * nu * nu)
    constant = math.log(0.5 * nu) - log_scale - math.lgamma(1.0 / nu)
    by_nu = 1.0 / nu - scale_by_nu + digamma(1.0 / nu) / (nu * nu)
    return nu, log_scale, scale_by_nu, constant, by_nu


@inline
def _point(z: float, constants: Constants) -> Point:
    nu, log_scale, scale_by_nu, constant, by_nu = constants
    at_zero = abs(z) < 1e-14  # rounding alone, which a cusp would magnify
    z = 1.0 if at_zero else z
    log_size = log(abs(z)) - log_scale
    power = 0.0 if at_zero else exp(nu * log_size)
    return constant - power, -nu * power / z, by_nu - power * (log_size - nu * scale_by_nu), 0.0


def _scale(nu: Any) -> Any:
    return np.exp((special.gammaln(1 / nu) - special.gammaln(3 / nu)) / 2)


def _half_moments(power: Any, nu: Any) -> tuple[Any, Any]:
    ratio = np.exp(special.gammaln((power + 1) / nu) - special.gammaln(1 / nu))
    half = _scale(nu) ** power * ratio / 2
    return half, half


GED = Distribution(
    "ged",
    "GED",
    {"nu": (0.1, 1.5, 50.0)},
    _prepare,
    _point,
    lambda nu: stats.gennorm(nu, scale=_scale(nu)),
    _half_moments,
    kinked=True,
    simplest=(2.0,),
    domain=((0.0, math.inf),),
)
