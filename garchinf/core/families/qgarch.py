"""QGARCH: ``h = omega + alpha * e**2 + gamma * e + beta * h``."""

from __future__ import annotations

from garchinf.core.families.base import FREE, NON_NEGATIVE, Family, News
from garchinf.core.jit import inline


@inline
def _news(e: float, state: float, alpha: float, gamma: float, delta: float) -> News:
    return (alpha * e + gamma) * e, 2.0 * alpha * e + gamma, 0.0, e * e, e, 0.0


QGARCH = Family(
    name="qgarch",
    title="QGARCH",
    news=_news,
    coefficients={"alpha": NON_NEGATIVE, "gamma": FREE},
    loadings=lambda alpha, gamma, delta: (alpha, alpha),
    start=lambda weight, tilt: (weight, -0.5 * weight * tilt),
    gamma_unit=1,
    slack=lambda omega, alpha, gamma: 4 * alpha - gamma**2 / omega,
    max_p=1,
)
