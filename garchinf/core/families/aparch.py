"""APARCH: ``s**delta = omega + alpha * (|e| - gamma * e)**delta + beta * s**delta``."""

from __future__ import annotations

from garchinf.core.elementary import exp, log
from garchinf.core.families.base import MARGIN, NON_NEGATIVE, Family, News
from garchinf.core.jit import inline
from garchinf.core.layout import ESTIMATED


@inline
def _news(e: float, state: float, alpha: float, gamma: float, delta: float) -> News:
    size = abs(e) * (1.0 - gamma if e > 0.0 else 1.0 + gamma)
    live = size > 1e-300
    size = size if live else 1.0
    log_size = log(size)
    power = exp(delta * log_size) if live else 0.0
    slope = alpha * delta * power / size
    by_shock = slope * (1.0 - gamma if e > 0.0 else -1.0 - gamma)
    return alpha * power, by_shock, 0.0, power, -slope * e, alpha * power * log_size


APARCH = Family(
    name="aparch",
    title="APARCH",
    news=_news,
    coefficients={"alpha": NON_NEGATIVE, "gamma": (MARGIN - 1.0, 1.0 - MARGIN)},
    loadings=lambda alpha, gamma, delta: (
        alpha * (1 - gamma) ** delta,
        alpha * (1 + gamma) ** delta,
    ),
    start=lambda weight, tilt: (weight, tilt),
    power=ESTIMATED,
    kinked=True,
)
