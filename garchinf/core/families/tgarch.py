"""TGARCH: ``s = omega + alpha_pos * max(e, 0) + alpha_neg * max(-e, 0) + beta * s``."""

from __future__ import annotations

from garchinf.core.families.base import NON_NEGATIVE, Family, News
from garchinf.core.jit import inline


@inline
def _news(e: float, state: float, positive: float, negative: float, delta: float) -> News:
    gain = e if e > 0.0 else 0.0
    loss = gain - e
    slope = positive if e > 0.0 else -negative
    return positive * gain + negative * loss, slope, 0.0, gain, loss, 0.0


TGARCH = Family(
    name="tgarch",
    title="TGARCH",
    news=_news,
    coefficients={"alpha_pos": NON_NEGATIVE, "alpha_neg": NON_NEGATIVE},
    loadings=lambda positive, negative, delta: (positive, negative),
    start=lambda weight, tilt: (1.25 * weight * (1 - tilt), 1.25 * weight * (1 + tilt)),
    power=1,
    kinked=True,
)
