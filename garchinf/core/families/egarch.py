"""EGARCH: ``log h = omega + alpha * (|z| - sqrt(2 / pi)) + gamma * z + beta * log h``."""

from __future__ import annotations

import math

from garchinf.core.elementary import exp
from garchinf.core.families.base import FREE, Family, News
from garchinf.core.jit import inline
from garchinf.core.layout import LOGARITHM

_MEAN_SIZE = math.sqrt(2.0 / math.pi)


@inline
def _news(e: float, state: float, alpha: float, gamma: float, delta: float) -> News:
    precision = exp(-0.5 * state)
    slope = gamma + alpha if e > 0.0 else gamma - alpha
    response = slope * e * precision
    size = abs(e) * precision - _MEAN_SIZE
    value = response - alpha * _MEAN_SIZE
    return value, slope * precision, -0.5 * response, size, e * precision, 0.0


EGARCH = Family(
    name="egarch",
    title="EGARCH",
    news=_news,
    coefficients={"alpha": FREE, "gamma": FREE},
    loadings=lambda alpha, gamma, delta: (0.0 * alpha, 0.0 * alpha),
    start=lambda weight, tilt: (2 * weight, -weight * tilt),
    power=LOGARITHM,
    kinked=True,
)
