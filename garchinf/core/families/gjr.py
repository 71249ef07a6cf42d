"""GJR: ``h = omega + (alpha + gamma * [e < 0]) * e**2 + beta * h``."""

from __future__ import annotations

from garchinf.core.families.base import FREE, NON_NEGATIVE, Family, News
from garchinf.core.jit import inline


@inline
def _news(e: float, state: float, alpha: float, gamma: float, delta: float) -> News:
    loss = e if e < 0.0 else 0.0
    slope = alpha * e + gamma * loss
    return slope * e, 2.0 * slope, 0.0, e * e, loss * loss, 0.0


GJR = Family(
    name="gjr",
    title="GJR",
    news=_news,
    coefficients={"alpha": NON_NEGATIVE, "gamma": FREE},
    loadings=lambda alpha, gamma, delta: (alpha, alpha + gamma),
    start=lambda weight, tilt: (weight * (1 - tilt), 2 * weight * tilt),
    lag_floor=(1.0, 1.0),
)
