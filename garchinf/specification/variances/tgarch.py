"""Threshold GARCH."""

from __future__ import annotations

from typing import Any

from garchinf.engine import where
from garchinf.specification.parts import SHOCKS, Param
from garchinf.specification.variances.base import Family


class TGARCH(Family):
    """The volatility rises with the size of a gain, and of a loss, each at its own rate."""

    name, title, power = "tgarch", "TGARCH", 1
    alpha_pos = Param(0.0, over=SHOCKS)
    alpha_neg = Param(0.0, over=SHOCKS)

    def step(self, past: Any) -> Any:
        slope = where(past.resid > 0, self.alpha_pos, -self.alpha_neg)
        return self.omega + slope * past.resid + self.beta * past.volatility

    def loadings(self) -> tuple[Any, Any]:
        return self.alpha_pos, self.alpha_neg

    @staticmethod
    def start(weight: float, tilt: float) -> dict[str, float]:
        return {"alpha_pos": 1.25 * weight * (1 - tilt), "alpha_neg": 1.25 * weight * (1 + tilt)}
