"""AGARCH: ``h = omega + alpha * (e + gamma)**2 + beta * h``."""

from __future__ import annotations

from garchinf.core.families.base import FREE, NON_NEGATIVE, Family, News
from garchinf.core.jit import inline


@inline
def _news(e: float, state: float, alpha: float, gamma: float, delta: float) -> News:
    moved = e + gamma
    slope = 2.0 * alpha * moved
    return alpha * moved * moved, slope, 0.0, moved * moved, slope, 0.0


AGARCH = Family(
    name="agarch",
    title="AGARCH",
    news=_news,
    coefficients={"alpha": NON_NEGATIVE, "gamma": FREE},
    loadings=lambda alpha, gamma, delta: (alpha, alpha),
    start=lambda weight, tilt: (weight, -0.5 * tilt),
    gamma_unit=1,
    max_p=1,
)
