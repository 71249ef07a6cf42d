"""Exponential GARCH."""

from __future__ import annotations

import math
from typing import Any

from garchinf.specification.parts import SHOCKS, Param
from garchinf.specification.variances.base import LogFamily


class EGARCH(LogFamily):
    """The log variance moves with the size and with the sign of the innovation."""

    name, title = "egarch", "EGARCH"
    alpha = Param(over=SHOCKS)
    gamma = Param(over=SHOCKS, nests=(0.0,))

    def step(self, past: Any) -> Any:
        size = abs(past.innovation) - math.sqrt(2 / math.pi)
        news = self.alpha * size + self.gamma * past.innovation
        return self.omega + news + self.beta * past.log_variance

    @staticmethod
    def start(weight: float, tilt: float) -> dict[str, float]:
        return {"alpha": 2 * weight, "gamma": -weight * tilt}
