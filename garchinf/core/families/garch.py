"""GARCH: ``h = omega + alpha * e**2 + beta * h``."""

from __future__ import annotations

from garchinf.core.families.base import NON_NEGATIVE, Family, News
from garchinf.core.jit import inline


@inline
def _news(e: float, state: float, alpha: float, gamma: float, delta: float) -> News:
    return alpha * e * e, 2.0 * alpha * e, 0.0, e * e, 0.0, 0.0


GARCH = Family(
    name="garch",
    title="GARCH",
    news=_news,
    coefficients={"alpha": NON_NEGATIVE},
    loadings=lambda alpha, gamma, delta: (alpha, alpha),
    start=lambda weight, tilt: (weight,),
)
